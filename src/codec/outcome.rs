//! What decoding gives: bytes, perhaps with damage after them, or a refusal.

use std::io;

use crate::base::spool::Bytes;
use crate::base::words::count;

/// What was inside a notation or a compressed stream.
pub struct Unpacked {
    pub bytes: Bytes,
    /// What went wrong after those bytes.
    pub damage: Option<CodecDamage>,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CodecDamage {
    #[error("the {0} stream is truncated")]
    Truncated(&'static str),
    #[error("the {stream} stream is truncated or corrupt ({why})")]
    Corrupt { stream: &'static str, why: String },
    #[error("the {stream} stream is followed by {}", count(*.stray, "stray byte"))]
    Followed { stream: &'static str, stray: usize },
    #[error("the base64 text is cut off")]
    CutText,
}

impl CodecDamage {
    /// Whether the bytes that came out may be less, or other, than those that went in.
    pub fn spoils_contents(&self) -> bool {
        !matches!(self, Self::Followed { .. })
    }
}

/// Why nothing at all came out.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("the input is not {0}")]
    NotThat(&'static str),
    #[error("the input is a pbtool dump, but {0}")]
    BrokenDump(String),
    #[error("the input unpacks to more than {0} bytes; raise --max-size to go on")]
    TooLarge(u64),
    #[error("--skip {skip} is past the end of the input, which has {length} bytes")]
    SkipsAll { skip: usize, length: usize },
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Refused(#[from] Refusal),
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl Error {
    /// Whether it says only that the bytes are of another kind, so that another may be tried.
    pub fn is_mismatch(&self) -> bool {
        matches!(self, Self::Refused(Refusal::NotThat(_) | Refusal::SkipsAll { .. }))
    }
}
