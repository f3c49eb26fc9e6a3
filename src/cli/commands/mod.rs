//! A file for each command.

mod check;
mod compat;
mod decode;
mod diff;
mod encode;
mod encoder;
mod explain;
mod infer;
mod language;
mod manual;
mod normalize;
mod size;
mod view;

use std::path::PathBuf;

use anyhow::Result;

use super::args::{Command, InputArgs, SchemaArgs};
use super::io::feed::Feed;
use super::job::Job;
use super::session::Session;
use crate::schema::Override;

pub fn run(command: &Command, job: &Job<'_>) -> Result<()> {
    match command {
        Command::Decode(args) => decode::run(args, job),
        Command::Encode(args) => encode::run(args, job),
        Command::Explain(args) => explain::run(args, job),
        Command::Check(args) => check::run(args, job),
        Command::Diff(args) => diff::run(args, job),
        Command::Normalize(args) => normalize::run(args, job),
        Command::Size(args) => size::run(args, job),
        Command::Infer(args) => infer::run(args, job),
        Command::Compat(args) => compat::run(args, job),
        Command::Completions(args) => manual::completions(args, job),
        Command::Man(args) => manual::man(args, job),
    }
}

/// A session over `files`, which reads a pipe to its end before it starts.
fn session<'s>(
    job: &'s Job<'s>,
    schema: &SchemaArgs,
    overrides: &'s [Override],
    input: &InputArgs,
    files: &[PathBuf],
) -> Result<Session<'s>> {
    let schema = schema.load(job.console, overrides)?;
    Ok(Session { job, feed: Feed::new(job, input, files)?, schema, overrides, select: None })
}
