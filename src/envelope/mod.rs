//! What messages arrive in: notations, compression and framing, in both directions, and the
//! signs that bytes were damaged on the way.

mod compression;
pub mod damage;
mod detect;
mod framing;
mod grade;
pub mod notation;

pub use compression::Compression;
pub use detect::{Choice, Layer, Settings, Unwrapped, is_one_message_a_line, live_framing, unwrap};
pub use framing::{Contents, Damage, Frame, Framing};
pub use notation::Notation;

/// A kind of wrapper that flags and Protoscope comments call by name.
pub trait Named: Copy + PartialEq + Send + Sync + 'static {
    const NAMES: &'static [(Self, &'static str)];

    fn name(self) -> &'static str {
        Self::NAMES.iter().find(|(kind, _)| *kind == self).map_or("", |(_, name)| name)
    }

    fn from_name(name: &str) -> Option<Self> {
        Self::NAMES.iter().find(|(_, own)| *own == name).map(|(kind, _)| *kind)
    }
}

/// What was inside a notation or a compressed stream.
pub struct Unpacked {
    pub bytes: crate::base::spool::Bytes,
    /// What went wrong after those bytes.
    pub trouble: Option<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the input is not {0}")]
    NotThat(String),
    #[error("the input is a pbtool dump, but {0}")]
    BrokenDump(String),
    #[error("the input unpacks to more than {0} bytes; raise --max-size to go on")]
    TooLarge(u64),
    #[error("--skip {skip} is past the end of the input, which has {length} bytes")]
    SkipsAll { skip: usize, length: usize },
    #[error(transparent)]
    Io(#[from] std::io::Error),
}
