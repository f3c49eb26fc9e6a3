//! ProtoJSON in both directions, and JSON keyed by field number for data without a schema.

mod lexer;
mod numbered;
mod parse;
mod parse_well_known;
mod pretty;
mod print;
mod print_well_known;
mod scalar;
mod value;

pub use parse::{field_names, parse};
pub use pretty::Pretty;
pub use print::{JsonOptions, JsonPrinter};
pub use value::{Object, put_base64, put_number};
