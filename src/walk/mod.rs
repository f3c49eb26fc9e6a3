//! The two traversals: wire order with offsets, and the merged view that a parser would see.
//! Neither builds a tree.

mod context;
mod index;
mod locate;
mod maps;
mod merged;
mod ordered;
mod select;

pub use context::{Basis, Context, Item, Scope};
pub use index::{by_number, field_at};
pub use locate::{offset_in_words, path_to, put_key};
pub use maps::{Duplicates, pair};
pub use merged::{Entry, Level, Merger, time_of};
pub use ordered::{Report, Visitor, Walker, validate};
pub use select::{Hit, Mode, Selector};
