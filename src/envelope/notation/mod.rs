//! Bytes spelt as text.

mod base64;
mod digits;
mod escaped;
mod listing;
mod literal;

use std::io;

use super::grade::Grade;
use super::{Error, Named, Unpacked};
use crate::base::charset;
use crate::base::out::Out;
use crate::base::spool::Spool;

pub use listing::{is_dump, read_dump};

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

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    Hex,
    Base64,
    Base64Url,
    Decimal,
    Escaped,
    Bits,
    Hexdump,
    /// pbtool's own.
    Dump,
}

impl Named for Notation {
    const NAMES: &'static [(Self, &'static str)] = &[
        (Self::Hex, "hex"),
        (Self::Base64, "base64"),
        (Self::Base64Url, "base64url"),
        (Self::Decimal, "decimal"),
        (Self::Escaped, "escaped"),
        (Self::Bits, "bits"),
        (Self::Hexdump, "hexdump"),
        (Self::Dump, "dump"),
    ];
}

impl Notation {
    pub fn description(self) -> &'static str {
        match self {
            Self::Hex => "hex",
            Self::Base64 | Self::Base64Url => "base64",
            Self::Decimal => "a list of decimal bytes",
            Self::Escaped => "a string literal",
            Self::Bits => "a string of bits",
            Self::Hexdump => "a hexdump",
            Self::Dump => "a pbtool dump",
        }
    }

    /// Writes `bytes`, and ends the line.
    pub fn write(self, out: &mut Out<'_>, bytes: &[u8]) {
        match self {
            Self::Hex => out.hex(bytes),
            Self::Base64 | Self::Base64Url => out.base64(bytes, self == Self::Base64Url),
            Self::Decimal | Self::Bits => digits::write_list(out, bytes, self == Self::Bits),
            Self::Escaped => escaped::write(out, bytes),
            Self::Hexdump | Self::Dump => return listing::write(out, bytes),
        }
        out.byte(b'\n');
    }
}

/// Collects decoded bytes. A failure of the disk is kept for later, so that a decoder need only
/// say whether the text was its kind.
struct Collector {
    spool: Spool,
    length: u64,
    max_size: u64,
    failure: Option<Error>,
    is_cut: bool,
}

impl Collector {
    fn new(max_size: u64) -> Self {
        Self { spool: Spool::for_input(), length: 0, max_size, failure: None, is_cut: false }
    }

    #[inline]
    fn put(&mut self, bytes: &[u8]) -> Option<()> {
        self.length += bytes.len() as u64;
        self.spool.put(bytes).map_err(|error: io::Error| self.failure = Some(error.into())).ok()
    }

    /// Refuses text that asks to be expanded to `length` bytes.
    fn allow(&mut self, length: u64) -> Option<()> {
        self.failure = (length > self.max_size).then_some(Error::TooLarge(self.max_size));
        self.failure.is_none().then_some(())
    }

    fn finish(self, fits: Option<()>) -> Result<Option<Unpacked>, Error> {
        let trouble = self.is_cut.then(|| "the base64 text is cut off".to_owned());
        match (self.failure, fits) {
            (Some(failure), _) => Err(failure),
            (None, Some(())) => Ok(Some(Unpacked { bytes: self.spool.finish()?, trouble })),
            (None, None) => Ok(None),
        }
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
                    read_dump(text).map_err(|error| Error::BrokenDump(error.into_line()))?;
                return Ok(Some(Unpacked { bytes, trouble: None }));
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
    pub(super) fn least_grade(&self) -> Grade {
        match self.notation {
            Notation::Hexdump | Notation::Dump => Grade::Spelt(4),
            Notation::Bits if self.text.len() >= 16 => Grade::Spelt(3),
            Notation::Decimal if self.text.contains(&b',') || !self.is_whole_text => {
                Grade::Spelt(2)
            }
            Notation::Hex => Grade::Spelt(1),
            _ => Grade::Noise,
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
