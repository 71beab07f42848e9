//! What a room asks its driver to do.

use bytes::Bytes;
use serde::Serialize;
use uuid::Uuid;

use super::{Attempt, Checkpoint, Order};
use crate::game::Destination;
use crate::protocol::{Code, Reject};

/// The driver's name for a socket. It may be used again once the socket is closed or lost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct ConnectionId(pub(crate) usize);

pub(crate) enum Output {
    Send(ConnectionId, Bytes),
    /// Send a WebSocket ping, and call `pong` when it is answered.
    Ping(ConnectionId),
    /// The room has forgotten the connection. There is no code after a `leave`.
    Close(ConnectionId, Option<Code>),
    /// Answer with `checkpoint_saved` or `checkpoint_failed`; no other comes until then.
    Save(Box<Checkpoint>),
    /// Counts an action by its position in the policy table, if it has one.
    Count(Option<usize>, Outcome),
    /// Logs a rejection, and how many were left out of the log before it.
    Audit(Box<Rejection>, u64),
    /// Answers the grant or question with this ticket.
    Answered(u64, Result<serde_json::Value, Reject>),
    /// Counts ticks that were too late to run.
    TicksSkipped(u64),
    /// Answer with `job_finished`.
    StartJob(Box<Order>),
    /// Its result would be dropped.
    CancelJob(Attempt),
    /// Logs the name of a job, and a rejection of its result that nobody was waiting for.
    Unheard(Box<(String, Reject)>),
    /// Read the room's mail from the store, and answer with `mail_fetched`.
    FetchMail,
    /// The outbox now holds something for that room, which should be told with `expect_mail`.
    Posted(Box<Destination>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Outcome {
    Accepted,
    Rejected,
    Duplicate,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Rejection {
    pub(crate) at_ms: u64,
    pub(crate) actor_user_id: Uuid,
    pub(crate) action: String,
    pub(crate) reason_code: Code,
    pub(crate) message: String,
    pub(crate) room_revision: u64,
}
