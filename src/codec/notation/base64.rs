//! Base64: standard or URL-safe, padded or not, wrapped, percent-encoded or padded mid-stream.

use base64::Engine;
use base64::engine::general_purpose::NO_PAD;
use base64::engine::{GeneralPurpose, GeneralPurposeConfig};

use super::collector::Collector;
use crate::base::unescape;

/// Digits decoded at a time; a multiple of four.
const BLOCK: usize = 4096;

pub fn read(text: &[u8], out: &mut Collector) -> Option<()> {
    const CONFIG: GeneralPurposeConfig = NO_PAD.with_decode_allow_trailing_bits(true);
    static UNPADDED: GeneralPurpose = GeneralPurpose::new(&base64::alphabet::STANDARD, CONFIG);
    let mut rest = text.trim_ascii();
    if let Some(kept) = rest.strip_suffix(b"...").or(rest.strip_suffix("\u{2026}".as_bytes())) {
        (rest, out.is_cut) = (kept, true);
    }
    if rest.starts_with(b"data:") {
        rest = &rest[memchr::memmem::find(rest, b";base64,")? + 8..];
    }
    let (mut digits, mut run) = (Vec::with_capacity(BLOCK), 0);
    let mut flush = |digits: &mut Vec<u8>| {
        let mut bytes = [0; BLOCK];
        let length = UNPADDED.decode_slice(&digits, &mut bytes).ok()?;
        digits.clear();
        out.put(&bytes[..length])
    };
    while !rest.is_empty() {
        // URLs and JSON escape the digits that are not letters.
        let (byte, length) = match rest {
            [b'%', code @ ..] => Some(unescape::digits(code, 16, 2))
                .filter(|(_, count)| *count == 2)
                .map(|(byte, _)| (byte as u8, 3))?,
            [b'\\', b'u', b'0', b'0', code @ ..] if code.len() >= 2 => {
                (unescape::digits(code, 16, 2).0 as u8, 6)
            }
            [b'\\', b'/', ..] => (b'/', 2),
            [b'\\', b'n' | b'r', ..] if run >= 32 || run == 0 => (b'\n', 2),
            _ => (rest[0], 1),
        };
        rest = &rest[length..];
        match byte {
            b'A'..=b'Z' | b'a'..=b'z' | b'0'..=b'9' | b'+' | b'/' => digits.push(byte),
            b'-' => digits.push(b'+'),
            b'_' => digits.push(b'/'),
            b'=' => flush(&mut digits)?,
            b'\n' | b'\r' => {}
            // Wrapped lines may be indented, or joined with spaces; a sentence is not base64.
            b' ' | b'\t'
                if run == 0
                    || run >= 32
                    || rest.trim_ascii_start().len() + 1 < rest.len()
                    || rest.starts_with(b"\n") => {}
            _ => return None,
        }
        run = if byte.is_ascii_whitespace() || byte == b'=' { 0 } else { run + 1 };
        if digits.len() == BLOCK {
            flush(&mut digits)?;
        }
    }
    // A log that trims long lines can leave one digit over, which holds no whole byte.
    let is_cut = digits.len() % 4 == 1 && text.len() > 16 && digits.pop().is_some();
    flush(&mut digits)?;
    out.is_cut |= is_cut;
    (out.length > 0).then_some(())
}
