//! Puts a rewritten message back among the others of its stream.

use crate::base::out::Out;
use crate::container::{Header, Layer, WriteError, container_named};
use crate::read::SourceRecord;
use crate::wire::Writer;

/// `message` in the framing that `record` came in. A line stays a line. `position` is how many
/// bytes have been written.
pub fn reframe(
    record: &SourceRecord,
    message: &[u8],
    position: usize,
) -> Result<Vec<u8>, WriteError> {
    let input = &record.input;
    let own = input
        .container
        .clone()
        .filter(|_| record.record.envelope().is_none() && record.record.frame.is_some());
    let template =
        own.as_ref().zip(record.record.frame.as_ref()).map(|(own, frame)| own.template(frame));
    let template = template.unwrap_or_default();
    let mut framed = Writer::default();
    match own.or_else(|| container_named("delimited").filter(|_| input.line.is_none())) {
        Some(container) => {
            let header =
                Header { template: &template, is_minimal: true, position, ..Header::default() };
            container.write(&mut framed, message, &header)?;
        }
        None => framed.raw(message),
    }
    Ok(match input.layers.first() {
        Some(Layer::Notation(notation)) if input.line.is_some() => {
            Out::render(|out| notation.write(out, &framed.bytes)).into_bytes()
        }
        _ => framed.bytes,
    })
}
