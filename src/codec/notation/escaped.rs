//! Bytes as a string literal of C, Python, Go, Rust, JavaScript or SQL, with or without quotes.

use super::collector::Collector;
use super::literal::is_field_value;
use crate::base::charset::first_char;
use crate::base::out::Out;
use crate::base::unescape;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Dialect {
    C,
    /// One byte for each character up to U+00FF, as JSON and JavaScript hold bytes in a string.
    Latin1,
    /// `%08`.
    Url,
}

pub fn read(text: &[u8], out: &mut Collector) -> Option<()> {
    let text = text.trim_ascii();
    let has = |part: &str| memchr::memmem::find(text, part.as_bytes()).is_some();
    let is_latin_1 = has("\\u00")
        && !has("\\x")
        && str::from_utf8(text).is_ok_and(|text| text.chars().all(|c| c <= '\u{ff}'));
    let dialect = if is_latin_1 { Dialect::Latin1 } else { Dialect::C };
    let first_quote =
        text.iter().position(|byte| b"\"'\\".contains(byte)).filter(|&at| text[at] != b'\\');
    let Some(mut at) = first_quote.filter(|&at| !is_field_value(&text[..at])) else {
        // Without quotes, only an escape by number tells bytes from prose.
        let has_escape = text
            .windows(2)
            .any(|pair| matches!(pair, [b'\\', b'x' | b'u' | b'0'..=b'3'] | [b'%', b'0' | b'1']));
        let dialect = if text.contains(&b'\\') { dialect } else { Dialect::Url };
        return (has_escape && first_quote.is_none() && !text.contains(&b'\n'))
            .then(|| body(text, None, dialect, out))?
            .map(drop);
    };
    // Python and Postgres have a letter before the quote; with any other, it is another notation.
    if matches!(text[..at], [.., b'x' | b'X']) {
        return None;
    }
    loop {
        at += 1 + body(&text[at + 1..], Some(text[at]), dialect, out)?;
        // Long literals are printed in pieces.
        let gap = text[at..]
            .iter()
            .take_while(|byte| byte.is_ascii_whitespace() || b"+\\bB".contains(byte))
            .count();
        match text.get(at + gap) {
            Some(b'"' | b'\'') => at += gap,
            _ => {
                return (text.len() - at <= 32 && !text[at..].contains(&b':')
                    || text[at..].starts_with(b"::"))
                .then_some(());
            }
        }
    }
}

/// Decodes up to and including `quote`, or to the end. Returns how much of `text` that was.
fn body(text: &[u8], quote: Option<u8>, dialect: Dialect, out: &mut Collector) -> Option<usize> {
    let (mut at, mut bytes) = (0, Vec::new());
    while at < text.len() {
        bytes.clear();
        at += match text[at..] {
            [byte, ..] if Some(byte) == quote => return Some(at + 1),
            [b'%', ..] if dialect == Dialect::Url => {
                push_code(&mut bytes, text.get(at + 1..at + 3)?)? + 1
            }
            [b'\\', b'u', b'0', b'0', ..] if dialect == Dialect::Latin1 => {
                push_code(&mut bytes, text.get(at + 4..at + 6)?)? + 4
            }
            [b'\\', b'\n', ..] => 2,
            [b'\\', b'\r', b'\n', ..] => 3,
            [b'\\', letter @ (b'e' | b'/' | b'#' | b'$'), ..] => {
                bytes.push(if letter == b'e' { 0x1b } else { letter });
                2
            }
            [b'\\', ..] => unescape::escape(text, at, &mut bytes).ok()? - at,
            [0xc2 | 0xc3, ..] if dialect == Dialect::Latin1 => {
                bytes.push(u8::try_from(first_char(&text[at..])?).ok()?);
                2
            }
            _ => {
                bytes.push(text[at]);
                1
            }
        };
        out.put(&bytes)?;
    }
    quote.is_none().then_some(at)
}

fn push_code(bytes: &mut Vec<u8>, digits: &[u8]) -> Option<usize> {
    let (value, count) = unescape::digits(digits, 16, 2);
    bytes.push(value as u8);
    (count == 2).then_some(count)
}

/// `\x08\x96\x01`, which printf, C and Python all read.
pub fn write(out: &mut Out<'_>, bytes: &[u8]) {
    for byte in bytes {
        out.put("\\x");
        out.hex(std::slice::from_ref(byte));
    }
}
