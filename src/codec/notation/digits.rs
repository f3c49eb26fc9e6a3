//! Bytes as runs or lists of numbers: hex, decimal and bits, with any separators and comments.

use super::collector::Collector;
use crate::base::out::Out;

/// A number, without its prefix and suffix.
#[derive(Clone, Copy)]
struct Token<'t> {
    digits: &'t [u8],
    is_negative: bool,
    is_marked_hex: bool,
}

/// What languages put around a number to make a byte of it.
const CASTS: [&str; 8] = [
    "(byte)",
    "(char)",
    "(uint8_t)",
    "(unsigned char)",
    "(sbyte)",
    ".toByte()",
    ".toUByte()",
    "as u8",
];

/// Calls `visit` with each number. Gives none if the text has anything else, or `visit` does.
fn tokens<'t>(text: &'t [u8], mut visit: impl FnMut(Token<'t>) -> Option<()>) -> Option<()> {
    let mut rest = match text.trim_ascii() {
        [b'[', inner @ .., b']'] | [b'{', inner @ .., b'}'] | [b'(', inner @ .., b')'] | inner => {
            inner
        }
    };
    // JavaScript turns a Uint8Array into an object keyed by index.
    let is_keyed = rest.trim_ascii_start().starts_with(b"\"0\":");
    let (mut follows_digit, mut is_empty) = (false, true);
    while let [first, after @ ..] = rest {
        let was_digit = std::mem::take(&mut follows_digit);
        let line_end = || memchr::memchr(b'\n', rest).unwrap_or(rest.len());
        rest = match (first, after) {
            (b'#', _) | (b'/', [b'/', ..]) | (b'-', [b'-', b' ', ..]) => &rest[line_end()..],
            (b';', [b' ', next, ..]) if !was_digit || !next.is_ascii_hexdigit() => {
                &rest[line_end()..]
            }
            (b'/', [b'*', body @ ..]) => &body[memchr::memmem::find(body, b"*/")? + 2..],
            (b'(' | b'.' | b'a', _)
                if let Some(cast) = CASTS.iter().find(|cast| rest.starts_with(cast.as_bytes())) =>
            {
                &rest[cast.len()..]
            }
            (b'"', _) if is_keyed => &after[memchr::memchr(b':', after)?..],
            // gdb follows each number with its character.
            (b'\'', [_, quoted @ ..]) if !is_empty => {
                &quoted[quoted.iter().take(5).rposition(|&byte| byte == b'\'')? + 1..]
            }
            (b'-', [next, ..]) if was_digit || !next.is_ascii_digit() => after,
            (b' ' | b'\t' | b'\r' | b'\n' | b',' | b';' | b':' | b'_' | b'.' | b'|', _) => after,
            (0xc2, [0xa0, after @ ..]) => after,
            _ => {
                let unsigned = rest.strip_prefix(b"-").unwrap_or(rest);
                let unmarked = match unsigned {
                    [b'0' | b'\\', b'x' | b'X', digits @ ..]
                    | [b'\\', b'\\', b'x', digits @ ..]
                    | [b'$' | b'%', digits @ ..]
                    | digits => digits,
                };
                let (digits, after) = unmarked.split_at(
                    unmarked
                        .iter()
                        .position(|byte| !byte.is_ascii_hexdigit())
                        .unwrap_or(unmarked.len()),
                );
                // In `0x080x96` the second prefix starts with a digit.
                let is_run_on = matches!((digits, after), ([_, .., b'0'], [b'x' | b'X', ..]));
                let (digits, after) = unmarked.split_at(digits.len() - usize::from(is_run_on));
                let suffix = ["_u8", "u8", "i8", "uy", "u", "U", "h", "H"]
                    .into_iter()
                    .find(|suffix| after.starts_with(suffix.as_bytes()))
                    .unwrap_or("");
                let after = &after[suffix.len()..];
                if digits.is_empty()
                    || !is_run_on && after.first().is_some_and(u8::is_ascii_alphanumeric)
                {
                    return None;
                }
                let is_marked_hex =
                    unmarked.len() < unsigned.len() || suffix.eq_ignore_ascii_case("h");
                visit(Token { digits, is_negative: unsigned.len() < rest.len(), is_marked_hex })?;
                (follows_digit, is_empty) = (true, false);
                after
            }
        };
    }
    (!is_empty).then_some(())
}

fn byte(token: Token<'_>, radix: u32) -> Option<u8> {
    let value = u32::from_str_radix(str::from_utf8(token.digits).ok()?, radix).ok()?;
    match (value, token.is_negative) {
        (0..=128, true) => Some((value as u8).wrapping_neg()),
        // A signed char that was printed as an int.
        (0..=255 | 0xffff_ff80.., false) => Some(value as u8),
        _ => None,
    }
}

pub fn hex(text: &[u8], out: &mut Collector) -> Option<()> {
    let (mut count, mut nibbles) = (0, 0);
    let (mut is_list, mut has_short, mut has_odd, mut is_marked) = (true, false, false, false);
    tokens(text, |token| {
        is_list &= token.digits.len() <= 2
            || token.digits.len() == 8
                && byte(token, 16).is_some_and(|byte| byte >= 0x80)
                && token.digits[0] != b'0';
        (has_short, is_marked) = (has_short || token.digits.len() <= 2, token.is_marked_hex);
        has_odd |= token.digits.len() % 2 == 1;
        (count, nibbles) = (count + 1, nibbles + token.digits.len());
        (!token.is_negative || token.is_marked_hex).then_some(())
    })?;
    if is_list && has_short && (count > 1 || nibbles > 1 || is_marked) {
        return tokens(text, |token| out.put(&[byte(token, 16)?]));
    }
    // One long number, printed as an integer, has lost its leading zero.
    let mut high = (nibbles % 2 == 1).then_some(0);
    if high.is_some() && !(count == 1 && is_marked) {
        return None;
    }
    // A line break may split a byte in a long run, but `8 150 1 100` is not hex.
    if has_odd && count > 1 && nibbles < 16 * count {
        return None;
    }
    tokens(text, |token| {
        token.digits.iter().try_for_each(|&digit| {
            let nibble = char::from(digit).to_digit(16)? as u8;
            match high.take() {
                Some(high) => out.put(&[high << 4 | nibble])?,
                None => high = Some(nibble),
            }
            Some(())
        })
    })
}

pub fn decimal(text: &[u8], out: &mut Collector) -> Option<()> {
    let mut has_decimal = false;
    tokens(text, |token| {
        has_decimal |= !token.is_marked_hex;
        let is_padded = !token.is_marked_hex && token.digits.len() > 1 && token.digits[0] == b'0';
        out.put(&[byte(token, if token.is_marked_hex { 16 } else { 10 }).filter(|_| !is_padded)?])
    })?;
    (has_decimal && (out.length > 1 || text.trim_ascii().starts_with(b"["))).then_some(())
}

pub fn bits(text: &[u8], out: &mut Collector) -> Option<()> {
    // A one ahead of the bits marks how many there are.
    let mut pending = 1u16;
    tokens(text, |token| {
        let digits = token.digits.strip_prefix(b"0b").unwrap_or(token.digits);
        digits.iter().try_for_each(|&digit| {
            pending = pending << 1
                | char::from(digit).to_digit(2).filter(|_| !token.is_marked_hex)? as u16;
            if pending > 0xff {
                out.put(&[std::mem::replace(&mut pending, 1) as u8])
            } else {
                Some(())
            }
        })
    })?;
    (pending == 1).then_some(())
}

/// `[8, 150, 1]`, or `00001000 10010110 00000001`.
pub fn write_list(out: &mut Out<'_>, bytes: &[u8], as_bits: bool) {
    out.put(if as_bits { "" } else { "[" });
    for (index, &byte) in bytes.iter().enumerate() {
        out.put(if index == 0 {
            ""
        } else if as_bits {
            " "
        } else {
            ", "
        });
        if as_bits { write!(out, "{byte:08b}") } else { out.unsigned(byte.into()) }
    }
    out.put(if as_bits { "" } else { "]" });
}
