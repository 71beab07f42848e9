//! A simulated client that follows the protocol's rules for keeping and resending actions.

use std::collections::VecDeque;

use bytes::Bytes;
use serde_json::Value;
use uuid::Uuid;

use super::Coverage;
use super::mirror::{Mirror, comparable, number, text};
use crate::protocol::Encoding;
use crate::room::ConnectionId;

/// What is on its way to a client. A drop loses it.
pub(super) enum Delivery {
    Message(Bytes),
    /// What a fresh snapshot for this viewer showed at this revision.
    Truth(u64, String),
    Closed,
}

pub(super) struct Unconfirmed {
    pub(super) message: Value,
    /// Its revision in the current epoch, once it is acknowledged.
    acked_at: Option<u64>,
}

pub(super) struct Client {
    pub(super) user_id: Uuid,
    pub(super) encoding: Encoding,
    pub(super) connection: Option<ConnectionId>,
    pub(super) inbox: VecDeque<Delivery>,
    pub(super) mirror: Mirror,
    pub(super) session_token: Option<String>,
    pub(super) unconfirmed: Vec<Unconfirmed>,
    /// Each action that the client has been told is safe, with its revision.
    pub(super) confirmed: Vec<(Value, u64)>,
    pub(super) is_welcomed: bool,
    epoch: u64,
    server_time_ms: u64,
}

impl Client {
    pub(super) fn new(user_id: Uuid) -> Self {
        Self {
            user_id,
            encoding: Encoding::Json,
            connection: None,
            inbox: VecDeque::new(),
            mirror: Mirror::default(),
            session_token: None,
            unconfirmed: Vec::new(),
            confirmed: Vec::new(),
            is_welcomed: false,
            epoch: 0,
            server_time_ms: 0,
        }
    }

    pub(super) fn keep(&mut self, message: Value) {
        self.unconfirmed.push(Unconfirmed { message, acked_at: None });
    }

    pub(super) fn hang_up(&mut self) {
        (self.connection, self.is_welcomed) = (None, false);
        self.inbox.clear();
    }

    /// Handles one delivery, and returns what must be sent again because of it.
    pub(super) fn receive(&mut self, delivery: Delivery, coverage: &mut Coverage) -> Vec<Value> {
        match delivery {
            Delivery::Closed => self.hang_up(),
            Delivery::Truth(revision, snapshot) if revision == self.mirror.revision => {
                let snapshot = comparable(serde_json::from_str(&snapshot).expect("state is JSON"));
                assert_eq!(
                    self.mirror.comparable(),
                    snapshot,
                    "the patched state differs from a snapshot"
                );
                coverage.note("state compared");
            }
            Delivery::Truth(..) => {}
            Delivery::Message(bytes) => {
                let message = match self.encoding {
                    Encoding::Json => self.mirror.receive_json(&bytes),
                    _ => self.mirror.receive_message_pack(&bytes),
                };
                return self.react(&message, coverage);
            }
        }
        Vec::new()
    }

    fn react(&mut self, message: &Value, coverage: &mut Coverage) -> Vec<Value> {
        let answered =
            self.unconfirmed.iter().position(|it| it.message["req_id"] == message["req_id"]);
        match (text(&message["t"]), answered) {
            ("welcome", _) => return self.welcomed(message, coverage),
            ("patch", _) if message["changes"]["shelf"]["bags"]["splice"].is_array() => {
                coverage.note("list spliced")
            }
            ("heartbeat", _) => {
                let time_ms = number(&message["server_time_ms"]);
                assert!(
                    time_ms >= std::mem::replace(&mut self.server_time_ms, time_ms),
                    "time went back"
                );
                let saved = number(&message["last_persisted_revision"]);
                for action in
                    self.unconfirmed.extract_if(.., |it| it.acked_at.is_some_and(|at| at <= saved))
                {
                    self.confirmed
                        .extend(action.acked_at.map(|revision| (action.message, revision)));
                    coverage.note("confirmed by heartbeat");
                }
            }
            ("ack", Some(at)) if message["durable"] == true => {
                self.confirmed
                    .push((self.unconfirmed.remove(at).message, number(&message["revision"])));
            }
            ("ack", Some(at)) if message["stored"] == true => {
                self.unconfirmed[at].acked_at = Some(number(&message["revision"]));
            }
            ("ack" | "reject", Some(at)) => drop(self.unconfirmed.remove(at)),
            _ => {}
        }
        Vec::new()
    }

    fn welcomed(&mut self, welcome: &Value, coverage: &mut Coverage) -> Vec<Value> {
        let is_new_epoch =
            std::mem::replace(&mut self.epoch, number(&welcome["epoch"])) != self.epoch;
        if welcome.get("state").is_none() {
            assert!(!is_new_epoch, "a revision from another epoch was resumed");
            coverage.note("caught up");
        }
        self.is_welcomed = true;
        self.session_token = Some(text(&welcome["session_token"]).into());
        self.server_time_ms = number(&welcome["server_time_ms"]);
        for action in self.unconfirmed.iter_mut().filter(|_| is_new_epoch) {
            action.acked_at.take().inspect(|_| coverage.note("resent after an epoch"));
        }
        self.unconfirmed
            .iter()
            .filter(|it| it.acked_at.is_none())
            .map(|it| it.message.clone())
            .collect()
    }
}
