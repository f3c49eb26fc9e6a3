//! Writes messages as a deterministic serializer does, from text or from other bytes.

mod builder;
mod normalize;

pub use builder::{Builder, Encoded, Open, ParseOptions};
pub use normalize::Normalizer;
