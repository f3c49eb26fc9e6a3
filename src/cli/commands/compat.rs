//! `compat`: what a change of schema does to data.

use std::path::PathBuf;

use anyhow::Result;

use crate::analysis::Report;
use crate::analysis::compat::{self, CompatReport, Side, counterpart};
use crate::base::diagnostic::Diagnostic;
use crate::base::words;
use crate::cli::args::{CompatArgs, SchemaArgs, TypeArgs};
use crate::cli::io::feed::Feed;
use crate::cli::job::{Exit, Job};
use crate::cli::session::Session;
use crate::cli::typing::Schema;
use crate::schema::{MessageId, Pool};
use crate::walk::{Context, Guesses, Scope};

pub fn run(args: &CompatArgs, job: &Job<'_>) -> Result<()> {
    let load = |path: &PathBuf, selection: TypeArgs| {
        SchemaArgs { paths: vec![path.clone()], selection }.load(job.console, &[])
    };
    let old = load(&args.old, args.selection.clone())?;
    let new = load(&args.new, TypeArgs { type_name: None, ..args.selection.clone() })?.pool;
    let roots = match old.named {
        Some(id) => vec![(
            id,
            args.selection
                .find(&new)
                .or_else(|error| {
                    counterpart(&old.pool, &old.pool[id], &new).map(Some).ok_or(error)
                })?
                .unwrap_or(id),
        )],
        None => shared_types(job, &old.pool, &new)?,
    };
    let mut report = CompatReport::new(compat::compare(&old.pool, &new, roots.clone()));
    if !args.files.is_empty() || !args.input.data.is_empty() {
        read_samples(args, job, old, &new, &roots, &mut report)?;
    }
    let mut out = job.out();
    report.print(&mut out, args.report.form(job.color()));
    out.flush();
    job.conclude(if report.passes() { Exit::Fine } else { Exit::Data });
    Ok(())
}

fn shared_types(job: &Job<'_>, old: &Pool, new: &Pool) -> Result<Vec<(MessageId, MessageId)>> {
    let pairing = compat::pair_types(old, new);
    let roots = pairing.shared;
    if roots.is_empty() {
        return Err(Diagnostic::new("the two schemas have no message name in common")
            .help("are these two versions of one schema?")
            .into());
    }
    let gone = words::list(&pairing.gone, 8);
    if !gone.is_empty() {
        job.console.note(&format!(
            "not in the new schema, so compared only through the fields that use them: {gone}"
        ));
    }
    Ok(roots)
}

fn read_samples(
    args: &CompatArgs,
    job: &Job<'_>,
    schema: Schema,
    new: &Pool,
    roots: &[(MessageId, MessageId)],
    report: &mut CompatReport,
) -> Result<()> {
    let no_evidence = Guesses::new(new, Vec::new(), job.max_depth);
    let new_context = Context { pool: new, guesses: &no_evidence, max_depth: job.max_depth };
    Session {
        job,
        feed: Feed::new(job, &args.input, &args.files)?,
        schema,
        overrides: &[],
        select: None,
    }
    .in_batches(|batch| {
        let root = batch.typed.root();
        let new_root = roots
            .iter()
            .find(|(old, _)| *old == root.id)
            .map(|(_, new)| *new)
            .or_else(|| counterpart(batch.context.pool, root, new));
        batch.for_each_message(|record, bytes| {
            let new_root = &new[new_root.ok_or_else(|| {
                Diagnostic::new(format!("the new schema has no {}", root.full_name))
            })?];
            let fault = batch.validate(bytes);
            report.samples += 1;
            if fault.is_none() {
                compat::changed_values(
                    Side { context: batch.context, scope: Scope::Typed(root), bytes },
                    Side { context: new_context, scope: Scope::Typed(new_root), bytes },
                    &mut |change| report.add_value(|| record.label(), change),
                )?;
            }
            Ok(fault)
        })
    })
}
