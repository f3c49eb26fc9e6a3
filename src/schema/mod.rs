//! Schemas: `.proto` sources and descriptor sets, linked into one pool with features resolved.

mod ast;
mod descriptor;
mod features;
mod lexer;
mod link;
mod load;
mod lookup;
mod model;
mod options;
mod overrides;
mod parser;
pub mod path;
mod search;
mod validate;

pub use ast::{camel_case, last_component, qualified, snake_case};
pub use load::{Loaded, WellKnown, load};
pub use lookup::Direction;
pub use model::{Enum, FieldDef, Kind, Message, MessageId, Origin, Pool, Special, When};
pub use overrides::Override;
pub use search::declaring_files;
