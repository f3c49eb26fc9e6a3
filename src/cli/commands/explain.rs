//! `explain`: the walkthrough, from bytes or from a value.

use anyhow::Result;

use super::view::{self, View};
use crate::cli::args::ExplainArgs;
use crate::cli::job::Job;
use crate::format::explain::explain_value;

pub fn run(args: &ExplainArgs, job: &Job<'_>) -> Result<()> {
    if let Some(value) = &args.value {
        let mut out = job.out();
        explain_value(&mut out, job.color(), value);
        out.flush();
        return Ok(());
    }
    let session = super::session(
        job,
        &args.schema,
        &args.overrides.overrides,
        &args.input,
        args.file.as_slice(),
    )?;
    view::show(session, View::Explain, args.select.as_ref(), false)
}
