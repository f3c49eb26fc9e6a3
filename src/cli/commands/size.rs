//! `size`: where the bytes go, and what would save some.

use anyhow::Result;

use crate::analysis::size::{Advice, Change, Sizes, Usage};
use crate::base::out::Out;
use crate::base::words::count;
use crate::cli::args::SizeArgs;
use crate::cli::job::Job;
use crate::format::json::Object;
use crate::format::table::{self, WIDTH};

const BAR_WIDTH: u64 = 8;

pub fn run(args: &SizeArgs, job: &Job<'_>) -> Result<()> {
    super::session(job, &args.schema, &args.overrides.overrides, &args.input, &args.files)?.at_once(
        |batch| {
            let (mut sizes, root) = (Sizes::default(), batch.typed.root());
            batch.for_each_message(|_, bytes| {
                Ok(sizes.add(batch.context, root, bytes).first_fault)
            })?;
            let mut meter = sizes.meter();
            for record in batch.inputs.iter().flat_map(|input| input.records()) {
                batch
                    .typed
                    .bytes(&record)
                    .inspect(|(bytes, _)| meter.add(batch.context, root, bytes));
            }
            let advice = meter.finish();
            sizes.usages.sort_by_key(|usage| std::cmp::Reverse(usage.total()));

            let mut out = job.out();
            if args.report.is_json() {
                writeln!(out, "{}", json(&sizes, &advice));
            } else {
                print_usage(&mut out, &sizes, if args.top == 0 { usize::MAX } else { args.top });
                print_advice(&mut out, &sizes, &advice, root.is_anonymous());
            }
            out.flush();
            Ok(())
        },
    )
}

fn share(part: u64, total: u64) -> String {
    format!("{:.1}%", 100.0 * part as f64 / total.max(1) as f64)
}

fn print_usage(out: &mut Out<'_>, sizes: &Sizes, top: usize) {
    let Sizes { total, tags, lengths, .. } = *sizes;
    writeln!(
        out,
        "{}: {tags} in tags, {lengths} in lengths, {} in values",
        count(total, "byte"),
        total - tags - lengths
    );
    if sizes.usages.is_empty() {
        return;
    }
    let shown = &sizes.usages[..sizes.usages.len().min(top)];
    let numbers =
        |usage: &Usage| [usage.count, usage.tags, usage.lengths, usage.payload, usage.total()];
    let headings = ["field", ">count", ">tags", ">lengths", ">payload", ">bytes", ">share", ""];
    let width = |column: usize| {
        shown
            .iter()
            .map(|usage| numbers(usage)[column].to_string().len())
            .fold(headings[column + 1].len() - 1, usize::max)
    };
    let room = WIDTH
        .saturating_sub(
            (0..5).map(|column| width(column) + 2).sum::<usize>()
                + "  100.0%  ".len()
                + BAR_WIDTH as usize,
        )
        .max(12);
    let rows = shown.iter().map(|usage| {
        let bar = "#".repeat(((usage.total() * BAR_WIDTH + total / 2) / total.max(1)) as usize);
        [table::tail(&usage.path, room)]
            .into_iter()
            .chain(numbers(usage).map(|number| number.to_string()))
            .chain([share(usage.total(), total), bar])
            .collect()
    });
    write!(out, "\n{}", table::render(&headings, rows));
    if shown.len() < sizes.usages.len() {
        writeln!(
            out,
            "and {}; --top 0 lists all",
            count(sizes.usages.len() - shown.len(), "smaller path")
        );
    }
    if sizes.unlisted > 0 {
        writeln!(
            out,
            "and {} at more paths than can be told apart",
            count(sizes.unlisted, "field")
        );
    }
}

fn change_in_words(change: Change) -> String {
    match change {
        Change::Retype { from, to } => format!("{} instead of {}", to.name(), from.name()),
        Change::Pack => "make it packed".to_owned(),
        Change::Renumber { from } => format!("a number below 16, not {from}"),
    }
}

fn print_advice(out: &mut Out<'_>, sizes: &Sizes, advice: &[Advice], is_guessed: bool) {
    if advice.is_empty() {
        return writeln!(out, "\nNo other type, number or packing would save bytes on this data.");
    }
    let rows = advice.iter().map(|advice| {
        let compatibility = if advice.change.is_compatible() { "kept" } else { "breaks" };
        let saving = format!("{} ({})", advice.saving, share(advice.saving as u64, sizes.total));
        vec![
            table::tail(&advice.field, 24),
            change_in_words(advice.change),
            saving,
            compatibility.to_owned(),
        ]
    });
    write!(
        out,
        "\n{}",
        table::render(&["to save bytes on", "~use", ">saves", "compatibility"], rows)
    );
    if is_guessed {
        writeln!(out, "Without a schema, the types that this advice rests on are guesses.");
    }
}

fn json(sizes: &Sizes, advice: &[Advice]) -> Object {
    let usage = |usage: &Usage| {
        Object::default()
            .text("path", &usage.path)
            .text("type", &usage.type_name)
            .raw("count", usage.count)
            .raw("tags", usage.tags)
            .raw("lengths", usage.lengths)
            .raw("payload", usage.payload)
            .raw("bytes", usage.total())
    };
    let piece = |advice: &Advice| {
        let (kind, to) = match advice.change {
            Change::Retype { to, .. } => ("retype", Some(to.name())),
            Change::Pack => ("pack", None),
            Change::Renumber { .. } => ("renumber", None),
        };
        Object::default()
            .text("field", &advice.field)
            .text("kind", kind)
            .optional_text("type", to)
            .raw("saves", advice.saving)
            .raw("compatible", advice.change.is_compatible())
    };
    Object::default()
        .raw("bytes", sizes.total)
        .raw("tags", sizes.tags)
        .raw("lengths", sizes.lengths)
        .list("fields", sizes.usages.iter().map(usage))
        .list("advice", advice.iter().map(piece))
}
