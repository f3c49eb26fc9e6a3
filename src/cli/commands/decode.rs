//! `decode`: bytes to a view.

use anyhow::Result;

use super::view::{self, View};
use crate::base::diagnostic::Diagnostic;
use crate::cli::args::{DecodeArgs, Format};
use crate::cli::job::Job;
use crate::format::json::JsonOptions;
use crate::format::text::TextStyle;
use crate::schema::Override;

pub fn run(args: &DecodeArgs, job: &Job<'_>) -> Result<()> {
    let (flags, overrides) = (&args.view, &args.overrides.overrides);
    let json = JsonOptions {
        emit_defaults: flags.emit_defaults,
        proto_names: flags.proto_names,
        enums_as_numbers: flags.enums_as_numbers,
    };
    let view = match flags.format {
        Format::Dump => View::Dump,
        Format::Fields => View::Fields,
        Format::Protoscope => View::Protoscope,
        Format::Spans => View::Spans,
        Format::Textproto => View::Text(TextStyle::Readable),
        Format::Protoc => View::Text(TextStyle::Protoc),
        Format::Json => View::Json(json),
        Format::Binary => View::Binary,
    };
    if view.is_merged() && overrides.iter().any(Override::has_index) {
        let help = "drop the index, or use -f dump, fields, protoscope or spans";
        return Err(Diagnostic::new(
            "in text and JSON a field has one type, so --as cannot take an index",
        )
        .help(help)
        .into());
    }
    if flags.format == Format::Protoc && args.schema.paths.is_empty() && !overrides.is_empty() {
        job.console
            .note("-f protoc prints fields without a schema as protoc does, so --as has no effect");
    }
    let session = super::session(job, &args.schema, overrides, &args.input, &args.files)?;
    view::show(session, view, flags.select.as_ref(), flags.ignore_unknown)
}
