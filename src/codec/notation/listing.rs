//! Rows of an offset and some bytes: pbtool's own dump, and the output of xxd, hexdump, od,
//! Wireshark and debuggers. The offsets say how many of a row's words are bytes.

use std::borrow::Cow;
use std::ops::Range;

use super::collector::Collector;
use crate::base::diagnostic::TextError;
use crate::base::number::spaced_hex;
use crate::base::out::Out;
use crate::base::spool::{Bytes, Spool};
use crate::base::unescape;
use crate::codec::outcome::{Error, Unpacked};

/// Lines that may come before the first row: a prompt, a heading, the top of a log.
const LEADING_LINES: usize = 200;

/// Each line with its place, without colour codes.
fn lines(text: &[u8]) -> impl Iterator<Item = (Range<usize>, Cow<'_, [u8]>)> {
    let mut start = 0;
    text.split(|&byte| byte == b'\n').map(move |line| {
        let place = start..start + line.len();
        start = place.end + 1;
        let line = line.trim_ascii_end();
        let stripped =
            || anstream::adapter::strip_bytes(line).flatten().copied().collect::<Vec<u8>>();
        (
            place,
            if memchr::memchr(0x1b, line).is_some() {
                Cow::Owned(stripped())
            } else {
                Cow::Borrowed(line)
            },
        )
    })
}

fn number(digits: &[u8], radix: u32) -> Option<u64> {
    u64::from_str_radix(
        str::from_utf8(digits).ok().filter(|digits| !digits.starts_with('+'))?,
        radix,
    )
    .ok()
}

/// A row of pbtool's dump: its offset, its byte column and its meaning.
struct DumpRow<'l> {
    offset: u64,
    column: &'l [u8],
    meaning: &'l [u8],
}

/// Finds a row after whatever a log put in front of it.
fn dump_row(line: &[u8]) -> Option<DumpRow<'_>> {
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
    const MEANINGS: [&str; 10] = [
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
        let is_quoted = line.iter().take(line.len() - row.meaning.len()).any(|&byte| byte == b'"');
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

/// How a tool writes the bytes of a row.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Cells {
    Hex,
    /// Words of the machine that ran od or hexdump.
    LittleEndianHex,
    LittleEndianOctal,
    Bits,
    Decimal,
    /// `od -c` and `hexdump -c`.
    Characters,
}

/// A row of another tool: its offset, whether a colon or a wide gap follows, and the rest.
fn hexdump_row(line: &[u8]) -> Option<(&[u8], bool, &[u8])> {
    let line = line.trim_ascii_start();
    let line = line.strip_prefix(b"0x").or(line.strip_prefix(b"|")).unwrap_or(line);
    let (offset, rest) =
        line.split_at(line.iter().take_while(|byte| byte.is_ascii_hexdigit()).count());
    // gdb names the symbol at each address.
    let rest =
        if rest.starts_with(b" <") { &rest[memchr::memchr(b'>', rest)? + 1..] } else { rest };
    let (is_marked, rest) = match rest {
        [b':' | b'|', rest @ ..] | [b' ', b'-', rest @ ..]
            if rest.first().is_none_or(u8::is_ascii_whitespace) =>
        {
            (true, rest)
        }
        [] | [b' ' | b'\t', ..] => (false, rest),
        _ => return None,
    };
    (offset.len() >= 4).then_some((offset, is_marked, rest))
}

/// The bytes that a row's cells may hold. The next offset says if the last were its text column.
fn cells(rest: &[u8], style: Cells, bytes: &mut Vec<u8>) -> Option<()> {
    if style == Cells::Characters {
        for cell in rest.chunks(4).map(<[u8]>::trim_ascii) {
            match cell {
                [] => bytes.push(b' '),
                [byte] => bytes.push(*byte),
                [b'\\', _] => drop(unescape::escape(cell, 0, bytes).ok()?),
                _ => bytes.push(u8::try_from(number(cell, 8).filter(|_| cell.len() == 3)?).ok()?),
            }
        }
        // Spaces at the end of the row were trimmed with the line.
        bytes.resize(bytes.len().max(16), b' ');
        return Some(());
    }
    let (mut gap, mut width) = (0, None);
    for word in rest
        .trim_ascii_start()
        .split(|byte| b" \t".contains(byte) || *byte == b'-' && style == Cells::Hex)
    {
        if word.is_empty() {
            gap += 1;
            continue;
        }
        let word = word.strip_prefix(b"0x").unwrap_or(word);
        let width = *width.get_or_insert(word.len());
        // A wider gap is before the text column, unless it only halves a row of single bytes.
        let is_past_cells = match (std::mem::take(&mut gap), style) {
            (_, Cells::Decimal) => false,
            (0, _) => word.len() > width,
            (1, Cells::Hex) => !(width == 2 && word.len() == 2 && bytes.len().is_multiple_of(4)),
            (_, Cells::LittleEndianHex | Cells::LittleEndianOctal) => word.len() != width,
            _ => true,
        };
        let (radix, size) = match style {
            Cells::Bits => (2, usize::from(word.len() == 8)),
            Cells::Decimal => (10, 1),
            Cells::LittleEndianOctal => (8, if word.len() % 3 == 0 { word.len() / 3 } else { 0 }),
            _ => (16, if word.len() % 2 == 0 { word.len() / 2 } else { 0 }),
        };
        let value =
            str::from_utf8(word).ok().and_then(|word| i128::from_str_radix(word, radix).ok());
        match (
            value
                .filter(|value| (1..=8).contains(&size) && (-128..1 << (8 * size)).contains(value)),
            style,
        ) {
            _ if is_past_cells => break,
            (Some(value), Cells::Hex) => bytes.extend(&value.to_be_bytes()[16 - size..]),
            (Some(value), _) => bytes.extend(&value.to_le_bytes()[..size]),
            (None, _) => break,
        }
    }
    Some(())
}

pub fn read_hexdump(text: &[u8], max_size: u64) -> Result<Option<Unpacked>, Error> {
    let head = &text[..text.len().min(1 << 16)];
    let first_row = lines(head).take(LEADING_LINES).find_map(|(_, line)| {
        let (offset, is_marked, rest) = hexdump_row(&line)?;
        let width =
            rest.trim_ascii_start().iter().take_while(|byte| !byte.is_ascii_whitespace()).count();
        Some((offset.len(), is_marked, rest.starts_with(b"  "), width))
    });
    let Some((offset_width, is_marked, has_gap, width)) = first_row.filter(|_| !is_dump(text))
    else {
        return Ok(None);
    };
    // od and hexdump print 6 or 7 digits of offset, and end with a line that has only that.
    let is_od = !is_marked && matches!(offset_width, 6 | 7);
    let styles: &[Cells] = match width {
        _ if !is_od => &[Cells::Bits, Cells::Hex],
        2 if !has_gap => &[Cells::Hex],
        4 | 8 | 16 => &[Cells::LittleEndianHex, Cells::Decimal],
        3 | 6 if !has_gap => &[Cells::LittleEndianOctal, Cells::Characters, Cells::Decimal],
        _ => &[Cells::Decimal, Cells::Characters, Cells::Hex],
    };
    for (&style, radix) in styles.iter().flat_map(|style| {
        if offset_width == 7 { [8, 16, 10] } else { [16, 8, 10] }.map(|radix| (style, radix))
    }) {
        let mut out = Collector::new(max_size);
        let fits = rows(text, style, radix, &mut out)
            .filter(|&rows| rows > 1 || is_marked || has_gap)
            .map(drop);
        if let Some(bytes) = out.finish(fits)? {
            return Ok(Some(bytes));
        }
    }
    Ok(None)
}

/// Reads every row in one style, provided that the offsets agree with it. Returns their number.
fn rows(text: &[u8], style: Cells, radix: u32, out: &mut Collector) -> Option<usize> {
    let (mut row, mut row_offset, mut is_squeezed) = (Vec::new(), None, false);
    let (mut count, mut widest) = (0, usize::MAX);
    for (_, line) in lines(text) {
        is_squeezed |= line.trim_ascii() == b"*";
        let Some((offset, is_marked, rest)) = hexdump_row(&line) else { continue };
        let offset = number(offset, radix)?;
        match row_offset.replace(offset) {
            // Only an address with a colon after it can be told from hex that has no offsets.
            None if offset != 0 && !is_marked && !rest.starts_with(b"  ") => return None,
            None => {}
            Some(previous) => {
                let (mut length, is_last) =
                    (offset.checked_sub(previous).filter(|&length| length > 0)?, rest.is_empty());
                let spare = (row.len() as u64).saturating_sub(length);
                if std::mem::take(&mut is_squeezed) {
                    out.allow(out.length.saturating_add(length))?;
                    while length > row.len() as u64 && !row.is_empty() {
                        out.put(&row)?;
                        length -= row.len() as u64;
                    }
                } else if spare > 0
                    && !(is_last && (spare < 8 || style == Cells::Characters))
                    && style != Cells::Hex
                {
                    return None;
                }
                out.put(row.get(..usize::try_from(length).ok()?)?)?;
                widest = if count == 1 { row.len().min(length as usize) } else { widest };
            }
        }
        row.clear();
        if !rest.is_empty() {
            cells(rest, style, &mut row).filter(|()| !row.is_empty())?;
        }
        count += 1;
    }
    out.put(&row[..row.len().min(widest)])?;
    (out.length > 0).then_some(count)
}

/// As `xxd -g1` prints, without the text column.
pub fn write(out: &mut Out<'_>, bytes: &[u8]) {
    for (index, row) in bytes.chunks(16).enumerate() {
        writeln!(out, "{:08x}: {}", index * 16, spaced_hex(row));
    }
}
