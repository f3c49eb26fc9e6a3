//! `size`: where the bytes go, and what would save some.

use anyhow::Result;

use crate::analysis::Report;
use crate::analysis::size::{SizeReport, Sizes};
use crate::cli::args::SizeArgs;
use crate::cli::job::Job;

pub fn run(args: &SizeArgs, job: &Job<'_>) -> Result<()> {
    super::session(job, &args.schema, &args.overrides.overrides, &args.input, &args.files)?.at_once(
        |batch| {
            let (mut sizes, root) = (Sizes::default(), batch.typed.root());
            batch.for_each_message(|_, bytes| {
                Ok(sizes.add(batch.context, root, &root.full_name, bytes))
            })?;
            let mut meter = sizes.meter();
            for record in batch.inputs.iter().flat_map(|input| input.records()) {
                batch
                    .typed
                    .bytes(&record)
                    .inspect(|(bytes, _)| meter.add(batch.context, root, bytes));
            }
            let advice = meter.finish();
            let top = if args.top == 0 { usize::MAX } else { args.top };
            let mut out = job.out();
            SizeReport::new(sizes, advice, top).print(&mut out, args.report.form(job.color()));
            out.flush();
            Ok(())
        },
    )
}
