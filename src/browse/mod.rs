//! The interactive browser. `state.rs` is what the user has done, `tree.rs` the rows that come of
//! that, `actions.rs` what each key does, and `draw.rs` the screen.

mod actions;
mod describe;
mod draw;
mod level;
mod prompt;
mod seek;
mod session;
mod state;
mod terminal;
mod tree;

pub use terminal::{browse, restore_terminal};

#[cfg(test)]
mod screens;
