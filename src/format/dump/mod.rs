//! The annotated hexdump, and its one-row-a-field form. `envelope::listing` reads it back.

mod fields;
mod meaning;
mod print;
mod rows;

pub use fields::FieldsPrinter;
pub use print::DumpPrinter;
pub use rows::{Layout, Rows};
