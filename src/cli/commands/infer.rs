//! `infer`: a `.proto` file from samples.

use anyhow::Result;

use crate::analysis::infer::Inference;
use crate::base::diagnostic::Diagnostic;
use crate::base::words;
use crate::cli::args::{InferArgs, SchemaArgs};
use crate::cli::job::Job;

pub fn run(args: &InferArgs, job: &Job<'_>) -> Result<()> {
    let mut inference = Inference::default();
    super::session(
        job,
        &SchemaArgs::default(),
        &args.overrides.overrides,
        &args.input,
        &args.files,
    )?
    .at_once(|batch| {
        batch.for_each_message(|_, bytes| {
            Ok(inference.add(batch.context, batch.typed.root(), bytes).first_fault)
        })?;
        let mut out = job.out();
        let undeclared = inference.print(&mut out);
        out.flush();
        if !undeclared.is_empty() {
            let numbers = words::list(undeclared.iter().map(u32::to_string), 8);
            job.console.warning(
                &Diagnostic::new(format!("no declaration fits these fields: {numbers}"))
                    .help("are the samples all of one type?"),
            );
        }
        if inference.is_incomplete() {
            job.console.warning(&Diagnostic::new(
                "the samples have too many distinct fields, so some are left out",
            ));
        }
        Ok(())
    })
}
