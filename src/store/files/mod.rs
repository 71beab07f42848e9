//! Files: their registry, their parts, and the bytes that the database holds itself.

#[macro_use]
mod queries;

mod objects;
mod parts;
mod shares;
mod sweeping;

pub(crate) use objects::{Exceeded, FileRow, Quotas};
pub(crate) use parts::PartRow;
pub(crate) use queries::FileStore;
pub(crate) use shares::{MAX_SHARES, Sharing};
