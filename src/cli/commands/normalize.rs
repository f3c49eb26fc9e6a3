//! `normalize`: merged, ordered, minimal bytes.

use anyhow::Result;

use crate::base::out::Out;
use crate::base::spool::Spool;
use crate::cli::args::NormalizeArgs;
use crate::cli::io::input::Record;
use crate::cli::job::Job;
use crate::cli::session::Batch;
use crate::envelope::{Framing, Layer};
use crate::format::binary::Normalizer;
use crate::wire::{Reader, Writer};

pub fn run(args: &NormalizeArgs, job: &Job<'_>) -> Result<()> {
    super::session(job, &args.schema, &[], &args.input, &args.files)?.at_once(|batch| {
        let (root, mut is_stream, mut is_sorted) = (batch.typed.root(), false, true);
        batch.for_each_message(|record, bytes| {
            is_stream |= record.index > 0 || record.input.line.is_some();
            is_sorted &= !root.is_anonymous() || Reader::new(bytes).is_sorted_by_key(|field| field.number);
            Ok(batch.validate(bytes))
        })?;
        if job.has_errors() {
            return Ok(());
        }
        if !is_sorted {
            job.console.note("without a schema, fields keep their order: moving one could change which member of a oneof wins");
        }
        let mut normalizer = Normalizer::new(batch.context.pool);
        normalizer.drops_unknown = args.ignore_unknown;
        let (mut writer, mut out) = (Writer::default(), job.out());
        if is_stream {
            job.console.note("the input has several messages; each is normalized and framed by itself, and trailers are dropped");
            batch.for_each_message(|record, bytes| {
                let mut message = Writer::default();
                normalizer.message(&mut message, root, bytes)?;
                reframe(&mut writer, record, &message.bytes)?;
                job.destination.put_binary(&mut out, &std::mem::take(&mut writer.bytes));
                Ok(None)
            })?;
        } else {
            merge(batch, |bytes| normalizer.message(&mut writer, root, bytes))?;
            job.destination.put_binary(&mut out, &writer.bytes);
        }
        out.flush();
        Ok(())
    })
}

/// Calls `take` with all the messages as one: joining their bytes merges them.
fn merge(batch: &Batch<'_>, take: impl FnOnce(&[u8]) -> std::io::Result<()>) -> Result<()> {
    let records = batch.records()?;
    let messages: Vec<&[u8]> =
        records.iter().filter_map(|record| Some(batch.typed.bytes(record)?.0)).collect();
    if let [only] = messages[..] {
        return Ok(take(only)?);
    }
    let mut joined = Spool::for_input();
    messages.iter().try_for_each(|bytes| joined.put(bytes))?;
    Ok(take(&joined.finish()?)?)
}

/// Appends a message with the framing that it came in; a line stays a line.
fn reframe(writer: &mut Writer, record: &Record<'_>, message: &[u8]) -> Result<()> {
    let input = record.input;
    let header = if input.framing == Some(Framing::Confluent) {
        &input.data[record.frame.start..record.frame.payload.start]
    } else {
        &[]
    };
    let mut framed = Writer::default();
    match input
        .framing
        .filter(|framing| *framing != Framing::Kubernetes)
        .or(input.line.is_none().then_some(Framing::Delimited))
    {
        Some(framing) => framing.write(&mut framed, header, message).map_err(anyhow::Error::msg)?,
        None => framed.raw(message),
    }
    match input.layers.first().filter(|_| input.line.is_some()) {
        Some(Layer::Notation(notation)) => {
            writer.raw(Out::render(|out| notation.write(out, &framed.bytes)).as_bytes())
        }
        _ => writer.raw(&framed.bytes),
    }
    Ok(())
}
