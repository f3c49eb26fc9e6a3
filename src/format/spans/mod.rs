//! JSON Lines for other programs: one object for each field, fault and run of unread bytes.

mod print;
mod view;

pub use view::SpansView;
