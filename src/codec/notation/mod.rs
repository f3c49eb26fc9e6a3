//! Bytes spelt as text.

mod base64;
mod collector;
mod digits;
mod escaped;
mod kind;
mod listing;
mod literal;
mod spelling;

pub use kind::Notation;
pub use listing::{is_dump, read_dump};
pub use spelling::{may_be_text, spellings, what_it_could_be};
