//! `check`: the CI gate.

use std::rc::Rc;

use anyhow::Result;

use crate::analysis::check::{self, Finding, Findings, Rule, Severity, Subject};
use crate::base::color::Role;
use crate::base::escape::printable;
use crate::base::out::Out;
use crate::base::words::{self, count};
use crate::cli::args::CheckArgs;
use crate::cli::io::input::Input;
use crate::cli::job::{Exit, Job};
use crate::cli::session::Batch;
use crate::envelope::damage::{self, Advice};
use crate::format::json::Object;
use crate::format::table::WIDTH;
use crate::walk::offset_in_words;

/// The findings on one file.
struct FileReport {
    source: usize,
    name: Rc<str>,
    messages: usize,
    findings: Findings,
    /// On the first fault, if anything could be said of it.
    advice: Option<Advice>,
    is_diagnosed: bool,
}

pub fn run(args: &CheckArgs, job: &Job<'_>) -> Result<()> {
    let (mut out, mut current) = (job.out(), None::<FileReport>);
    let mut finish = |report: FileReport| {
        let (errors, warnings) =
            (report.findings.count(Severity::Error), report.findings.count(Severity::Warning));
        let passes = errors == 0 && (warnings == 0 || !args.strict);
        job.conclude(if passes { Exit::Fine } else { Exit::Data });
        if args.report.is_json() {
            writeln!(out, "{}", report.json(passes))
        } else {
            report.print(&mut out, job.color())
        }
        out.flush();
    };
    super::session(job, &args.schema, &args.overrides.overrides, &args.input, &args.files)?
        .in_batches(|batch| {
            for input in batch.inputs {
                current.take_if(|report| report.source != input.source).map(&mut finish);
                let new = || FileReport {
                    source: input.source,
                    name: Rc::clone(&input.name),
                    messages: 0,
                    findings: Findings::new(args.allow.clone()),
                    advice: None,
                    is_diagnosed: false,
                };
                current.get_or_insert_with(new).add(batch, input)?;
            }
            Ok(())
        })?;
    current.map(finish);
    Ok(())
}

impl FileReport {
    fn add(&mut self, batch: &Batch<'_>, input: &Input) -> Result<()> {
        for record in input.records() {
            if let Some(trouble) = &record.trouble {
                self.findings.add_damaged_wrapper(record.number(), record.frame.start, trouble);
            }
            let Some((bytes, base)) = batch.typed.bytes(&record) else { continue };
            self.messages += 1;
            let subject = Subject {
                context: batch.context,
                message: batch.typed.root(),
                bytes,
                base,
                record: record.number(),
            };
            let fault = check::check(subject, &mut self.findings)?;
            match fault {
                None => batch.warn_if_mangled(&record, bytes),
                Some(fault) if self.findings.allows(Rule::of_fault(fault.kind)) => {}
                Some(fault) if !std::mem::replace(&mut self.is_diagnosed, true) => {
                    self.advice = damage::diagnose(bytes, &fault)
                }
                Some(_) => {}
            }
        }
        if let Some(trouble) = &input.trouble {
            self.findings.add_damaged_wrapper(input.line, input.data.len(), trouble);
        }
        Ok(())
    }

    fn print(&self, out: &mut Out<'_>, color: bool) {
        let name = printable(&self.name);
        let detail = |out: &mut Out<'_>, text: &str| {
            words::wrap(&printable(text), WIDTH - 4)
                .iter()
                .for_each(|line| writeln!(out, "  | {line}"))
        };
        for finding in &self.findings.list {
            let Rule { name: rule, severity } = finding.rule;
            let label = if severity == Severity::Error { Role::Fault } else { Role::Warning }
                .paint(&format!("{}[{rule}]", severity.name()), color);
            let record = finding
                .first
                .record
                .map_or(String::new(), |number| format!(" of message {number}"));
            writeln!(out, "{name}: {label} at {}{record}", offset_in_words(finding.first.offset));
            let field = if finding.first.path.is_empty() {
                String::new()
            } else {
                format!("field {}: ", finding.first.path)
            };
            let repeats = if finding.count > 1 {
                format!(" ({} times)", finding.count)
            } else {
                String::new()
            };
            detail(out, &format!("{field}{}{repeats}", finding.first.message));
            if finding.elsewhere > 0 {
                detail(out, &format!("and {} more in other fields", finding.elsewhere));
            }
        }
        if let Some(advice) = &self.advice {
            writeln!(out, "{name}: likely cause");
            detail(out, &format!("{}; {}", advice.cause, advice.remedy));
        }
        let totals = [Severity::Error, Severity::Warning]
            .map(|severity| (self.findings.count(severity), severity.name()));
        let found: Vec<String> = totals
            .iter()
            .filter(|(number, _)| *number > 0)
            .map(|(number, noun)| count(*number, noun))
            .collect();
        let messages = if self.messages > 1 {
            format!(" ({} messages)", self.messages)
        } else {
            String::new()
        };
        writeln!(
            out,
            "{name}: {}{messages}",
            if found.is_empty() { Role::Value.paint("ok", color) } else { found.join(", ") }
        );
    }

    fn json(&self, passes: bool) -> Object {
        let finding = |finding: &Finding| {
            Object::default()
                .text("name", finding.rule.name)
                .text("severity", finding.rule.severity.name())
                .raw(
                    "record",
                    finding.first.record.map_or("null".to_owned(), |number| number.to_string()),
                )
                .raw("offset", finding.first.offset)
                .text("path", &finding.first.path)
                .text("message", &finding.first.message)
                .raw("count", finding.count)
                .raw("elsewhere", finding.elsewhere)
        };
        Object::default()
            .text("file", &self.name)
            .raw("ok", passes)
            .raw("messages", self.messages)
            .raw("errors", self.findings.count(Severity::Error))
            .raw("warnings", self.findings.count(Severity::Warning))
            .optional_text("cause", self.advice.as_ref().map(|advice| advice.cause.as_str()))
            .list("findings", self.findings.list.iter().map(finding))
    }
}
