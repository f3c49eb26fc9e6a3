//! What can be wrong with a record, apart from the message in it.

use crate::base::words::count;
use crate::codec::{CodecDamage, Refusal};
use crate::wire::FaultKind;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Damage {
    #[error("truncated: the input ends inside a frame's header")]
    CutHeader,
    #[error("this is not a valid frame header")]
    BadHeader,
    #[error("truncated: the frame is {} short", count(*.missing, "byte"))]
    Truncated { missing: u64 },
    #[error("the frame breaks off where another starts")]
    Interrupted,
    #[error("{} not part of any frame", if *.0 == 1 { "1 byte is".to_owned() } else { format!("{} bytes are", .0) })]
    Noise(usize),
    #[error("the bytes after the message are not those of the layout")]
    BadTrailer,
    #[error("a part of the record is missing")]
    MissingPart,
    #[error("the block is compressed with {0}, which pbtool cannot unpack")]
    UnsupportedCompression(&'static str),
    #[error("field {field} cannot be opened: {why}")]
    Unopened { field: String, why: String },
    #[error("the record's checksum does not match its bytes")]
    BadChecksum,
    #[error("the frame is marked as compressed, but not with gzip, zlib, zstd or Snappy")]
    UnknownCompression,
    #[error("the envelope is damaged: {0}")]
    BrokenEnvelope(FaultKind),
    #[error("what follows the prefix is not an envelope")]
    NotAnEnvelope,
    #[error("the envelope holds no object")]
    NoObject,
    #[error("the envelope's object is {0}, not a message")]
    ForeignObject(String),
    #[error(transparent)]
    Codec(#[from] CodecDamage),
    #[error(transparent)]
    Refused(#[from] Refusal),
}
