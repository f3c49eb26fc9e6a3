//! `diff`: changed values, told apart from changed encoding.

use anyhow::Result;

use crate::analysis::diff::{Change, Differ, Differences};
use crate::base::color::Role;
use crate::base::diagnostic::Diagnostic;
use crate::base::out::Out;
use crate::base::words::count;
use crate::cli::args::DiffArgs;
use crate::cli::job::{Exit, Job};
use crate::format::json::Object;
use crate::format::table::{self, WIDTH};
use crate::walk::Scope;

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
                own.filter_map(|record| Some(batch.typed.bytes(record)?.0)).collect::<Vec<_>>()
            });

            let (mut out, is_json, mut separator) = (job.out(), args.report.is_json(), "");
            out.put(if is_json { "{\"changes\":[" } else { "" });
            let mut print = |change: Change| {
                if is_json {
                    write!(
                        out,
                        "{}{}",
                        std::mem::replace(&mut separator, ","),
                        change_json(&change)
                    );
                } else {
                    print_change(&mut out, &change, job.color());
                }
                out.check_open()
            };
            let mut differ = Differ::new(batch.context, &mut print);
            differ.compare(Scope::Typed(batch.typed.root()), old, new)?;
            let (changes, encoding) = (differ.changes, differ.encoding);
            if is_json {
                end_json(&mut out, changes, &encoding)
            } else {
                print_summary(&mut out, changes, &encoding)
            }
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

fn print_change(out: &mut Out<'_>, change: &Change, color: bool) {
    let path = if change.path.is_empty() { "(message)" } else { &change.path };
    let (removed, added) =
        (|text: &str| Role::Fault.paint(text, color), |text: &str| Role::Value.paint(text, color));
    match (&change.old, &change.new) {
        (Some(old), Some(new))
            if path.len() + old.len() + new.len() + 8 <= WIDTH || old.len() + new.len() < 24 =>
        {
            writeln!(out, "~ {path}: {} -> {}", removed(old), added(new));
        }
        (Some(old), Some(new)) => writeln!(
            out,
            "~ {path}:\n    {}\n    {}",
            removed(&format!("was {old}")),
            added(&format!("now {new}"))
        ),
        (old, new) => {
            let (sign, value) = (
                if old.is_some() { '-' } else { '+' },
                old.as_ref().or(new.as_ref()).map_or("", String::as_str),
            );
            let gap = if path.len() + value.len() + 4 <= WIDTH { " " } else { "\n    " };
            let line = format!("{sign} {path}:{gap}{}{value}", if gap == " " { "" } else { "= " });
            writeln!(out, "{}", if old.is_some() { removed(&line) } else { added(&line) });
        }
    }
}

fn print_summary(out: &mut Out<'_>, changes: u64, encoding: &Differences) {
    if encoding.total > 0 {
        let rows = encoding.listed.iter().map(|((path, difference), times)| {
            let path = if path.is_empty() { "(top level)" } else { path };
            vec![
                difference.name().to_owned(),
                table::tail(path, 30),
                times.to_string(),
                difference.description().to_owned(),
            ]
        });
        write!(
            out,
            "{}{}",
            if changes > 0 { "\n" } else { "" },
            table::render(&["encoding only", "field", ">times", "~"], rows)
        );
    }
    match (changes, encoding.total) {
        (0, 0) => writeln!(out, "the messages are identical"),
        (0, total) => {
            writeln!(out, "\nthe values are equal; {} of encoding", count(total, "difference"))
        }
        (_, 0) => writeln!(out, "\n{}", count(changes, "change")),
        (_, total) => writeln!(
            out,
            "\n{}; {} of encoding",
            count(changes, "change"),
            count(total, "difference")
        ),
    }
}

fn change_json(change: &Change) -> Object {
    let kind = match (&change.old, &change.new) {
        (Some(_), Some(_)) => "changed",
        (Some(_), None) => "removed",
        (None, _) => "added",
    };
    Object::default()
        .text("kind", kind)
        .text("path", &change.path)
        .optional_text("old", change.old.as_deref())
        .optional_text("new", change.new.as_deref())
}

/// The changes were written as they were found; these are the object's other members.
fn end_json(out: &mut Out<'_>, changes: u64, encoding: &Differences) {
    let listed = encoding.listed.iter().map(|((path, difference), times)| {
        Object::default().text("kind", difference.name()).text("path", path).raw("count", times)
    });
    let rest = Object::default()
        .list("encoding", listed)
        .raw("equal", changes == 0)
        .raw("identical", changes + encoding.total == 0);
    writeln!(out, "],{}}}", rest.members());
}
