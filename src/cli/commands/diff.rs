//! `diff`: changed values, told apart from changed encoding.

use anyhow::Result;

use crate::analysis::diff::{Change, DiffPrinter, Differ, Operand};
use crate::base::diagnostic::Diagnostic;
use crate::cli::args::DiffArgs;
use crate::cli::job::{Exit, Job};

pub fn run(args: &DiffArgs, job: &Job<'_>) -> Result<()> {
    if args.files.len() + args.input.data.len() != 2 {
        return Err(Diagnostic::new("diff compares two messages")
            .help("name two files, as in `pbtool diff old.binpb new.binpb`")
            .into());
    }
    super::session(job, &args.schema, &args.overrides.overrides, &args.input, &args.files)?.at_once(
        |batch| {
            batch.for_each_message(|_, bytes| Ok(batch.validate(bytes)))?;
            if job.has_errors() {
                return Ok(());
            }
            let records = batch.records()?;
            let [old, new] = if args.is_data_first { [1, 0] } else { [0, 1] }.map(|source| {
                let own = records.iter().filter(|record| record.input.source == source);
                own.filter_map(|record| {
                    Some(Operand {
                        message: batch.typed.root(),
                        bytes: batch.typed.bytes(record)?.0,
                        stated_type: None,
                    })
                })
                .collect::<Vec<_>>()
            });

            let mut out = job.out();
            let mut printer = DiffPrinter::begin(&mut out, args.report.form(job.color()));
            let mut print = |change: Change<'_>| {
                printer.change(&change);
                printer.out.check_open()
            };
            let mut differ = Differ::new(batch.context, &mut print);
            differ.compare(&old, &new)?;
            let (changes, encoding) = (differ.changes, differ.encoding);
            printer.end(&encoding);
            out.flush();
            job.conclude(if changes > 0 || args.strict && encoding.total > 0 {
                Exit::Data
            } else {
                Exit::Fine
            });
            Ok(())
        },
    )
}
