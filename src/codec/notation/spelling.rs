//! The ways in which a text might spell bytes.

use super::collector::Collector;
use super::kind::Notation;
use super::listing::{self, is_dump, read_dump};
use super::{base64, digits, escaped, literal};
use crate::base::charset;
use crate::codec::outcome::{Error, Refusal, Unpacked};

/// Completes "the input is not ...", for text that is in no notation.
pub fn what_it_could_be(text: &[u8]) -> &'static str {
    if text.iter().all(|byte| byte.is_ascii_hexdigit() || byte.is_ascii_whitespace()) {
        "whole bytes: hex takes two digits for each, and one is odd"
    } else if text.trim_ascii_start().starts_with(b"{\"")
        || memchr::memmem::find(text, b": ").is_some()
    {
        "bytes in any notation; if it is JSON, Protoscope or the text format, use `pbtool encode`"
    } else {
        "hex, base64, a list of bytes, bits, a string literal or a hexdump"
    }
}

/// One way in which a text, or the part of it inside a literal, might spell bytes.
pub struct Spelling<'t> {
    pub notation: Notation,
    text: &'t [u8],
    is_whole_text: bool,
}

impl Spelling<'_> {
    /// The bytes, if the text is of this notation.
    pub fn decode(&self, max_size: u64) -> Result<Option<Unpacked>, Error> {
        let (text, mut out) = (self.text, Collector::new(max_size));
        let fits = match self.notation {
            Notation::Hex => digits::hex(text, &mut out),
            Notation::Decimal => digits::decimal(text, &mut out),
            Notation::Bits => digits::bits(text, &mut out),
            Notation::Base64 | Notation::Base64Url => base64::read(text, &mut out),
            Notation::Escaped => escaped::read(text, &mut out),
            Notation::Dump if !is_dump(text) => None,
            Notation::Dump => {
                let bytes =
                    read_dump(text).map_err(|error| Refusal::BrokenDump(error.into_line()))?;
                return Ok(Some(Unpacked { bytes, damage: None }));
            }
            Notation::Hexdump => return listing::read_hexdump(text, max_size),
        };
        out.finish(fits)
    }

    pub fn is_whole_text(&self) -> bool {
        self.is_whole_text
    }

    /// Hex with a digit lost is base64 too, and is not to be taken for it.
    pub fn is_broken_hex(&self) -> bool {
        self.notation == Notation::Base64
            && self.text.trim_ascii().iter().all(u8::is_ascii_hexdigit)
    }

    /// Whether text that fits this notation could be nothing else, even if its bytes are broken.
    pub fn is_unmistakable(&self) -> bool {
        let text = self.text.trim_ascii();
        match self.notation {
            Notation::Base64 | Notation::Base64Url => {
                let is_mixed = text.iter().any(u8::is_ascii_lowercase)
                    && text.iter().skip(1).any(u8::is_ascii_uppercase);
                self.is_whole_text && (text.ends_with(b"=") || is_mixed && text.len() >= 6)
            }
            Notation::Escaped => text.contains(&b'\\'),
            Notation::Hex => {
                text.iter().any(u8::is_ascii_digit) && (self.is_whole_text || text.len() >= 8)
            }
            Notation::Decimal => self.is_whole_text || text.len() >= 8,
            Notation::Bits | Notation::Hexdump | Notation::Dump => true,
        }
    }

    /// How broken bytes in this notation rank against other broken readings of the same text. Hex
    /// is nearly always base64 too, and a hexdump is often hex.
    pub fn rank(&self) -> Option<u8> {
        match self.notation {
            Notation::Hexdump | Notation::Dump => Some(4),
            Notation::Bits if self.text.len() >= 16 => Some(3),
            Notation::Decimal if self.text.contains(&b',') || !self.is_whole_text => Some(2),
            Notation::Hex => Some(1),
            _ => None,
        }
    }
}

/// The readings of `text` that are worth trying, the likeliest first.
pub fn spellings(text: &[u8], only: Option<Notation>) -> Vec<Spelling<'_>> {
    use Notation::*;
    let is_list = text.trim_ascii_start().starts_with(b"[")
        || text.trim_ascii_start().starts_with(b"{")
        || text.contains(&b',');
    let [first, second] = if is_list { [Decimal, Hex] } else { [Hex, Decimal] };
    let whole = [Dump, Hexdump, first, second, Bits, Escaped, Base64]
        .map(|notation| (notation, text, true));
    let inside = literal::bodies(text).into_iter().flat_map(|(body, is_quoted)| {
        let notations: &[Notation] = if is_quoted {
            &[Hex, Base64]
        } else if text.starts_with(b"<") && !text.starts_with(b"<<") {
            &[Hex]
        } else {
            &[Decimal, Hex, Bits]
        };
        notations.iter().map(move |&notation| (notation, body, false))
    });
    let only = only.map(|only| if only == Base64Url { Base64 } else { only });
    let all = whole
        .into_iter()
        .chain(inside)
        .filter(|(notation, ..)| only.is_none_or(|only| only == *notation));
    all.map(|(notation, text, is_whole_text)| Spelling { notation, text, is_whole_text }).collect()
}

/// A quick look at the start of `bytes`: text has no control characters but space and colour.
pub fn may_be_text(bytes: &[u8]) -> bool {
    let is_control = |byte: &u8| *byte < b' ' && !matches!(byte, b'\t' | b'\n' | b'\r' | 0x1b);
    !bytes.is_empty()
        && (charset::utf16_encoding(bytes).is_some() || !bytes.iter().take(4096).any(is_control))
}
