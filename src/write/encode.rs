//! Encodes a text, finding the types of its `Any` values as they turn up.

use super::encoder::{Encoded, Encoder};
use super::options::WriteOptions;
use super::outcome::{Error, Notice, Notify};
use crate::read::Schema;

/// `text` is UTF-8. The pieces are framed and compressed, but not yet in their notation.
pub fn encode(
    text: &[u8],
    schema: &mut Schema,
    options: &WriteOptions,
    notify: Notify<'_>,
) -> Result<Encoded, Error> {
    let of_schema = |notice| notify(Notice::Schema(notice));
    schema.add_types(&schema.types_lacking([text].into_iter()), &of_schema)?;
    let mut encoded = loop {
        let error = match Encoder::new(text, schema, options, notify).encode() {
            Err(Error::Text(error)) => error,
            outcome => break outcome?,
        };
        let lacking: Vec<String> = error.missing().map(str::to_owned).into_iter().collect();
        if !schema.add_types(&lacking, &of_schema)? {
            return Err(error.into());
        }
    };
    if let Some(compression) = options.compression.given().filter(|_| !options.compresses_frames) {
        for piece in &mut encoded.pieces {
            *piece = compression.compress(piece)?;
        }
    }
    Ok(encoded)
}
