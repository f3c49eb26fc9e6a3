//! `diff`: changed values, told apart from changed encoding.

use anyhow::Result;

use crate::analysis::diff::{Change, DiffPrinter, Differ, Operand};
use crate::base::diagnostic::Diagnostic;
use crate::cli::args::DiffArgs;
use crate::cli::exit::Exit;
use crate::cli::job::Job;
use crate::cli::options::Reading;
use crate::read::{SourceRecord, Whole};

pub fn run(args: &DiffArgs, job: &Job<'_>) -> Result<()> {
    if args.files.len() + args.input.data.len() != 2 {
        let error = Diagnostic::new("diff compares two messages");
        return Err(error.help("name two files, as in `pbtool diff old.binpb new.binpb`").into());
    }
    let reading =
        Reading::new(job, &args.schema, &args.overrides.overrides, &args.input, &args.files)?;
    reading.with_whole(job, |whole, context| {
        job.for_each_message(whole, context, |_, typed| Ok(typed.validate(context)))?;
        if job.has_errors() {
            return Ok(());
        }
        let records = whole.messages()?;
        let old_source = usize::from(args.is_data_first);
        let old = operands(whole, &records, old_source);
        let new = operands(whole, &records, 1 - old_source);

        let mut out = job.out();
        let mut printer = DiffPrinter::begin(&mut out, args.report.form(job.color()));
        let mut print = |change: Change<'_>| {
            job.conclude(Exit::Data);
            printer.change(&change);
            printer.out.check_open()
        };
        let mut differ = Differ::new(context, &mut print);
        differ.compare(&old, &new)?;
        let encoding = differ.encoding;
        if args.strict && encoding.total > 0 {
            job.conclude(Exit::Data);
        }
        printer.end(&encoding);
        out.flush();
        Ok(())
    })
}

fn operands<'r>(
    whole: &'r Whole<'_>,
    records: &'r [SourceRecord],
    source: usize,
) -> Vec<Operand<'r, 'r>> {
    let own = records.iter().filter(|record| record.input.source == source);
    let operand = |record| {
        let record = whole.typed(record);
        let typed = record.message?;
        Some(Operand {
            message: typed.message,
            bytes: typed.region,
            stated_type: record.stated_type(),
        })
    };
    own.filter_map(operand).collect()
}
