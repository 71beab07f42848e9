//! The state of a room: keyed collections of typed entities that know what changed.
//!
//! Writes are provisional until the step that made them is sealed with a revision. Patches,
//! catch-up and stored rows are all read from what sealing recorded.

mod align;
mod change;
mod choice;
mod collections;
pub(crate) mod created_paths;
mod elements;
mod field;
mod history;
mod map_key;
mod numbering;
mod outline;
mod part;
mod recent;
mod record;
mod schema;
mod session_id;
mod shape;
mod single;
mod storing;
mod table;
#[cfg(test)]
mod tests;
mod tracked;
mod value;

pub(crate) use change::{Audience, Change, Edit, Row, Viewer};
pub use choice::{SnakeCase, all_differ};
pub use collections::Collections;
pub(crate) use collections::{RowError, Sealed};
pub(crate) use elements::{Elements, Removed};
pub use field::{Field, Record};
pub use map_key::{KeyText, MapKey};
pub use outline::{Outline, Outlined};
pub(crate) use part::Part;
pub(crate) use schema::{CollectionSchema, Schema, SchemaError};
pub use session_id::SessionId;
pub(crate) use shape::Integer;
pub use shape::Shape;
pub use single::Single;
pub(crate) use storing::is_storing;
pub use table::Table;
pub use value::Value;

/// The key of an entity. Short ones need no allocation.
pub(crate) type Key = compact_str::CompactString;
