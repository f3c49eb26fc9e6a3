//! A `.proto` file from samples. Guesses choose the types, but every value is looked at, so that
//! the schema is true of all of them.

mod observe;
mod print;
mod services;

pub use observe::Inference;
