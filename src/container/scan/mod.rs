//! Finds messages at unknown offsets in anything.

mod framing;
mod level;
mod locate;
mod pattern;
mod search;
mod sieve;
mod sqlite;
mod weigh;

pub use framing::Scan;
pub use search::glance;
