//! What the rest of the server hands to a store, and gets back.

use serde::Serialize;
use uuid::Uuid;

use super::Node;
use super::directory::NewListing;
use crate::room::Checkpoint;

/// How many calls of `Store::save` PostgreSQL can run at once. One commits while the next is
/// sent. More only make the batches smaller, which costs the database more for each row.
pub(super) const CONCURRENT_SAVES: u32 = 2;
/// How many old rows one round of clean-up deletes.
pub(super) const CLEAN_UP_BATCH: i64 = 2000;

/// How many expired rooms one round deletes.
pub(super) const EXPIRY_BATCH: i64 = 100;

/// What a store is opened for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// It is created and migrated as needed, and no other server may have the embedded one.
    Serve,
    /// The same, but a server may be running.
    Migrate,
    /// It must exist, and its schema is left as it is.
    Secrets,
}

pub(crate) struct PostgresOptions<'a> {
    pub(crate) url: &'a str,
    pub(crate) replica_url: Option<&'a str>,
    pub(crate) pool_size: u32,
}

pub(crate) struct NewRoom<'a> {
    pub(crate) id: Uuid,
    pub(crate) kind: &'static str,
    pub(crate) owner_id: Uuid,
    pub(crate) one_per_owner: bool,
    pub(crate) created_at_ms: u64,
    /// For a kind that does not last for ever.
    pub(crate) used_until_ms: Option<u64>,
    /// The server that has it loaded already, in epoch 1.
    pub(crate) holder: Option<&'a Node>,
    /// Written in the same transaction.
    pub(crate) checkpoint: Option<&'a Checkpoint>,
    pub(crate) listing: Option<NewListing<'a>>,
}

/// What must be known of a room before claiming it.
pub(crate) struct RoomHead {
    pub(crate) id: Uuid,
    pub(crate) kind: String,
    pub(crate) epoch: u64,
    pub(crate) version: u32,
    /// `None` if it cannot expire now, as while it has durable jobs.
    pub(crate) used_until_ms: Option<u64>,
    /// The address of another server whose lease covers the room.
    pub(crate) held_at: Option<String>,
}

/// What became of one checkpoint in a committed batch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Written {
    Saved,
    /// The room has been loaded again since, or the store has gone back to an older state of it.
    /// This copy of the room must never write.
    Fenced,
    /// An earlier attempt still holds the room's lock.
    Busy,
}

pub(crate) struct GrantRecord {
    pub(crate) room_id: Uuid,
    pub(crate) content: String,
    pub(crate) applied: bool,
    /// The room's stored revision, read together with `applied`; `None` if the room is gone.
    pub(crate) room_revision: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Renewal {
    Unbroken,
    /// There was a gap not long ago, in which another server may have taken rooms.
    Interrupted,
    /// Another process has renewed under this ID since this one last did.
    Contested,
}

#[derive(Serialize)]
pub(crate) struct NodeListing {
    pub(crate) node_id: String,
    pub(crate) address: String,
    pub(crate) live: bool,
    pub(super) renewed_ms_ago: i64,
}
