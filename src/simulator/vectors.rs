//! Records `web/client/vectors.json`, against which other clients can be tested, and checks that
//! the server still says exactly that. `UPDATE_VECTORS=1` rewrites the file.

use std::sync::Arc;

use rand::SeedableRng;
use rand::rngs::StdRng;
use serde_json::{Value, json};

use super::mirror::Mirror;
use super::world::Setup;
use crate::protocol::{ClientMessage, Code, Encoding, Reject};
use crate::room::{Claim, ConnectionId, Identity, JoinRequest, Output, Room, Time};
use crate::testing::memory::{MemoryStore, OWNER_ID, START_MS};

const RECORDED: ConnectionId = ConnectionId(0);
const OTHER: ConnectionId = ConnectionId(1);

/// One room, and what it sends to one of its two clients.
struct Recording {
    room: Room,
    encoding: Encoding,
    user_ids: [uuid::Uuid; 2],
    elapsed_ms: u64,
    mirror: Mirror,
    session_token: Option<String>,
    /// Each message's bytes and envelope, and the state after it.
    steps: Vec<(Vec<u8>, Value, Mirror)>,
    sent: Vec<Value>,
}

impl Recording {
    fn new(kind: usize, encoding: Encoding, records_owner: bool) -> Self {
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

    fn join(&mut self, connection: ConnectionId) {
        let identity = Identity {
            expires_ms: u64::MAX,
            user_id: self.user_ids[connection.0],
            display_name: ["Zoë", "花子 🌸"][connection.0].into(),
        };
        let claim = Claim::Token {
            session_token: self.session_token.clone(),
            client_revision: Some(self.mirror.revision),
        };
        self.room
            .join(connection, JoinRequest { identity, encoding: self.encoding, claim })
            .unwrap();
        self.pass(60);
    }

    fn send(&mut self, connection: ConnectionId, message: Value) {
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

    fn owner_acts(&mut self, action: &str, args: Value) {
        let connection = if self.user_ids[0] == OWNER_ID { RECORDED } else { OTHER };
        let req_id = format!("r{}", self.sent.len());
        self.send(
            connection,
            json!({ "t": "action", "req_id": req_id, "action": action, "args": args }),
        );
    }

    fn pass(&mut self, ms: u64) {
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

fn house(room: &mut Recording) {
    room.owner_acts("MOVE_AVATAR", json!({ "target_x": 3, "target_y": 2, "input_seq": 1 }));
    room.owner_acts("PURCHASE", json!({ "item_id": "seed", "quantity": 1 }));
    room.owner_acts("PLANT_SEED", json!({ "tile_id": "tile_5_5", "item_id": "seed" }));
    room.owner_acts("HARVEST", json!({ "tile_id": "tile_5_5" }));
    room.owner_acts("EMOTE", json!({ "emote_id": "wave" }));
    room.owner_acts("CHAT", json!({ "text": "<b>héllo</b> 👋" }));
    room.room.disconnect(RECORDED, None);
    room.pass(1500);
    room.join(RECORDED);
    room.owner_acts("HARVEST", json!({ "tile_id": "tile_5_5" }));
    room.send(OTHER, json!({ "t": "leave" }));
}

fn watch(room: &mut Recording) {
    room.owner_acts(
        "QUEUE_ADD",
        json!({ "url": "https://videos.example/a.webm", "title": "A", "duration_ms": 90_000 }),
    );
    room.owner_acts("PLAY", json!({}));
    room.owner_acts("SEEK", json!({ "progress_ms": 1500.5, "play": false }));
    room.owner_acts("NEXT", json!({}));
    room.send(RECORDED, json!({ "t": "ping", "client_time_ms": 1_800_000_000_123_u64 }));
    room.room.begin_closing(Reject::new(Code::RoomUnavailable, "the server is shutting down"));
    room.pass(0);
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// One step or message to a line.
fn lines(items: impl Iterator<Item = String>) -> String {
    format!("[\n{}\n]", items.collect::<Vec<_>>().join(",\n"))
}

#[test]
fn the_published_vectors_are_what_the_server_sends() {
    let scripts: [(_, _, _, fn(&mut Recording)); 3] = [
        ("a house, as its owner", 0, true, house),
        ("a house, as a guest", 0, false, house),
        ("a watch room", 1, true, watch),
    ];
    let mut sent = vec![
        json!({ "t": "join", "v": 1, "token": "a.b.c", "session_token": "s", "client_revision": 70_000 }),
    ];
    let sessions = lines(scripts.into_iter().map(|(name, kind, records_owner, script)| {
        let [json, packed] = [Encoding::Json, Encoding::MessagePack].map(|encoding| {
            let mut recording = Recording::new(kind, encoding, records_owner);
            script(&mut recording);
            recording
        });
        assert_eq!(json.steps.len(), packed.steps.len());
        sent.extend(json.sent.into_iter().filter(|_| records_owner));
        let steps = json.steps.iter().zip(&packed.steps).map(|((_, message, mirror), (bytes, _, packed_mirror))| {
            assert_eq!((&mirror.state, mirror.revision), (&packed_mirror.state, packed_mirror.revision));
            json!({ "json": message, "msgpack": hex(bytes), "state": mirror.state, "revision": mirror.revision }).to_string()
        });
        format!(r#"{{"name":"{name}","steps":{}}}"#, lines(steps))
    }));
    let client_message = |message: &Value| {
        json!({ "json": message, "msgpack": hex(&rmp_serde::to_vec(message).unwrap()) }).to_string()
    };
    let recorded = format!(
        "{{\"sessions\":{sessions},\n\"client_messages\":{}}}\n",
        lines(sent.iter().map(client_message))
    );

    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/web/client/vectors.json");
    if std::env::var_os("UPDATE_VECTORS").is_some() {
        std::fs::write(path, &recorded).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).unwrap() == recorded,
        "the server's messages differ from {path}"
    );
}
