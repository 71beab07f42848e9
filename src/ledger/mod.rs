//! The state of a room: keyed collections of typed entities that know what changed.
//!
//! Writes are provisional until the step that made them is sealed with a revision. Patches,
//! catch-up and stored rows are all read from what sealing recorded.

mod change;
mod collections;
pub(crate) mod created_paths;
mod field;
mod history;
mod macros;
mod schema;
mod session_id;
mod single;
mod table;
mod tracked;

pub(crate) use change::{Audience, Change, Edit, Row, Viewer};
pub use collections::Collections;
pub(crate) use collections::{RowError, Sealed};
pub use field::{Field, Record, Shape, Value};
pub(crate) use schema::{CollectionSchema, Schema, SchemaError};
pub use session_id::SessionId;
pub use single::Single;
pub use table::Table;

/// The key of an entity. Short ones need no allocation.
pub(crate) type Key = compact_str::CompactString;
