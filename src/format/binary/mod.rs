//! Writes messages as a deterministic serializer does, from text or from other bytes.

mod builder;
mod items;
mod normalize;
mod view;

pub use builder::{Builder, Encoded, Open, ParseOptions};
pub use items::{Items, Seam, encode_shared};
pub use normalize::Normalizer;
pub use view::{BinaryView, put_binary};
