//! Plays a script in a room, and keeps what one client is sent.

use std::sync::Arc;

use rand::SeedableRng;
use rand::rngs::StdRng;
use serde_json::{Value, json};

use super::mirror::Mirror;
use super::world::Setup;
use crate::protocol::{ClientMessage, Encoding};
use crate::room::{Applicant, Claim, ConnectionId, Identity, JoinRequest, Output, Room, Time};
use crate::testing::memory::{MemoryStore, OWNER_ID, START_MS};

pub(super) const RECORDED: ConnectionId = ConnectionId(0);
pub(super) const OTHER: ConnectionId = ConnectionId(1);

/// One room, and what it sends to one of its two clients.
pub(super) struct Recording {
    pub(super) room: Room,
    encoding: Encoding,
    user_ids: [uuid::Uuid; 2],
    elapsed_ms: u64,
    mirror: Mirror,
    session_token: Option<String>,
    /// Each message's bytes and envelope, and the state after it.
    pub(super) steps: Vec<(Vec<u8>, Value, Mirror)>,
    pub(super) sent: Vec<Value>,
}

impl Recording {
    pub(super) fn new(kind: usize, encoding: Encoding, records_owner: bool) -> Self {
        let Setup { kinds, config } = Setup::new();
        let (stored, time) =
            (MemoryStore::default().claim(), Time { wall_ms: START_MS, steady_ms: 0 });
        let room = Room::open(
            Arc::clone(&kinds[kind]),
            config.into(),
            &stored,
            time,
            StdRng::seed_from_u64(1),
        );
        let guest_id = uuid::Uuid::from_u128(2);
        let mut recording = Self {
            room: room.unwrap(),
            encoding,
            user_ids: if records_owner { [OWNER_ID, guest_id] } else { [guest_id, OWNER_ID] },
            elapsed_ms: 0,
            mirror: Mirror::default(),
            session_token: None,
            steps: Vec::new(),
            sent: Vec::new(),
        };
        recording.join(RECORDED);
        recording.join(OTHER);
        recording
    }

    pub(super) fn join(&mut self, connection: ConnectionId) {
        let applicant = Applicant::new(
            Identity::plain(self.user_ids[connection.0], ["Zoë", "花子 🌸"][connection.0].into()),
            Default::default(),
        );
        let claim = Claim::Token {
            session_token: self.session_token.clone(),
            client_revision: Some(self.mirror.revision),
        };
        self.room
            .join(connection, JoinRequest { applicant, encoding: self.encoding, claim })
            .unwrap();
        self.pass(60);
    }

    pub(super) fn send(&mut self, connection: ConnectionId, message: Value) {
        self.room.receive(
            connection,
            ClientMessage::decode(self.encoding, &self.bytes_of(&message), 16),
        );
        self.sent.push(message);
        self.pass(60);
    }

    fn bytes_of(&self, message: &Value) -> Vec<u8> {
        if self.encoding == Encoding::Json {
            message.to_string().into()
        } else {
            rmp_serde::to_vec(message).unwrap()
        }
    }

    pub(super) fn owner_acts(&mut self, action: &str, args: Value) {
        let connection = if self.user_ids[0] == OWNER_ID { RECORDED } else { OTHER };
        let req_id = format!("r{}", self.sent.len());
        self.send(
            connection,
            json!({ "t": "action", "req_id": req_id, "action": action, "args": args }),
        );
    }

    pub(super) fn pass(&mut self, ms: u64) {
        self.elapsed_ms += ms;
        self.room.advance(Time { wall_ms: START_MS + self.elapsed_ms, steady_ms: self.elapsed_ms });
        while let Some(output) = self.room.poll_output() {
            match output {
                Output::Save(_) => self.room.checkpoint_saved(),
                Output::Send(RECORDED, bytes) => {
                    let message = match self.encoding {
                        Encoding::Json => self.mirror.receive_json(&bytes),
                        _ => self.mirror.receive_message_pack(&bytes),
                    };
                    self.session_token = message["session_token"]
                        .as_str()
                        .map(Into::into)
                        .or(self.session_token.take());
                    self.steps.push((bytes.into(), message, self.mirror.clone()));
                }
                _ => {}
            }
        }
    }
}
