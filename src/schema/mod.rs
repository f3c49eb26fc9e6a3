//! Schemas: `.proto` sources and descriptor sets, linked into one pool with features resolved.

mod ast;
mod built_in;
mod descriptor;
mod features;
mod lexer;
mod link;
mod load;
mod lookup;
mod model;
mod names;
mod option_names;
mod options;
mod overrides;
mod parser;
mod path;
mod reserved;
mod search;
mod unit;
mod validate;

pub use load::{Ingredients, Loaded, WellKnown, load};
pub use model::{Enum, FieldDef, Kind, Message, MessageId, Origin, Pool, Special, When};
pub use names::{camel_case, last_component, snake_case};
pub use overrides::{Override, WrappedAs};
pub use path::{FieldName, FieldPath, Step, Subscript};
pub use search::declaring_files;
