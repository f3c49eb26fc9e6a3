//! Views with a line for each record: JSON Lines, and the table of `list`.

mod calls;
mod line;
pub mod preview;
mod table;
mod view;

pub use table::ListView;
pub use view::RecordsView;
