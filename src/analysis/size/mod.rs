//! Where a message's bytes go, and which changes to its schema would save some.

mod advice;
mod candidates;
mod meter;
mod paths;
mod report;
mod tally;

pub use report::SizeReport;
pub use tally::Sizes;
