//! The messages that clients and rooms exchange, and their encodings.

mod client;
pub(crate) mod colyseus;
mod compact;
mod input;
mod json;
mod reject;
mod server;

use bytes::Bytes;

pub(crate) use client::{ClientMessage, Join, Refused, Request, Via};
pub(crate) use input::{excerpt, from_json};
pub(crate) use json::state as state_json;
pub use reject::{Code, Reject};
pub(crate) use server::{Ack, Heartbeat, Notice, Patch, ServerMessage, Welcome};

/// The version of the protocol, as `join` and `welcome` state it.
pub(crate) const VERSION: u64 = 1;

/// The largest integer that every client reads exactly.
pub(crate) const MAX_SAFE_INTEGER: u64 = (1 << 53) - 1;

/// How one connection's messages are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Json,
    MessagePack,
    Colyseus,
}

impl Encoding {
    pub(crate) fn encode(self, message: &ServerMessage<'_>) -> Bytes {
        match self {
            Encoding::Json => json::encode(message),
            Encoding::MessagePack => compact::encode(message),
            Encoding::Colyseus => colyseus::encode(message),
        }
        .into()
    }

    /// The WebSocket close code after an error with this code, or after a `leave`.
    pub(crate) fn close_code(self, reason: Option<Code>) -> u16 {
        match reason {
            _ if self == Encoding::Colyseus => colyseus::close_code(reason),
            None => 1000,
            Some(Code::RoomUnavailable) => 1012,
            Some(code) if code.is_worth_retrying() => 1013,
            Some(_) => 1008,
        }
    }

    /// Whether a client that mirrored the state in `earlier` can follow patches in this encoding.
    pub(crate) fn can_continue(self, earlier: Encoding) -> bool {
        // Compact patches name entities by handles, which a JSON client never learned.
        self == earlier || self == Encoding::Json
    }
}
