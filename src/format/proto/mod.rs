//! The `.proto` language, printed from descriptors.

mod files;
mod options;
mod print;
mod symbols;

pub use files::Files;
pub use print::{Comment, Comments, print_file};
pub use symbols::Symbols;
