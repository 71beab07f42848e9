//! What a room asks its driver to do.

use bytes::Bytes;
use serde::Serialize;
use uuid::Uuid;

use super::Checkpoint;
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
