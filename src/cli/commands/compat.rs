//! `compat`: what a change of schema does to data.

use std::path::PathBuf;

use anyhow::Result;

use crate::analysis::compat::{self, Change, ValueChange, Verdict};
use crate::base::color::Role;
use crate::base::diagnostic::Diagnostic;
use crate::base::escape::printable;
use crate::base::out::Out;
use crate::base::words::{self, count};
use crate::cli::args::{CompatArgs, SchemaArgs, TypeArgs};
use crate::cli::io::feed::Feed;
use crate::cli::job::{Exit, Job};
use crate::cli::session::Session;
use crate::cli::typing::Schema;
use crate::format::json::Object;
use crate::format::table::WIDTH;
use crate::guess::Guesses;
use crate::schema::{Message, MessageId, Origin, Pool};
use crate::walk::{Context, Scope};

/// Changed values that are listed; the rest are counted.
const LISTED_VALUES: usize = 100;

#[derive(Default)]
struct Values {
    /// Each with the name of its sample.
    listed: Vec<(String, ValueChange)>,
    total: usize,
    samples: usize,
}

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
    let changes = compat::compare(&old.pool, &new, roots.clone());
    let has_samples = !args.files.is_empty() || !args.input.data.is_empty();
    let values =
        if has_samples { read_samples(args, job, old, &new, &roots)? } else { Values::default() };

    let mut out = job.out();
    if args.report.is_json() {
        writeln!(out, "{}", json(&changes, &values));
    } else {
        print_changes(&mut out, &changes, job.color());
        print_values(&mut out, &values);
    }
    out.flush();
    let is_breaking = changes.iter().any(|change| change.effect.worst() == Verdict::Breaking);
    job.conclude(if is_breaking || values.total > 0 { Exit::Data } else { Exit::Fine });
    Ok(())
}

/// The new type of the same name, in another package if need be; or each schema's only type.
fn counterpart(old: &Pool, message: &Message, new: &Pool) -> Option<MessageId> {
    let in_other_package = || {
        let mut namesakes = new.candidates().filter(|other| {
            other.origin == Origin::Named
                && other.name() == message.name()
                && other.indexes.len() == message.indexes.len()
        });
        namesakes.next().filter(|only| {
            namesakes.next().is_none() && old.message_named(&only.full_name).is_none()
        })
    };
    let the_only_one = || new.sole_message().filter(|_| old.sole_message() == Some(message.id));
    new.message_named(&message.full_name)
        .or_else(in_other_package)
        .map(|other| other.id)
        .or_else(the_only_one)
}

fn shared_types(job: &Job<'_>, old: &Pool, new: &Pool) -> Result<Vec<(MessageId, MessageId)>> {
    let named = || old.candidates().filter(|message| message.origin == Origin::Named);
    let mut roots: Vec<_> =
        named().filter_map(|message| Some((message.id, counterpart(old, message, new)?))).collect();
    roots.extend(old.method_types_with(new));
    if roots.is_empty() {
        return Err(Diagnostic::new("the two schemas have no message name in common")
            .help("are these two versions of one schema?")
            .into());
    }
    let gone = words::list(
        named()
            .filter(|message| counterpart(old, message, new).is_none())
            .map(|message| &message.full_name),
        8,
    );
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
) -> Result<Values> {
    let (mut values, no_evidence) =
        (Values::default(), Guesses::new(new, Vec::new(), job.max_depth));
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
            values.samples += 1;
            let mut report = |change: ValueChange| {
                values.total += 1;
                values
                    .listed
                    .extend((values.total <= LISTED_VALUES).then(|| (record.label(), change)));
            };
            if fault.is_none() {
                compat::changed_values(
                    (batch.context, Scope::Typed(root), bytes),
                    (new_context, Scope::Typed(new_root), bytes),
                    "",
                    0,
                    &mut report,
                )?;
            }
            Ok(fault)
        })
    })?;
    Ok(values)
}

fn consequences(change: &Change) -> String {
    let effect = change.effect;
    let wire = match (effect.old_data, effect.new_data) {
        (Verdict::Safe, Verdict::Safe) => None,
        (old, new) if old == new => Some(format!("{} in both directions", old.name())),
        (old, new) => Some(format!(
            "old data to new readers: {}; new data to old readers: {}",
            old.name(),
            new.name()
        )),
    };
    let broken = [(effect.breaks_json, "JSON"), (effect.breaks_text, "the text format")]
        .into_iter()
        .filter(|(breaks, _)| *breaks);
    let broken: Vec<&str> = broken.map(|(_, name)| name).collect();
    let text = (!broken.is_empty() && effect.worst() < Verdict::Breaking).then(|| {
        format!("breaks {}{}", if wire.is_none() { "only " } else { "" }, broken.join(" and "))
    });
    wire.into_iter().chain(text).collect::<Vec<_>>().join("; ")
}

fn print_changes(out: &mut Out<'_>, changes: &[Change], color: bool) {
    const INDENT: usize = "breaking  ".len();
    for change in changes {
        let verdict = change.effect.worst();
        let mut label = [Role::Value, Role::Warning, Role::Fault][verdict as usize]
            .paint(&format!("{:INDENT$}", verdict.name()), color);
        let texts = [format!("{}: {}", change.place, change.what), consequences(change)];
        for line in texts
            .iter()
            .filter(|text| !text.is_empty())
            .flat_map(|text| words::wrap(&printable(text), WIDTH - INDENT))
        {
            writeln!(out, "{}{line}", std::mem::replace(&mut label, " ".repeat(INDENT)));
        }
    }
    let tally = |verdict: Verdict| {
        (changes.iter().filter(|change| change.effect.worst() == verdict).count(), verdict.name())
    };
    let totals = [Verdict::Breaking, Verdict::Lossy, Verdict::Safe]
        .map(tally)
        .into_iter()
        .filter(|(number, _)| *number > 0);
    match changes.len() {
        0 => writeln!(out, "safe: nothing that bears on data has changed"),
        all => writeln!(
            out,
            "\n{}: {}",
            count(all, "change"),
            totals.map(|(number, name)| format!("{number} {name}")).collect::<Vec<_>>().join(", ")
        ),
    }
}

fn print_values(out: &mut Out<'_>, values: &Values) {
    let width = values
        .listed
        .iter()
        .map(|(_, change)| change.path.len())
        .filter(|&length| length <= 32)
        .max()
        .unwrap_or(0);
    for group in values.listed.chunk_by(|(left, _), (right, _)| left == right) {
        writeln!(out, "\nValues that change in {}:", printable(&group[0].0));
        group.iter().for_each(|(_, change)| {
            writeln!(out, "  {:width$}  {} -> {}", change.path, change.old, change.new)
        });
    }
    if values.total > values.listed.len() {
        writeln!(out, "  and {} more", values.total - values.listed.len());
    } else if values.total == 0 && values.samples > 0 {
        writeln!(out, "No value changes in {}.", count(values.samples, "sample"));
    }
}

fn json(changes: &[Change], values: &Values) -> Object {
    let change = |change: &Change| {
        Object::default()
            .text("place", &change.place)
            .text("change", &change.what)
            .text("verdict", change.effect.worst().name())
            .text("old_data", change.effect.old_data.name())
            .text("new_data", change.effect.new_data.name())
            .raw("breaks_json", change.effect.breaks_json)
            .raw("breaks_text", change.effect.breaks_text)
    };
    let value = |(sample, change): &(String, ValueChange)| {
        Object::default()
            .text("sample", sample)
            .text("path", &change.path)
            .text("old", &change.old)
            .text("new", &change.new)
    };
    Object::default()
        .text(
            "verdict",
            changes.iter().map(|change| change.effect.worst()).max().unwrap_or_default().name(),
        )
        .list("changes", changes.iter().map(change))
        .raw("changed_values", values.total)
        .list("values", values.listed.iter().map(value))
}
