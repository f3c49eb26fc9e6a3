//! `check`: the CI gate.

use std::rc::Rc;

use anyhow::Result;

use crate::analysis::Report;
use crate::analysis::check::{self, FileReport, Findings, Rule, Subject};
use crate::cli::args::CheckArgs;
use crate::cli::io::input::Input;
use crate::cli::job::{Exit, Job};
use crate::cli::session::Batch;
use crate::envelope::damage::{self, Advice};

struct FileCheck {
    source: usize,
    name: Rc<str>,
    messages: usize,
    findings: Findings,
    advice: Option<Advice>,
    is_diagnosed: bool,
}

pub fn run(args: &CheckArgs, job: &Job<'_>) -> Result<()> {
    let (mut out, mut current) = (job.out(), None::<FileCheck>);
    let mut finish = |report: FileCheck| {
        let mut done = FileReport::new(&report.name, report.messages, report.findings, args.strict);
        (done.cause, done.remedy) =
            report.advice.map(|advice| (advice.cause, advice.remedy)).unzip();
        job.conclude(if done.ok { Exit::Fine } else { Exit::Data });
        done.print(&mut out, args.report.form(job.color()));
        out.flush();
    };
    super::session(job, &args.schema, &args.overrides.overrides, &args.input, &args.files)?
        .in_batches(|batch| {
            for input in batch.inputs {
                current.take_if(|report| report.source != input.source).map(&mut finish);
                let new = || FileCheck {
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

impl FileCheck {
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
}
