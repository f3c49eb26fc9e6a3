//! Reads pbtool's own dump back.

use super::lines::{LEADING_LINES, lines, number};
use crate::base::diagnostic::TextError;
use crate::base::spool::{Bytes, Spool};
use crate::base::unescape;

/// A row of pbtool's dump: its offset, its byte column and its meaning.
struct DumpRow<'l> {
    offset: u64,
    column: &'l [u8],
    meaning: &'l [u8],
}

/// Finds a row after whatever a log put in front of it.
fn dump_row(line: &[u8]) -> Option<DumpRow<'_>> {
    let line = line.trim_ascii_end();
    memchr::memchr_iter(b' ', line).take(24).find_map(|gap| {
        let (before, after) = (&line[..gap], line[gap..].strip_prefix(b"  ")?);
        let digits = before.iter().rev().take_while(|byte| byte.is_ascii_hexdigit()).count();
        let (prefix, offset) = before.split_at(gap - digits);
        let (column, meaning) = after.split_at(memchr::memmem::find(after, b"  ").unwrap_or(after.len()));
        let is_byte = |cell: &[u8]| matches!(cell, [b'0'..=b'9' | b'a'..=b'f', b'0'..=b'9' | b'a'..=b'f'] | b"..");
        let is_comment = memchr::memmem::find(prefix, b"# ").is_some() || prefix.ends_with(b"\"");
        let is_row = digits >= 4 && !is_comment && column.split(|&byte| byte == b' ').all(is_byte);
        Some(DumpRow { offset: number(offset, 16).filter(|_| is_row)?, column, meaning: meaning.trim_ascii_start() })
    })
}

/// Whether the first row is one that only pbtool prints.
pub fn is_dump(text: &[u8]) -> bool {
    const MEANINGS: &[&str] = &[
        "field ",
        "frame ",
        "gRPC ",
        "TFRecord ",
        "Confluent ",
        "Kubernetes ",
        "skipped",
        "<--",
        "length ",
        "not a frame",
        "Kinesis ",
        "AWS Glue ",
        "LevelDB ",
        "filler",
        "header length ",
        "header bytes",
        "the end of the frame",
    ];
    let head = &text[..text.len().min(1 << 16)];
    let first_meaning = lines(head).take(LEADING_LINES).find_map(|(_, line)| {
        let row = dump_row(&line)?;
        // A row of the `fields` view starts with the field's number.
        let after_number =
            row.meaning.iter().position(|byte| !byte.is_ascii_digit()).filter(|&digits| digits > 0);
        let is_field = after_number.is_some_and(|at| {
            row.meaning[at..].starts_with(b": ")
                || row.meaning[at] == b' '
                    && row.meaning.contains(&b':')
                    && !row.meaning.contains(&b'|')
        });
        let is_quoted = line
            .iter()
            .take(line.trim_ascii_end().len() - row.meaning.len())
            .any(|&byte| byte == b'"');
        Some(
            !is_quoted
                && (is_field
                    || MEANINGS.iter().any(|meaning| row.meaning.starts_with(meaning.as_bytes()))),
        )
    });
    first_meaning.unwrap_or(false)
}

/// The byte columns of a dump, joined.
pub fn read_dump(text: &[u8]) -> Result<Bytes, TextError> {
    let (mut spool, mut expected) = (Spool::for_input(), None);
    for (place, line) in lines(text) {
        let Some(row) = dump_row(&line) else { continue };
        let here = |why: String| TextError::new(place.clone(), why);
        if row.column.ends_with(b"..") {
            return Err(here("this row leaves bytes out".to_owned())
                .help("`-f fields` cuts long fields short; use `-f dump` or `-f protoscope`"));
        }
        if let Some(expected) = expected.filter(|&expected| expected != row.offset) {
            return Err(here(format!("this row is at offset {:x}, but the rows before it end at {expected:x}", row.offset))
                .help("a row was lost, added or resized; make edits in `-f protoscope` text, where lengths are recomputed"));
        }
        let bytes = row.column.chunks(3).map(|cell| unescape::digits(cell, 16, 2).0 as u8);
        bytes
            .into_iter()
            .try_for_each(|byte| spool.put(&[byte]))
            .map_err(|error| here(error.to_string()))?;
        expected = Some(row.offset.saturating_add(row.column.len().div_ceil(3) as u64));
    }
    spool.finish().map_err(|error| TextError::new(0..0, error.to_string()))
}
