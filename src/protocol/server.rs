//! What the server sends.

use serde::Serialize;
use serde_json::{Number, Value};

use super::{Code, Reject, Via};
use crate::ledger::{Change, Schema, Viewer};

pub(crate) enum ServerMessage<'a> {
    /// With a snapshot, unless the client resumes.
    Welcome(Welcome<'a>, Option<Patch<'a>>),
    Patch(Patch<'a>),
    Heartbeat(Heartbeat),
    Notice(&'a Notice),
}

#[derive(Serialize)]
#[serde(tag = "t", rename = "welcome")]
pub(crate) struct Welcome<'a> {
    pub(crate) v: u64,
    pub(crate) session_id: &'a str,
    pub(crate) session_token: &'a str,
    pub(crate) epoch: u64,
    pub(crate) revision: u64,
    pub(crate) server_time_ms: u64,
    pub(crate) max_message_bytes: usize,
}

/// The way from one revision to another, as one viewer may see it.
#[derive(Clone, Copy)]
pub(crate) struct Patch<'a> {
    pub(crate) schema: &'a Schema,
    pub(crate) viewer: Viewer,
    pub(crate) from: u64,
    pub(crate) to: u64,
    pub(crate) changes: &'a [Change<'a>],
}

impl<'a> Patch<'a> {
    pub(super) fn visible(self) -> impl Iterator<Item = &'a Change<'a>> {
        self.changes.iter().filter(move |change| self.viewer.sees(change.audience))
    }
}

#[derive(Clone, Copy, Serialize)]
#[serde(tag = "t", rename = "heartbeat")]
pub(crate) struct Heartbeat {
    pub(crate) server_time_ms: u64,
    pub(crate) revision: u64,
    pub(crate) last_persisted_revision: u64,
}

/// The messages that are the same map in JSON and MessagePack.
#[derive(Serialize)]
#[serde(tag = "t", rename_all = "snake_case")]
pub(crate) enum Notice {
    Ack(Ack),
    Reject {
        #[serde(skip)]
        via: Via,
        #[serde(skip_serializing_if = "Option::is_none")]
        req_id: Option<String>,
        code: Code,
        message: String,
        revision: u64,
    },
    Event {
        name: &'static str,
        data: Value,
    },
    Pong {
        client_time_ms: Number,
        server_time_ms: u64,
    },
    /// The next `count` frames make one message.
    Pieces {
        count: usize,
    },
    Error {
        code: Code,
        message: String,
        retry: bool,
    },
}

impl Notice {
    /// The last message before a socket closes.
    pub(crate) fn error(Reject { code, message }: Reject) -> Self {
        Self::Error { code, message, retry: code.is_worth_retrying() }
    }
}

#[derive(Serialize)]
pub(crate) struct Ack {
    #[serde(skip)]
    pub(crate) via: Via,
    pub(crate) req_id: String,
    pub(crate) revision: u64,
    pub(crate) stored: bool,
    pub(crate) durable: bool,
    pub(crate) server_time_ms: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) result: Option<Value>,
}
