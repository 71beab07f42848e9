//! Deletes the rooms of kinds that do not last for ever, and keeps those in use from that.

use uuid::Uuid;

use super::{Presence, Registry, clock};
use crate::room::Blueprint;
use crate::store::{RoomHead, StoreError};

/// How far ahead a loaded room is marked as used. After a crash, it expires that much later.
pub(super) const USE_AHEAD_MS: u64 = 10 * 60 * 1000;
const MARKED_AT_ONCE: usize = 500;

impl Registry {
    /// Deletes a room that no server has loaded, if its time is up. Returns whether it was.
    pub(super) async fn delete_if_expired(
        &self,
        kind: &Blueprint,
        head: &RoomHead,
    ) -> Result<bool, StoreError> {
        let has_expired = match (kind.terms.lifetime.unused_ms(), head.used_until_ms) {
            // One with stored state is from before the kind was made temporary.
            _ if kind.is_temporary() => head.version == 0,
            (Some(unused_ms), Some(used_until_ms)) => used_until_ms + unused_ms < clock::wall_ms(),
            _ => false,
        };
        if has_expired {
            self.store.delete_rooms(&[(head.id, head.epoch)]).await?;
        }
        Ok(has_expired)
    }

    pub(super) async fn mark_in_use(&self, rooms: &[Uuid]) -> Result<(), StoreError> {
        let now_ms = clock::wall_ms();
        self.store.mark_used(rooms, now_ms + USE_AHEAD_MS, now_ms + USE_AHEAD_MS / 2).await
    }

    /// Tells the store that a room has left memory.
    pub(super) async fn release(
        &self,
        kind: &Blueprint,
        room_id: Uuid,
        epoch: u64,
    ) -> Result<(), StoreError> {
        if kind.is_temporary() {
            return self.store.delete_rooms(&[(room_id, epoch)]).await;
        }
        // A server that is shutting down frees all its rooms with one write at the end.
        if self.is_draining() {
            return Ok(());
        }
        if kind.terms.lifetime.unused_ms().is_some() {
            self.store.mark_used(&[room_id], clock::wall_ms(), i64::MAX as u64).await?;
        }
        match self.store.leases() {
            Some(leases) => leases.release_room(room_id, epoch).await,
            None => Ok(()),
        }
    }

    /// Deletes one batch of each kind. Returns whether there was any.
    pub(super) async fn delete_expired(&self) -> Result<bool, StoreError> {
        let mut found = false;
        for kind in &self.kinds {
            let Some(unused_ms) = kind.terms.lifetime.unused_ms() else { continue };
            let live = self.statuses().into_iter().filter(|room| room.kind == kind.name);
            for rooms in Vec::from_iter(live.map(|room| room.room_id)).chunks(MARKED_AT_ONCE) {
                self.mark_in_use(rooms).await?;
            }
            let since_ms = clock::wall_ms().saturating_sub(unused_ms);
            let mut unused = self.store.unused_rooms(kind.name, since_ms, &self.node).await?;
            unused.retain(|(room_id, _)| self.presence(*room_id) == Presence::Unloaded);
            if !unused.is_empty() {
                self.store.delete_rooms(&unused).await?;
                found = true;
            }
        }
        Ok(found)
    }
}
