//! Puts a new room in the store.

use std::sync::Arc;

use uuid::Uuid;

use super::activity::Activity;
use super::expiry::USE_AHEAD_MS;
use super::{Registry, clock, store_failed};
use crate::ledger::SessionId;
use crate::protocol::Reject;
use crate::room::{Blueprint, Founding, Made, Room};
use crate::store::{Filing, NewListing, NewRoom};

pub(crate) struct Created {
    pub(crate) room_id: Uuid,
    /// The first players', unless the room was only recorded or was there before.
    pub(crate) seats: Vec<SessionId>,
    /// How many more matchmaking may send.
    pub(crate) open_places: usize,
}

impl Created {
    pub(super) fn without_seats(room_id: Uuid) -> Self {
        Self { room_id, seats: Vec::new(), open_places: 0 }
    }
}

/// What becomes of a room that its rules accept.
pub(crate) enum Keeping {
    Unlisted,
    Listed(Filing),
    /// Nothing: it is made only to see whether they do.
    Trial,
}

impl Registry {
    /// Only records the room. It is set up when it is first loaded.
    pub(super) async fn record(
        &self,
        kind: &Blueprint,
        founding: &Founding,
    ) -> Result<Created, Reject> {
        let room_id =
            self.store.create_room(&new_room(kind, founding)).await.map_err(store_failed)?;
        Ok(Created::without_seats(room_id))
    }

    /// Runs the kind's rules first, so that a refusal leaves nothing behind. Returns the room if it
    /// must stay loaded.
    pub(super) async fn make(
        self: &Arc<Self>,
        kind: Arc<Blueprint>,
        mut founding: Founding,
        keeping: Keeping,
        activity: &Activity,
    ) -> Result<(Created, Option<Box<Room>>), Reject> {
        let (new, config) = (new_room(&kind, &founding), Arc::clone(&self.room_config));
        let is_temporary = kind.is_temporary();
        founding.is_listed = matches!(keeping, Keeping::Listed(_));
        let make = || Room::make(kind, config, founding, clock::now(), rand::make_rng());
        let Made { room, checkpoint, seats, listing } =
            activity.in_room(new.id, "(create)", make)?;
        let filing = match keeping {
            Keeping::Trial => return Ok((Created::without_seats(new.id), None)),
            Keeping::Unlisted => None,
            Keeping::Listed(filing) => Some(filing),
        };
        let mut room = room.map(Box::new);
        let (new_id, stays_loaded, has_checkpoint) = (new.id, room.is_some(), checkpoint.is_some());
        if stays_loaded {
            self.check_space(1)?;
        }
        let open_places = listing.as_ref().map_or(0, |it| it.figures.open_places);
        let storing = self.off_thread(async move |registry| {
            let (node, ahead_ms) = (&registry.node, if stays_loaded { USE_AHEAD_MS } else { 0 });
            let listing = filing.as_ref().zip(listing.as_ref());
            let new = NewRoom {
                holder: stays_loaded.then_some(node),
                used_until_ms: new.used_until_ms.map(|ms| ms + ahead_ms),
                checkpoint: checkpoint.as_deref(),
                listing: listing.map(|(filing, listing)| NewListing {
                    filing,
                    listing,
                    is_temporary,
                    node,
                }),
                ..new
            };
            registry.store.create_room(&new).await
        });
        let room_id = storing.await.map_err(store_failed)?;
        if room_id != new_id {
            return Ok((Created::without_seats(room_id), None));
        }
        if let Some(room) = room.as_mut().filter(|_| has_checkpoint) {
            room.checkpoint_saved();
        }
        Ok((Created { room_id, seats, open_places }, room))
    }
}

fn new_room(kind: &Blueprint, founding: &Founding) -> NewRoom<'static> {
    let now_ms = clock::wall_ms();
    NewRoom {
        id: founding.room_id,
        kind: kind.name,
        owner_id: founding.owner_id,
        one_per_owner: kind.one_per_owner || founding.is_named,
        created_at_ms: now_ms,
        used_until_ms: kind.terms.lifetime.unused_ms().map(|_| now_ms),
        holder: None,
        checkpoint: None,
        listing: None,
    }
}
