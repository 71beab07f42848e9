//! Messages between rooms, as they pass between a room and the store.
//!
//! A message is a row of the outbox. The sender's checkpoint adds it, and the receiver's removes it
//! together with its effect. Only the server that holds the receiver reads it, and only while all
//! that it read before is committed. So none is applied twice, and no room keeps a list of them.

use crate::game::{Letter, Sender};
use crate::protocol::Reject;

/// A message for the outbox.
#[derive(Clone, Debug)]
pub(crate) struct Sent {
    pub(crate) revision: u64,
    pub(crate) at_ms: u64,
    pub(crate) letter: Letter,
}

/// A message from the outbox.
#[derive(Clone, Debug)]
pub(crate) struct Incoming {
    pub(crate) position: u64,
    pub(crate) at_ms: u64,
    pub(crate) sender: Sender,
    pub(crate) name: String,
    pub(crate) body: String,
    /// Present if the message is the reader's own, and has come back.
    pub(crate) refusal: Option<Reject>,
}

/// What one look at the outbox shows of a room.
#[derive(Clone, Debug)]
pub(crate) struct Mail {
    /// Oldest first, and at most [`Self::BATCH`].
    pub(crate) incoming: Vec<Incoming>,
    /// How many of the messages that the room sent are still there.
    pub(crate) waiting: usize,
}

impl Mail {
    pub(crate) const BATCH: usize = 256;
}

/// What a room has made of a message.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Fate {
    Applied,
    Refused(Reject),
    /// It has come back, and the kind has no hook for that.
    Dropped,
    /// It has come back, and the room cannot take it yet.
    Postponed {
        until_ms: u64,
        why: Reject,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Settled {
    pub(crate) revision: u64,
    pub(crate) position: u64,
    pub(crate) sender_id: uuid::Uuid,
    pub(crate) fate: Fate,
}
