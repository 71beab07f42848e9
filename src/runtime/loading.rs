//! Claims a room in the store and opens it.

use std::sync::Arc;

use uuid::Uuid;

use super::activity::Activity;
use super::errors::unavailable;
use super::{Registry, RoomError, clock, room_not_found, store_failed};
use crate::protocol::{Code, Reject};
use crate::room::{Blueprint, Room, StoredReceipt, StoredRoom};
use crate::store::RoomHead;

/// Losing the race for a room normally shows its winner at the next look.
const CLAIM_ATTEMPTS: usize = 3;

impl Registry {
    /// The room, if it exists and no other server holds it.
    pub(super) async fn find_free(&self, room_id: Uuid) -> Result<RoomHead, RoomError> {
        let head = self.store.find_room(room_id, &self.node).await.map_err(store_failed)?;
        let mut head = head.ok_or_else(room_not_found)?;
        head.held_at.take().map_or(Ok(head), |address| Err(RoomError::Elsewhere(address)))
    }

    /// Succeeds if the room is live here, and never loads it.
    pub(crate) async fn require_live(&self, room_id: Uuid) -> Result<(), RoomError> {
        if self.rooms.contains_key(&room_id) {
            return Ok(());
        }
        self.find_free(room_id).await?;
        Err(Reject::new(Code::RoomNotFound, "the room is not loaded").into())
    }

    pub(super) async fn load(
        self: &Arc<Self>,
        room_id: Uuid,
        activity: &Activity,
    ) -> Result<Box<Room>, RoomError> {
        let (kind, stored) = self.off_thread(async move |it| it.claim(room_id).await).await?;
        let config = Arc::clone(&self.room_config);
        let open = || Room::open(kind, config, &stored, clock::now(), rand::make_rng());
        let room = activity.in_room(room_id, "(load)", open);
        room.map(Box::new).map_err(|cause| self.unopenable(room_id, &cause).into())
    }

    async fn claim(&self, room_id: Uuid) -> Result<(Arc<Blueprint>, StoredRoom), RoomError> {
        for _ in 0..CLAIM_ATTEMPTS {
            let head = self.find_free(room_id).await?;
            // These come before the claim, which would fence a server that can run the room.
            let kind =
                self.kind(&head.kind).map_err(|cause| self.unopenable(room_id, &cause.message))?;
            kind.check_version(head.version).map_err(|cause| self.unopenable(room_id, &cause))?;
            if self.delete_if_expired(kind, &head).await.map_err(store_failed)? {
                continue;
            }
            if kind.terms.lifetime.unused_ms().is_some() {
                self.mark_in_use(&[room_id]).await.map_err(store_failed)?;
            }

            let receipts_since_ms = clock::wall_ms().saturating_sub(StoredReceipt::LIFETIME_MS);
            let claimed = self.store.claim_room(&head, &self.node, receipts_since_ms).await;
            let Some(stored) = claimed.map_err(store_failed)? else { continue };
            tracing::debug!(%room_id, stored.epoch, stored.revision, "room claimed");
            return Ok((Arc::clone(kind), stored));
        }
        Err(unavailable("several servers are contending for the room; connect again").into())
    }

    fn unopenable(&self, room_id: Uuid, cause: &dyn std::fmt::Display) -> Reject {
        self.metrics.room_open_failures.increment(1);
        tracing::error!(%room_id, cause = cause.to_string(), "a stored room cannot be opened");
        unavailable("this server cannot open the room's stored state; its log says why")
    }
}
