//! Deletes a room on request.
//!
//! The store goes first, so nobody hears of an end that could be undone, and the room need not
//! open. A copy in memory cannot write from then on, since a checkpoint needs the room's row.

use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::errors::unavailable;
use super::{Registry, RoomError, room_not_found, store_failed};
use crate::protocol::{Code, Reject};
use crate::store::Removal;

/// Each further attempt needs the room to have been loaded anew in between.
const ATTEMPTS: usize = 3;
/// Only a stalled thread takes this long to drop a room.
const DROP_TIMEOUT: Duration = Duration::from_secs(2);

/// Who wants a room deleted.
#[derive(Clone, Copy, PartialEq, Debug, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Remover {
    /// May not destroy what the room holds for others.
    Owner,
    Operator,
}

/// What to do about another server that has the room loaded.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Holder {
    Ask,
    /// It does not answer, and finds out from the store.
    Bypass,
}

impl Registry {
    pub(crate) async fn remove_room(
        self: &Arc<Self>,
        room_id: Uuid,
        by: Remover,
        holder: Holder,
    ) -> Result<(), RoomError> {
        let registry = Arc::clone(self);
        // A task of its own, so that a caller who hangs up leaves no copy of a deleted room running.
        let removal = tokio::spawn(async move {
            let was_there = registry.remove_stored(room_id, by, holder).await?;
            // Also if it was not: the answer to an earlier attempt's commit may have been lost.
            registry.drop_copy(room_id, by).await;
            if was_there { Ok(()) } else { Err(room_not_found().into()) }
        });
        removal.await.unwrap_or_else(|_| Err(unavailable("the server stopped; try again").into()))
    }

    async fn remove_stored(
        self: &Arc<Self>,
        room_id: Uuid,
        by: Remover,
        holder: Holder,
    ) -> Result<bool, RoomError> {
        let spares_working = by == Remover::Owner;
        for _ in 0..ATTEMPTS {
            let head = self.store.find_room(room_id, &self.node).await.map_err(store_failed)?;
            let Some(head) = head else { return Ok(false) };
            if let (Some(address), Holder::Ask) = (&head.held_at, holder) {
                return Err(RoomError::Elsewhere(address.clone()));
            }
            // The store knows nothing of a temporary room's work, or of what is not saved yet.
            if spares_working
                && self.rooms.contains_key(&room_id)
                && self.with_room(room_id, |room| room.is_working()).await?
            {
                return Err(still_working().into());
            }
            match self.store.remove_room(&head, spares_working).await.map_err(store_failed)? {
                Removal::Removed => {
                    tracing::info!(%room_id, kind = head.kind, ?by, "a room was deleted");
                    return Ok(true);
                }
                Removal::Working => return Err(still_working().into()),
                Removal::Outdated => {}
            }
        }
        Err(unavailable("several servers are contending for the room; try again").into())
    }

    /// Sends away the clients of a room that the store no longer has, if it is loaded here.
    pub(crate) async fn drop_copy(&self, room_id: Uuid, by: Remover) {
        let why = match by {
            Remover::Owner => "the room's owner deleted it",
            Remover::Operator => "an operator deleted the room",
        };
        let reason = Reject::new(Code::RoomEnded, why);
        let gone = self.rooms.get(&room_id).map(|live| live.mailbox.post_deletion(reason));
        let Some(gone) = gone else { return };
        if tokio::time::timeout(DROP_TIMEOUT, gone).await.is_err() {
            tracing::warn!(%room_id, "a deleted room stays in memory while its thread is stalled");
        }
    }
}

fn still_working() -> Reject {
    Reject::precondition("the room holds a stake, or has jobs or messages under way; try later")
}
