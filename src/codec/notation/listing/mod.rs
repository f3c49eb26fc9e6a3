//! Rows of an offset and some bytes, as xxd, hexdump, od, Wireshark and debuggers print them.
//!
//! A listing does not say which tool and flags made it. Every style is tried, and one is kept only
//! if its offsets agree exactly with its cells. If those that are left differ, it is refused.

mod cells;
mod read;
mod row;
mod trial;

pub use read::{listings, read, write};
