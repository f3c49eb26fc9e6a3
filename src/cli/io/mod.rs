//! Files, pipes and the terminal.

pub mod console;
pub mod destination;
pub mod feed;
pub mod input;
mod pipe;
pub mod progress;
pub mod source;
