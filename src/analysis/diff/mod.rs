//! What differs between two messages: their values first, and apart from that their encoding.

mod align;
mod differ;
mod encoding;
mod report;

pub use differ::{Change, Differ, Operand};
pub use report::DiffPrinter;
