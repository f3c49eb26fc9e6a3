//! Protoscope: the lossless, editable text for any bytes at all.

mod number;
mod parse;
mod print;
pub mod wrappers;

pub use parse::parse;
pub use print::{ProtoscopePrinter, put_hex_lines};
