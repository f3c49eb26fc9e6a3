//! The reading that all commands share: inputs come in batches, each with its type settled and
//! its evidence pooled.

use std::ops::ControlFlow;

use anyhow::Result;

use super::io::feed::Feed;
use super::io::input::{Input, Record};
use super::job::{BadData, Exit, Job};
use super::typing::{Schema, Typed};
use crate::base::diagnostic::Diagnostic;
use crate::base::limits::{GUESS_SAMPLES, INPUT_IN_MEMORY};
use crate::base::spool::Bytes;
use crate::envelope::{self, Contents, damage};
use crate::schema::{FieldPath, Message, Override};
use crate::walk::{self, Context, Guesses, Hit, Mode, Report, Sample};
use crate::wire::Fault;

/// Records of a batch that are sampled; also the most inputs in one.
const SAMPLED_RECORDS: usize = 8 * GUESS_SAMPLES;
/// The first records of a long run are kept, so that later batches still have their evidence.
const REMEMBERED_BYTES: usize = 64 << 10;

pub struct Session<'s> {
    pub job: &'s Job<'s>,
    pub feed: Feed<'s>,
    pub schema: Schema,
    pub overrides: &'s [Override],
    /// The only part that will be looked at, and so the only part to sample.
    pub select: Option<&'s FieldPath>,
}

pub struct Batch<'b> {
    pub job: &'b Job<'b>,
    pub context: Context<'b>,
    pub typed: &'b Typed,
    pub inputs: &'b [Input],
}

impl Session<'_> {
    /// Calls `each` with batches of bounded size.
    pub fn in_batches(self, each: impl FnMut(&Batch<'_>) -> Result<()>) -> Result<()> {
        self.run(false, each)
    }

    /// Calls `all` with every input at once, unless none could be opened.
    pub fn at_once(self, all: impl FnMut(&Batch<'_>) -> Result<()>) -> Result<()> {
        self.run(true, all)
    }

    fn run(self, is_one_batch: bool, mut each: impl FnMut(&Batch<'_>) -> Result<()>) -> Result<()> {
        let Self { job, mut feed, mut schema, overrides, select } = self;
        let mut inputs = next_batch(&mut feed, is_one_batch)?;
        let first = sample(&inputs);
        // With no message to go by, the reason for that is the error to show, not a list of types.
        if first.is_empty() && (job.has_errors() || inputs.iter().all(Input::is_unreadable)) {
            schema.is_given = schema.named.is_some();
        }
        let typed = schema.settle(job.console, &first, overrides)?;
        overrides
            .iter()
            .try_for_each(|wanted| typed.check_override(job.console, wanted, &first))?;
        drop(first);
        if let Some(path) = select {
            path.check(&typed.pool, typed.root())?;
        }
        let (mut remembered, mut room) = (Vec::<Vec<u8>>::new(), REMEMBERED_BYTES);
        while !inputs.is_empty() {
            let records = sample(&inputs);
            let messages = records.iter().filter_map(|record| match select {
                Some(_) => Some((typed.root(), typed.bytes(record)?.0)),
                None => Some((typed.outermost(record), record.message.as_deref()?)),
            });
            let mut samples: Vec<_> = remembered
                .iter()
                .map(|bytes| (typed.root(), bytes.as_slice()))
                .chain(messages)
                .collect();
            if let Some(path) = select {
                samples = selected(&typed, path, &samples)?;
            }
            let samples =
                samples.into_iter().map(|(message, bytes)| Sample { message, bytes }).collect();
            let guesses = Guesses::new(&typed.pool, samples, job.max_depth);
            each(&Batch {
                job,
                context: Context { pool: &typed.pool, guesses: &guesses, max_depth: job.max_depth },
                typed: &typed,
                inputs: &inputs,
            })?;

            for (bytes, _) in records
                .iter()
                .filter_map(|record| typed.bytes(record))
                .take(GUESS_SAMPLES.saturating_sub(remembered.len()))
            {
                if let Some(left) = room.checked_sub(bytes.len()) {
                    remembered.push(bytes.to_vec());
                    room = left;
                }
            }
            drop(records);
            inputs.clear();
            inputs = next_batch(&mut feed, is_one_batch)?;
        }
        Ok(())
    }
}

fn next_batch(feed: &mut Feed<'_>, is_unbounded: bool) -> Result<Vec<Input>> {
    let (mut inputs, mut held) = (Vec::new(), 0);
    while let Some(input) = feed.next()? {
        // A mapping takes no heap, but there is a limit to how many a process may have.
        held +=
            if let Bytes::Heap(bytes) = &input.data { bytes.len() } else { INPUT_IN_MEMORY / 256 };
        inputs.push(input);
        if !is_unbounded
            && (feed.may_block() || inputs.len() >= SAMPLED_RECORDS || held >= INPUT_IN_MEMORY)
        {
            break;
        }
    }
    Ok(inputs)
}

/// Records spread evenly over the inputs.
fn sample(inputs: &[Input]) -> Vec<Record<'_>> {
    let frames = || {
        let frames = inputs.iter().flat_map(|input| {
            input.frames().enumerate().map(move |(index, frame)| (input, index, frame))
        });
        frames.filter(|(_, _, frame)| {
            matches!(frame.contents, Contents::Message | Contents::Compressed)
        })
    };
    let mut unpacked = 0;
    let is_affordable = |record: &Record<'_>| {
        let is_within = unpacked < INPUT_IN_MEMORY;
        unpacked += record.unpacked_size();
        is_within
    };
    let step = frames().count().div_ceil(SAMPLED_RECORDS).max(1);
    frames()
        .step_by(step)
        .map(|(input, index, frame)| input.record(index, frame))
        .take_while(is_affordable)
        .collect()
}

/// The first fields at `path`, each as a message that has only that field.
fn selected<'a>(
    typed: &'a Typed,
    path: &FieldPath,
    messages: &[(&'a Message, &'a [u8])],
) -> Result<Vec<(&'a Message, &'a [u8])>> {
    let mut samples = Vec::new();
    for &(message, bytes) in messages {
        let mut found = |hit: Hit<'a, '_>| {
            let hit = hit.member;
            // An element of a packed field is no field by itself.
            let owner = hit.owner.scope.message().filter(|_| hit.field.tag_end > hit.field.start);
            samples.extend(owner.map(|owner| (owner, &bytes[hit.field.start..hit.field.end])));
            if samples.len() < SAMPLED_RECORDS {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        };
        typed.select(message, bytes, path, Mode::Wire, &mut found)?;
    }
    Ok(samples)
}

impl<'b> Batch<'b> {
    pub fn report_input(&self, input: &Input) {
        if let Some(trouble) = &input.trouble {
            self.job.error(Exit::Data, || Diagnostic::new(format!("{}: {trouble}", input.label())));
        }
    }

    /// Reports a record's damaged frame, or else the first fault in its message, which is
    /// `bytes` of type `message`.
    pub fn report(
        &self,
        record: &Record<'_>,
        message: &'b Message,
        bytes: (&[u8], usize),
        fault: Option<Fault>,
    ) {
        if let Some(trouble) = &record.trouble {
            self.job.error(Exit::Data, || record.describe_trouble(trouble));
        } else if let Some(fault) = fault {
            self.job
                .error(Exit::Data, || record.describe_fault(self.context, message, bytes, &fault));
        } else {
            self.warn_if_mangled(record, bytes.0);
        }
    }

    /// What happened to one record happened to all, so only the first few are looked at.
    pub fn warn_if_mangled(&self, record: &Record<'_>, bytes: &[u8]) {
        if let Some(advice) =
            (record.number().unwrap_or(0) < GUESS_SAMPLES).then(|| damage::mangled(bytes)).flatten()
        {
            let warning = Diagnostic::new(format!(
                "{} parses, but may not be the message that was sent",
                record.input.name
            ));
            self.job.console.warning(&warning.cause(advice.cause).help(advice.remedy));
        }
    }

    pub fn note_depth(&self, report: &Report) {
        if report.guess_too_deep {
            self.job.console.note(&format!(
                "nesting deeper than {} levels is left as bytes; raise --max-depth to open it",
                self.job.max_depth
            ));
        }
    }

    /// Calls `visit` with every message, and reports the fault that it returns and all others.
    pub fn for_each_message(
        &self,
        mut visit: impl FnMut(&Record<'_>, &[u8]) -> Result<Option<Fault>>,
    ) -> Result<()> {
        for input in self.inputs {
            for record in input.records() {
                let bytes = self.typed.bytes(&record);
                let fault = bytes.map(|(bytes, _)| visit(&record, bytes)).transpose()?;
                self.report(&record, self.typed.root(), bytes.unwrap_or_default(), fault.flatten());
            }
            self.report_input(input);
        }
        Ok(())
    }

    /// The fault for which a parser would refuse `bytes`.
    pub fn validate(&self, bytes: &[u8]) -> Option<Fault> {
        walk::validate(self.context, self.typed.root(), bytes, 0..bytes.len(), 0).err()
    }

    /// Every record that holds a message. All are unpacked at once, so they share one `--max-size`.
    pub fn records(&self) -> Result<Vec<Record<'b>>> {
        let (mut records, mut unpacked) = (Vec::new(), 0);
        for record in self.inputs.iter().flat_map(Input::records) {
            unpacked += record.unpacked_size() as u64;
            if unpacked > record.input.max_size {
                return Err(BadData(Diagnostic::new(
                    envelope::Error::TooLarge(record.input.max_size).to_string(),
                ))
                .into());
            }
            records.extend(Some(record).filter(|record| record.message.is_some()));
        }
        Ok(records)
    }
}
