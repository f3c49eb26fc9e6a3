//! Bytes to bytes, in both directions: notations and compression.

mod compression;
mod named;
pub mod notation;
mod outcome;
mod zstd;

pub use compression::Compression;
pub use named::{Choice, Named};
pub use notation::Notation;
pub use outcome::{CodecDamage, Doubt, Error, Refusal};
