//! One room's rows in memory, kept by the same rules as the real stores.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::SeedableRng;
use rand::rngs::StdRng;
use serde_json::Value;
use uuid::Uuid;

use crate::game::{JournalLine, Letter};
use crate::ledger::{Key, Row};
use crate::protocol::Reject;
use crate::room::{
    Blueprint, Checkpoint, Founding, Listing, Made, OpenError, Room, RoomConfig, StoredReceipt,
    StoredRoom, Time,
};

pub(crate) const ROOM_ID: Uuid = Uuid::from_u128(0x0001_0000);
pub(crate) const OWNER_ID: Uuid = Uuid::from_u128(1);
pub(crate) const START_MS: u64 = 1_800_000_000_000;

#[derive(Default)]
pub(crate) struct MemoryStore {
    pub(crate) epoch: u64,
    pub(crate) revision: u64,
    version: u32,
    pub(crate) is_deleted: bool,
    pub(crate) is_listed: bool,
    pub(crate) listing: Option<String>,
    pub(crate) rows: BTreeMap<(Key, Key), Row>,
    pub(crate) journal: BTreeMap<(u64, u32), JournalLine>,
    pub(crate) receipts: BTreeMap<u64, StoredReceipt>,
    pub(crate) outbox: Vec<Letter>,
    /// Whether the room must be loaded again if its server stops.
    pub(crate) has_work: bool,
}

impl MemoryStore {
    /// Creates the room the way that a server does, and loads it.
    pub(crate) fn create(
        &mut self,
        kind: &Arc<Blueprint>,
        config: &Arc<RoomConfig>,
        options: Value,
        time: Time,
    ) -> Result<Room, Reject> {
        if kind.is_made_at_once || self.is_listed {
            let founding = Founding {
                options,
                is_listed: self.is_listed,
                ..Founding::plain(ROOM_ID, OWNER_ID)
            };
            let Made { mut room, checkpoint, listing, .. } = Room::make(
                Arc::clone(kind),
                Arc::clone(config),
                founding,
                time,
                StdRng::seed_from_u64(0),
            )?;
            self.epoch = room.is_some().into();
            self.list(listing);
            if checkpoint.is_some_and(|checkpoint| self.save(&checkpoint)) {
                room.iter_mut().for_each(Room::checkpoint_saved);
            }
            if let Some(room) = room {
                return Ok(room);
            }
        }
        Ok(self.open(kind, config, time).expect("a new room opens"))
    }

    pub(crate) fn open(
        &mut self,
        kind: &Arc<Blueprint>,
        config: &Arc<RoomConfig>,
        time: Time,
    ) -> Result<Room, OpenError> {
        let stored = self.claim();
        Room::open(
            Arc::clone(kind),
            Arc::clone(config),
            &stored,
            time,
            StdRng::seed_from_u64(stored.epoch),
        )
    }

    pub(crate) fn list(&mut self, change: Option<Listing>) {
        self.listing = change.and_then(|it| it.content).or(self.listing.take());
    }

    pub(crate) fn claim(&mut self) -> StoredRoom {
        self.epoch += 1;
        StoredRoom {
            id: ROOM_ID,
            owner_id: OWNER_ID,
            created_at_ms: START_MS,
            epoch: self.epoch,
            revision: self.revision,
            version: self.version,
            rows: self.rows.values().cloned().collect(),
            receipts: self.receipts.values().cloned().collect(),
            messages_waiting: self.outbox.len(),
            is_listed: self.is_listed,
        }
    }

    /// Returns false if the checkpoint is fenced, or a newer one came first.
    pub(crate) fn save(&mut self, checkpoint: &Checkpoint) -> bool {
        if checkpoint.epoch != self.epoch || checkpoint.revision < self.revision || self.is_deleted
        {
            return false;
        }
        self.outbox.extend(checkpoint.sent_after(self.revision).map(|it| it.letter.clone()));
        (self.revision, self.version) = (checkpoint.revision, checkpoint.version);
        for row in &checkpoint.rows {
            let key = (row.collection.clone(), row.key.clone());
            match row.state {
                Some(_) => self.rows.insert(key, row.clone()),
                None => self.rows.remove(&key),
            };
        }
        for line in &checkpoint.journal {
            self.journal.entry((line.revision, line.line)).or_insert_with(|| line.clone());
        }
        for receipt in &checkpoint.receipts {
            self.receipts.entry(receipt.revision).or_insert_with(|| receipt.clone());
        }
        self.is_deleted = checkpoint.ends;
        self.has_work = !checkpoint.ends && checkpoint.has_work.unwrap_or(self.has_work);
        true
    }
}
