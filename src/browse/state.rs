//! What the user has opened, chosen and typed. It holds no types, so it outlives a change of them.

use foldhash::HashMap;

use super::level::{Buffer, Index};

/// What makes a row the same one from one drawing to the next.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Key {
    pub buffer: Buffer,
    /// Where its bytes start.
    pub at: usize,
    pub shape: Shape,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Shape {
    #[default]
    Record,
    /// A range that can hold this many.
    Records(usize),
    Field,
    Fields(usize),
    Rest,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Pane {
    #[default]
    Tree,
    Hex,
    Detail,
}

/// What a line that is being typed is for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Question {
    Search,
    Go,
    Type,
    Copy,
    Save,
}

#[derive(Default)]
pub struct State {
    /// The levels that are open unless `toggled` says otherwise.
    pub depth: usize,
    pub toggled: HashMap<Key, bool>,
    /// By the buffer and the start of their level, and whether that is packed.
    pub indexes: HashMap<(Buffer, usize, bool), Index>,
    pub selected: Key,
    /// The byte that the hex pane's cursor is on, in the selected row's buffer.
    pub byte: usize,
    pub pane: Pane,
    /// The first line that each pane shows.
    pub tree_top: usize,
    pub hex_top: usize,
    pub detail_top: usize,
    pub question: Option<(Question, String)>,
    pub query: String,
    pub shows_help: bool,
    /// Shown in place of the status until the next key.
    pub remark: Option<String>,
    /// As `--as` takes them.
    pub overrides: Vec<String>,
}
