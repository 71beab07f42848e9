//! Rooms as the store knows them, whether or not they are loaded.

use serde::Serialize;
use uuid::Uuid;

#[derive(Serialize)]
pub(crate) struct RoomRecord {
    pub(crate) room_id: Uuid,
    pub(crate) kind: String,
    pub(crate) owner_user_id: Uuid,
    #[serde(skip)]
    pub(crate) one_per_owner: bool,
    pub(super) created_at_ms: i64,
    pub(super) last_persisted_revision: i64,
    /// The live server that has it loaded. The embedded store does not know.
    pub(crate) node_id: Option<String>,
}

/// One page of rooms, in the order of their IDs.
#[derive(Clone, Copy)]
pub(crate) struct RoomQuery<'a> {
    /// The lowest ID that is wanted.
    pub(crate) from: Uuid,
    pub(crate) owner_id: Option<Uuid>,
    /// Asks for loaded rooms only, and names this server's for a store that has no leases.
    pub(crate) loaded: Option<&'a [Uuid]>,
    pub(crate) limit: u32,
}

/// What became of a request to delete a room.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Removal {
    Removed,
    /// It has been loaded again or deleted since it was looked up.
    Outdated,
    /// It stays loaded, has durable jobs, or has sent messages that may yet come back.
    Working,
}

/// Whether the room `$1` may hold what belongs to others.
pub(super) const IS_WORKING: &str = "
    SELECT EXISTS (SELECT 1 FROM working_rooms WHERE room_id = $1)
        OR EXISTS (SELECT 1 FROM outbox WHERE sender_id = $1)";
