//! What passes between a room and the store.

use uuid::Uuid;

use super::{Sent, Settled};
use crate::game::{JournalLine, Storage};
use crate::ledger::Row;

/// Why a checkpoint was taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Trigger {
    Debounce,
    Critical,
    Lifecycle,
    Periodic,
    Retry,
}

impl Trigger {
    pub(super) fn of_action(storage: Storage) -> Option<Self> {
        match storage {
            Storage::Never => None,
            Storage::Debounced => Some(Self::Debounce),
            Storage::Critical => Some(Self::Critical),
        }
    }
}

/// Everything that a room has not yet seen committed. Writing it twice does no harm.
#[derive(Clone, Debug)]
pub(crate) struct Checkpoint {
    pub(crate) room_id: Uuid,
    pub(crate) owner_id: Uuid,
    /// It may commit only while this is still the room's epoch in the store.
    pub(crate) epoch: u64,
    /// The rows are the changes since this revision, so the store must have reached it.
    pub(crate) base_revision: u64,
    pub(crate) revision: u64,
    pub(crate) version: u32,
    /// The room is deleted in the same transaction. Its journal stays.
    pub(crate) ends: bool,
    pub(crate) trigger: Trigger,
    pub(crate) rows: Vec<Row>,
    pub(crate) journal: Vec<JournalLine>,
    pub(crate) receipts: Vec<StoredReceipt>,
    pub(super) sent: Vec<Sent>,
    pub(super) settled: Vec<Settled>,
    /// Whether the room must be loaded again if its server stops. `None` if that has not changed.
    pub(crate) has_work: Option<bool>,
}

impl Checkpoint {
    /// The messages to add to a store that has reached `revision`. Adding the others again would
    /// bring back those that have been delivered since an attempt whose answer was lost.
    pub(crate) fn sent_after(&self, revision: u64) -> impl Iterator<Item = &Sent> {
        self.sent.iter().filter(move |it| it.revision > revision)
    }

    pub(crate) fn settled_after(&self, revision: u64) -> impl Iterator<Item = &Settled> {
        self.settled.iter().filter(move |it| it.revision > revision)
    }

    /// How many database rows it writes.
    pub(crate) fn size(&self) -> usize {
        let of_outbox = self.sent.len() + self.settled.len();
        1 + self.rows.len() + self.journal.len() + self.receipts.len() + of_outbox
    }
}

/// The proof that a request was applied. `revision` identifies it within its room.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct StoredReceipt {
    pub(crate) revision: u64,
    pub(crate) at_ms: u64,
    /// [`Self::GRANTOR`] if `req_id` is a grant's ID.
    pub(crate) user_id: Uuid,
    pub(crate) req_id: String,
    pub(crate) fingerprint: i64,
    /// JSON, or a rejection in its stored form.
    pub(crate) result: Option<String>,
}

impl StoredReceipt {
    /// No token maps to this user.
    pub(crate) const GRANTOR: Uuid = Uuid::max();
    /// Stands for the server code that asks questions.
    pub(crate) const ASKER: Uuid = Uuid::from_u128(u128::MAX - 1);
    /// How many of each user's newest receipts are honoured.
    pub(crate) const PER_USER: usize = 1000;
    /// A day, and an hour for clocks that disagree.
    pub(crate) const LIFETIME_MS: u64 = 25 * 60 * 60 * 1000;
}

/// A room as the store hands it over.
#[derive(Clone, Debug)]
pub(crate) struct StoredRoom {
    pub(crate) id: Uuid,
    pub(crate) owner_id: Uuid,
    pub(crate) created_at_ms: u64,
    pub(crate) epoch: u64,
    pub(crate) revision: u64,
    /// 0 until the first checkpoint, and always for a temporary room.
    pub(crate) version: u32,
    pub(crate) rows: Vec<Row>,
    /// Oldest first.
    pub(crate) receipts: Vec<StoredReceipt>,
    /// How many of its messages are in the outbox.
    pub(crate) messages_waiting: usize,
    pub(crate) is_listed: bool,
}

impl StoredRoom {
    /// A room in its first epoch, of which nothing is stored.
    pub(crate) fn blank(id: Uuid, owner_id: Uuid, created_at_ms: u64) -> Self {
        Self {
            id,
            owner_id,
            created_at_ms,
            epoch: 1,
            revision: 0,
            version: 0,
            rows: Vec::new(),
            receipts: Vec::new(),
            messages_waiting: 0,
            is_listed: false,
        }
    }
}
