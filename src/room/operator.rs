//! What operators see of a room, and can do to it.

use std::collections::VecDeque;

use serde::Serialize;
use serde_json::value::RawValue;
use uuid::Uuid;

use super::{Budget, ConnectionId, Output, Rejection, Room, RoomConfig, RoomInfo, Trigger};
use crate::ledger::Viewer;
use crate::protocol::{self, Patch, Reject, excerpt};

const RECENT_REJECTIONS: usize = 32;
/// How many connections' worth of the log a room may use, however often they reconnect.
const LOG_SHARES: u64 = 4;

pub(super) struct Audit {
    recent: VecDeque<Rejection>,
    logged: Budget,
    unlogged: u64,
}

impl Audit {
    pub(super) fn new(config: &RoomConfig) -> Self {
        Self {
            recent: VecDeque::new(),
            logged: config.rejection_log_budget(LOG_SHARES),
            unlogged: 0,
        }
    }
}

/// The figures that metrics and room listings are made of.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Status {
    pub(crate) room_id: Uuid,
    pub(crate) kind: &'static str,
    pub(crate) owner_user_id: Uuid,
    pub(crate) epoch: u64,
    /// Open connections.
    pub(crate) players: usize,
    #[serde(skip)]
    pub(crate) listed: bool,
    #[serde(skip)]
    pub(crate) is_full: bool,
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
        Status {
            room_id: self.id(),
            kind: self.blueprint.name,
            owner_user_id: self.step.owner_id,
            epoch: self.epoch,
            players: self.sessions.links.len(),
            listed: self.listed,
            is_full: self.sessions.links.len() >= self.config.capacity,
            revision: self.revision,
            last_persisted_revision: self.saving.persisted_revision,
            dirty_persist_failed: self.saving.is_failing(),
            oldest_unpersisted_revision: unsaved.map(|first| first.revision),
            unsaved_since_ms: unsaved.map(|first| first.since_ms),
        }
    }

    pub(crate) fn inspect(&mut self) -> Inspection {
        Inspection {
            status: self.status(),
            state: RawValue::from_string(self.state_json(Viewer::Operator)).expect("state is JSON"),
            recent_rejections: self.audit.recent.iter().rev().cloned().collect(),
        }
    }

    /// A fresh snapshot of the state tree.
    pub(crate) fn state_json(&mut self, viewer: Viewer) -> String {
        self.refresh_info();
        let (schema, to) = (&self.blueprint.schema, self.revision);
        let collections = self.state.collections();
        protocol::state_json(Patch {
            schema,
            viewer,
            from: 0,
            to,
            changes: &collections.snapshot(),
        })
    }

    /// Updates the fields of `room` that only snapshots carry.
    pub(super) fn refresh_info(&mut self) {
        let info = RoomInfo {
            revision: self.revision,
            server_time_ms: self.now_ms(),
            last_persisted_revision: self.saving.persisted_revision,
            ..self.state.info.clone()
        };
        self.state.info.set_untracked(info);
    }

    /// Returns whether the user was there.
    pub(crate) fn kick(&mut self, user_id: Uuid) -> bool {
        let present = self.sessions.has_user(user_id);
        self.dismiss_all(vec![(user_id, Reject::denied("an operator removed you from the room"))]);
        present
    }

    /// Takes a checkpoint if anything is unsaved, without waiting for a debounce or a back-off.
    pub(crate) fn save_now(&mut self) {
        self.saving.hurry(self.step.now_ms, Trigger::Lifecycle);
    }

    pub(super) fn record_rejection(
        &mut self,
        connection: ConnectionId,
        action: &str,
        reject: &Reject,
    ) {
        let Some(link) = self.sessions.links.get_mut(&connection) else { return };
        let now_ms = self.step.now_ms;
        if !(link.logged_rejections.try_spend(now_ms) && self.audit.logged.try_spend(now_ms)) {
            self.audit.unlogged += 1;
            return;
        }
        let rejection = Rejection {
            at_ms: now_ms,
            actor_user_id: link.actor.user_id,
            action: excerpt(action, 64).into(),
            reason_code: reject.code,
            message: reject.message.clone(),
            room_revision: self.revision,
        };
        if self.audit.recent.len() == RECENT_REJECTIONS {
            self.audit.recent.pop_front();
        }
        self.audit.recent.push_back(rejection.clone());
        let unlogged = std::mem::take(&mut self.audit.unlogged);
        self.outputs.push_back(Output::Audit(Box::new(rejection), unlogged));
    }
}
