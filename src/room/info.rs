//! The object that every room's state begins with.

use uuid::Uuid;

use crate::ledger::Key;

crate::record! {
    /// The `room` object. Its two revisions and its time are filled in for each snapshot.
    #[derive(Default)]
    pub(super) struct RoomInfo {
        pub(super) room_id: Uuid,
        pub(super) owner_user_id: Uuid,
        pub(super) created_at_ms: u64,
        pub(super) revision: u64,
        pub(super) server_time_ms: u64,
        pub(super) last_persisted_revision: u64,
        pub(super) kind: Key,
    }
}
