//! What operators see of a room, and can do to it.

use serde::Serialize;
use serde_json::value::RawValue;
use uuid::Uuid;

use super::steps::Cause;
use super::{Rejection, Room, Trigger};
use crate::ledger::Viewer;
use crate::protocol::Reject;

/// The figures that metrics and room listings are made of.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Status {
    pub(crate) room_id: Uuid,
    pub(crate) kind: &'static str,
    pub(crate) owner_user_id: Uuid,
    pub(crate) epoch: u64,
    /// Open connections.
    pub(crate) players: usize,
    /// By sessions that are connected or may reconnect, and by held seats.
    pub(crate) places_taken: usize,
    pub(crate) capacity: usize,
    pub(crate) locked: bool,
    pub(crate) listed: bool,
    /// How many strangers matchmaking may send.
    #[serde(skip)]
    pub(crate) open_places: usize,
    pub(crate) revision: u64,
    pub(crate) last_persisted_revision: u64,
    pub(crate) dirty_persist_failed: bool,
    pub(crate) oldest_unpersisted_revision: Option<u64>,
    pub(crate) unsaved_since_ms: Option<u64>,
}

#[derive(Serialize)]
pub(crate) struct Inspection {
    #[serde(flatten)]
    pub(crate) status: Status,
    /// With every private collection.
    pub(crate) state: Box<RawValue>,
    /// Newest first.
    pub(crate) recent_rejections: Vec<Rejection>,
}

impl Room {
    pub(crate) fn status(&self) -> Status {
        let unsaved = self.saving.oldest_unsaved();
        let (listed, places_taken) = (self.state.is_listed(), self.places_taken());
        Status {
            room_id: self.state.room_id(),
            kind: self.state.blueprint().name,
            owner_user_id: self.state.owner_id(),
            epoch: self.state.epoch(),
            players: self.links.len(),
            listed,
            places_taken,
            open_places: if listed { self.figures(places_taken).open_places } else { 0 },
            capacity: self.capacity(),
            locked: self.state.door().is_locked(),
            revision: self.state.revision(),
            last_persisted_revision: self.saving.persisted_revision(),
            dirty_persist_failed: self.saving.is_failing(),
            oldest_unpersisted_revision: unsaved.map(|first| first.revision),
            unsaved_since_ms: unsaved.map(|first| first.since_ms),
        }
    }

    pub(crate) fn inspect(&mut self) -> Inspection {
        Inspection {
            status: self.status(),
            state: RawValue::from_string(self.state_json(Viewer::Operator)).expect("state is JSON"),
            recent_rejections: self.audit.newest_first(),
        }
    }

    /// A fresh snapshot of the state tree.
    pub(crate) fn state_json(&mut self, viewer: Viewer) -> String {
        self.state.refresh_info(self.saving.persisted_revision());
        self.state.json(viewer)
    }

    /// Whether it may hold what belongs to others, such as a stake.
    pub(crate) fn is_working(&self) -> bool {
        self.state.door().stays_loaded()
            || self.jobs.has_durable()
            || self.saving.unsaved_messages() > 0
    }

    pub(crate) fn unsaved_actions(&self) -> usize {
        self.saving.unsaved_actions()
    }

    /// Lowers the room's limit on unsaved actions, or with `None` puts it back.
    pub(crate) fn ration_unsaved(&mut self, ration: Option<usize>) {
        self.saving.set_ration(ration);
    }

    pub(crate) fn is_present(&self, user_id: Uuid) -> bool {
        self.sessions.of_user(user_id).any(|session| session.holds_place())
    }

    /// Returns whether the user was there.
    pub(crate) fn kick(&mut self, user_id: Uuid) -> bool {
        let present = self.sessions.has_user(user_id);
        if !self.has_ended() {
            self.state.dismiss(user_id, Reject::denied("an operator removed you from the room"));
            self.finish_step(Cause::Server("SERVER"));
        }
        present
    }

    /// Takes a checkpoint if anything is unsaved, without waiting for a debounce or a back-off.
    pub(crate) fn save_now(&mut self) {
        self.saving.hurry(self.state.now_ms(), Trigger::Lifecycle);
    }
}
