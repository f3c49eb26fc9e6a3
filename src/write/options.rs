//! How to read a text, and what to wrap its bytes in.

use super::language::Language;
use crate::codec::{Choice, Compression, Notation};
use crate::container::SharedContainer;
use crate::format::binary::ParseOptions;

/// A wrapper that is left open is put back if the text's comments name it.
pub struct WriteOptions {
    /// None to detect it.
    pub language: Option<Language>,
    pub parse: ParseOptions,
    pub container: Choice<SharedContainer>,
    pub compression: Choice<Compression>,
    pub notation: Choice<Notation>,
    /// Whether the compression is of each frame, rather than of the whole.
    pub compresses_frames: bool,
    pub schema_id: Option<u32>,
}
