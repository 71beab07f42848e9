//! What all rooms share: sessions, receipts, timers, and when to send and to save.
//!
//! A [`Room`] has no sockets and no clock. Its driver tells it the time with `advance`, calls
//! the method for whatever happened, and then carries out what `poll_output` yields.

mod actions;
mod blueprint;
mod budget;
mod checkpoint;
mod clock;
mod config;
mod context;
mod deadlines;
mod game;
mod grants;
mod joining;
mod kind;
mod lifecycle;
mod opening;
mod operator;
mod output;
mod permit;
mod player;
mod receipts;
mod saving;
mod seats;
mod sending;
mod sessions;
mod steps;
mod variant;

use std::collections::VecDeque;
use std::sync::Arc;

use uuid::Uuid;

pub(crate) use actions::Awaits;
pub(crate) use blueprint::{Blueprint, DeclarationError};
pub(crate) use budget::Budget;
pub(crate) use checkpoint::{Checkpoint, JournalLine, StoredReceipt, StoredRoom, Trigger};
pub(crate) use clock::Time;
pub(crate) use config::RoomConfig;
pub use context::Context;
pub use grants::Grant;
pub(crate) use grants::GrantRequest;
pub(crate) use joining::{Claim, Identity, JoinRequest};
pub use kind::{Reply, RoomKind, StoredEntity, UpgradeError};
pub(crate) use opening::OpenError;
#[cfg(test)]
pub(crate) use opening::without_nulls;
pub(crate) use operator::Status;
pub(crate) use output::{ConnectionId, Outcome, Output, Rejection};
pub use permit::Permit;
pub use player::{Actor, ConnectionState, Player, Role};
pub(crate) use receipts::fingerprint;
pub(crate) use seats::{Ticket, seat_expired};

pub use crate::ledger::SessionId;
use crate::ledger::{Collections, Key, Single};

crate::record! {
    /// The `room` object. Its two revisions and its time are filled in for each snapshot.
    #[derive(Default)]
    struct RoomInfo {
        room_id: Uuid,
        owner_user_id: Uuid,
        created_at_ms: u64,
        revision: u64,
        server_time_ms: u64,
        last_persisted_revision: u64,
        kind: Key,
    }
}

/// Everything that the ledger tracks.
struct State {
    info: Single<RoomInfo>,
    game: Box<dyn game::Game>,
}

impl State {
    fn collections(&mut self) -> Collections<'_> {
        self.game.collections(&mut self.info)
    }
}

/// One loaded room.
pub(crate) struct Room {
    blueprint: Arc<Blueprint>,
    config: Arc<RoomConfig>,
    epoch: u64,
    revision: u64,
    clock: clock::Clock,
    state: State,
    step: context::Step,
    sessions: sessions::Sessions,
    seats: seats::Seats,
    /// Whether matchmaking may seat strangers here.
    listed: bool,
    sending: sending::Sending,
    saving: saving::Saving,
    stored_receipts: receipts::Receipts,
    /// Kept apart, so that chatter cannot push out the receipt of a purchase.
    unstored_receipts: receipts::Receipts,
    awaiting_commit: VecDeque<actions::AwaitingCommit>,
    audit: operator::Audit,
    phase: lifecycle::Phase,
    outputs: VecDeque<Output>,
}

impl Room {
    fn id(&self) -> Uuid {
        self.step.room_id
    }

    fn now_ms(&self) -> u64 {
        self.step.now_ms
    }

    /// The next thing for the driver to do.
    pub(crate) fn poll_output(&mut self) -> Option<Output> {
        if self.outputs.is_empty() {
            self.send_if_due();
            self.save_if_due();
        }
        let output = self.outputs.pop_front();
        if output.is_none() {
            self.outputs.shrink_to(16);
        }
        output
    }
}
