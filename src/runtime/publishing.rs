//! Keeps the directory up to date with this server's listed rooms, many in one statement.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard};
use std::time::Duration;

use tokio::sync::Notify;
use tokio::time::sleep;
use uuid::Uuid;

use crate::locks::lock;
use crate::room::Listing;
use crate::store::{Node, Store};

const BATCH_ROOMS: usize = 1000;
/// Lets changes gather, so that a rush of joins does not compete with checkpoints.
const PAUSE: Duration = Duration::from_millis(20);
const RETRY_PAUSE: Duration = Duration::from_secs(1);

/// The newest of each room. Without the store no room can load, so `limits.live_rooms` bounds it.
#[derive(Default)]
pub(super) struct Unpublished {
    by_room: Mutex<HashMap<Uuid, Listing>>,
    changed: Notify,
}

impl Unpublished {
    fn lock(&self) -> MutexGuard<'_, HashMap<Uuid, Listing>> {
        lock(&self.by_room)
    }

    pub(super) fn add(&self, mut newer: Listing) {
        let mut by_room = self.lock();
        newer.content = newer.content.or(by_room.remove(&newer.room_id).and_then(|it| it.content));
        by_room.insert(newer.room_id, newer);
        self.changed.notify_one();
    }

    fn put_back(&self, older: Listing) {
        let mut by_room = self.lock();
        let newest = by_room.entry(older.room_id).or_insert(Listing { content: None, ..older });
        newest.content = newest.content.take().or(older.content);
    }

    fn take_batch(&self) -> Vec<Listing> {
        self.lock().extract_if(|_, _| true).take(BATCH_ROOMS).map(|(_, it)| it).collect()
    }

    /// Writes one batch. Returns whether the store took it.
    async fn publish(&self, store: &Store, node: &Node) -> bool {
        let mut batch = self.take_batch();
        if batch.is_empty() {
            return true;
        }
        let outcome = store.publish(&batch, node).await;
        match &outcome {
            Ok(busy) => batch.retain(|listing| busy.contains(&listing.room_id)),
            Err(error) => tracing::warn!(%error, "the list of rooms could not be updated"),
        }
        batch.into_iter().for_each(|listing| self.put_back(listing));
        outcome.is_ok()
    }

    pub(super) async fn keep_publishing(&self, store: &Store, node: &Node) {
        loop {
            if self.lock().is_empty() {
                self.changed.notified().await;
            }
            sleep(if self.publish(store, node).await { PAUSE } else { RETRY_PAUSE }).await;
        }
    }
}
