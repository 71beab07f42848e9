//! The simulated machine: it drives real rooms the way that their tasks do.

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::Value;
use uuid::Uuid;

use super::client::{Client, Delivery};
use super::vault::Vault;
use super::{Coverage, scripts};
use crate::kinds::house::{Catalog, House};
use crate::kinds::watch::{Watch, WatchConfig};
use crate::ledger::Viewer;
use crate::protocol::{ClientMessage, Encoding};
use crate::room::{
    Applicant, Blueprint, Checkpoint, Claim, ConnectionId, Identity, JoinRequest, Outcome, Output,
    Room, RoomConfig, Time,
};
use crate::settings::Settings;
use crate::testing::memory::{MemoryStore, OWNER_ID, START_MS};

pub(super) const HOUSE: usize = 0;
pub(super) const WATCH: usize = 1;
pub(super) const VAULT: usize = 2;

/// What is the same for every seed.
pub(super) struct Setup {
    pub(super) kinds: [Arc<Blueprint>; 3],
    pub(super) config: RoomConfig,
}

impl Setup {
    pub(super) fn new() -> Self {
        let settings = Settings::defaults();
        let catalog =
            Arc::new(toml::from_str::<Catalog>(scripts::CATALOG).unwrap().checked().unwrap());
        let watch =
            WatchConfig { start_timeout_ms: 1500, queue_entries: 6, ..WatchConfig::new(&settings) };
        let kinds = [
            Blueprint::new(move || House::new(Arc::clone(&catalog), 6)),
            Blueprint::new(move || Watch::new(watch)),
            Blueprint::new(Vault::new),
        ];
        Self { kinds: kinds.map(|kind| Arc::new(kind.unwrap())), config: settings.room_config() }
    }
}

/// A checkpoint on its way to the store, with the whole state that the room had when it was taken.
pub(super) struct Commit {
    pub(super) checkpoint: Box<Checkpoint>,
    pub(super) state: String,
}

/// One loaded copy of the room. Only the one with the store's epoch is not stale.
pub(super) struct Process {
    pub(super) room: Room,
    pub(super) clients: BTreeMap<ConnectionId, usize>,
    pub(super) saving: Option<Commit>,
}

pub(super) struct World<'a> {
    pub(super) rng: StdRng,
    pub(super) time: Time,
    pub(super) kind: Arc<Blueprint>,
    config: Arc<RoomConfig>,
    pub(super) store: MemoryStore,
    /// By epoch.
    pub(super) processes: BTreeMap<u64, Process>,
    /// Commits that nobody waits for any more, but that may yet land.
    pub(super) strays: Vec<Commit>,
    pub(super) clients: Vec<Client>,
    /// Every action ever sent, by `req_id`.
    pub(super) requests: BTreeMap<String, Value>,
    /// The grants that an operator was told are applied, by ticket.
    pub(super) granted: Vec<u64>,
    pub(super) serial: u64,
    pub(super) coverage: &'a mut Coverage,
}

impl<'a> World<'a> {
    pub(super) fn new(setup: &Setup, kind: usize, seed: u64, coverage: &'a mut Coverage) -> Self {
        let mut rng = StdRng::seed_from_u64(seed);
        let config = RoomConfig {
            capacity: rng.random_range(3..8),
            history_bytes: [0, 300, 32_768][rng.random_range(0..3)],
            unsaved_actions: [4, 5000][rng.random_range(0..2)],
            reconnect_window_ms: 3000,
            disconnected_linger_ms: 1000,
            unload_grace_ms: 1000,
            ..setup.config.clone()
        };
        // The owner has two tabs open.
        let users = (1..=scripts::USERS).map(Uuid::from_u128).chain([OWNER_ID]);
        Self {
            rng,
            time: Time { wall_ms: START_MS, steady_ms: 0 },
            kind: Arc::clone(&setup.kinds[kind]),
            config: Arc::new(config),
            store: MemoryStore::default(),
            processes: BTreeMap::new(),
            strays: Vec::new(),
            clients: users.map(Client::new).collect(),
            requests: BTreeMap::new(),
            granted: Vec::new(),
            serial: 0,
            coverage,
        }
    }

    pub(super) fn load(&mut self) {
        let (stored, rng) = (self.store.claim(), StdRng::from_rng(&mut self.rng));
        let room =
            Room::open(Arc::clone(&self.kind), Arc::clone(&self.config), &stored, self.time, rng);
        let room = room.expect("what was stored opens");
        self.processes
            .insert(stored.epoch, Process { room, clients: BTreeMap::new(), saving: None });
        self.with_room(stored.epoch, |_| ());
    }

    /// The epoch of the process that holds the room, which is loaded if need be.
    pub(super) fn current(&mut self) -> u64 {
        if !self.processes.contains_key(&self.store.epoch) {
            self.load();
        }
        self.store.epoch
    }

    pub(super) fn room(&mut self, epoch: u64) -> &mut Room {
        &mut self.processes.get_mut(&epoch).expect("the process runs").room
    }

    /// One turn of a room's task. Returns the outcome of the action that it handled, if any.
    pub(super) fn with_room(
        &mut self,
        epoch: u64,
        event: impl FnOnce(&mut Room),
    ) -> Option<Outcome> {
        let Process { room, clients, saving } =
            self.processes.get_mut(&epoch).expect("the process runs");
        room.advance(self.time);
        event(room);
        let (mut outcome, mut addressed) = (None, BTreeMap::new());
        while let Some(output) = room.poll_output() {
            let (connection, delivery) = match output {
                Output::Send(connection, bytes) => (connection, Delivery::Message(bytes)),
                Output::Close(connection, _) => (connection, Delivery::Closed),
                Output::Save(checkpoint) => {
                    let commit = Commit { checkpoint, state: room.state_json(Viewer::Operator) };
                    assert!(saving.replace(commit).is_none(), "two checkpoints at once");
                    continue;
                }
                Output::Count(action, counted) => {
                    let name = action.and_then(|at| self.kind.action_names().nth(at));
                    name.filter(|_| counted == Outcome::Accepted)
                        .inspect(|name| self.coverage.note(name));
                    outcome = Some(counted);
                    continue;
                }
                Output::Audit(rejection, _) => {
                    self.coverage.note(rejection.reason_code.as_str());
                    continue;
                }
                Output::Answered(ticket, Ok(_)) => {
                    self.granted.push(ticket);
                    self.coverage.note("grant applied");
                    continue;
                }
                _ => continue,
            };
            let client = &mut self.clients[clients[&connection]];
            if client.connection == Some(connection) {
                match delivery {
                    Delivery::Closed => addressed.remove(&connection),
                    _ => addressed.insert(connection, clients[&connection]),
                };
                client.inbox.push_back(delivery);
            }
        }
        for index in addressed.into_values().filter(|_| self.rng.random_bool(0.25)) {
            let client = &mut self.clients[index];
            client.inbox.push_back(truth(room, client.user_id));
        }
        outcome
    }

    /// The process at the other end of a client's socket.
    pub(super) fn peer_of(&self, index: usize) -> Option<(u64, ConnectionId)> {
        let connection = self.clients[index].connection?;
        let process =
            self.processes.iter().find(|(_, process)| process.clients.contains_key(&connection));
        process.map(|(epoch, _)| (*epoch, connection))
    }

    pub(super) fn connect(&mut self, index: usize) {
        let epoch = self.current();
        self.serial += 1;
        let (connection, client) = (ConnectionId(self.serial as usize), &mut self.clients[index]);
        client.hang_up();
        let encoding =
            if self.rng.random_bool(0.5) { Encoding::Json } else { Encoding::MessagePack };
        if client.session_token.is_none() || self.rng.random_bool(0.2) {
            client.encoding = encoding;
        }
        client.connection = Some(connection);
        let request = JoinRequest {
            applicant: Applicant::new(
                Identity::plain(client.user_id, format!("player {index}")),
                Default::default(),
            ),
            encoding: client.encoding,
            claim: Claim::Token {
                session_token: client.session_token.clone(),
                client_revision: Some(client.mirror.revision),
            },
        };
        self.processes
            .get_mut(&epoch)
            .expect("it was just loaded")
            .clients
            .insert(connection, index);
        let mut refused = false;
        self.with_room(epoch, |room| refused = room.join(connection, request).is_err());
        if refused {
            self.clients[index].hang_up();
        }
    }

    /// Delivers a message to the client's room, and checks that a refusal or a repeat changes nothing.
    pub(super) fn send(&mut self, index: usize, message: &Value) -> Option<Outcome> {
        let (epoch, connection) = self.peer_of(index)?;
        let encoding = self.clients[index].encoding;
        let bytes = match encoding {
            Encoding::Json => serde_json::to_vec(message).unwrap(),
            _ => rmp_serde::to_vec(message).unwrap(),
        };
        let mut unchanged = true;
        let outcome = self.with_room(epoch, |room| {
            let before = (room.status(), room.state_json(Viewer::Operator));
            room.receive(connection, ClientMessage::decode(encoding, &bytes, 16));
            unchanged = before.0 == room.status() && before.1 == room.state_json(Viewer::Operator);
        })?;
        assert!(
            unchanged || outcome == Outcome::Accepted,
            "{outcome:?}, yet it left a trace: {message}"
        );
        if outcome == Outcome::Duplicate {
            self.coverage.note("duplicate");
        }
        Some(outcome)
    }

    pub(super) fn deliver(&mut self, index: usize, count: usize) {
        for _ in 0..count {
            let Some(delivery) = self.clients[index].inbox.pop_front() else { break };
            let confirmed_before = self.clients[index].confirmed.len();
            for message in self.clients[index].receive(delivery, self.coverage) {
                self.send(index, &message);
            }
            self.check_client(index, confirmed_before);
        }
    }

    /// Writes a commit unless it is fenced, and checks the store.
    pub(super) fn land(&mut self, commit: &Commit) -> bool {
        let saved = self.store.save(&commit.checkpoint);
        if saved {
            self.check_store(&commit.state);
        }
        saved
    }

    /// Ends a process without warning. Its checkpoint may still be on the way.
    pub(super) fn kill(&mut self, epoch: u64) {
        let process = self.processes.remove(&epoch).expect("the process runs");
        self.strays.extend(process.saving);
        for (connection, index) in process.clients {
            if self.clients[index].connection == Some(connection) {
                self.clients[index].inbox.push_back(Delivery::Closed);
            }
        }
    }

    pub(super) fn pass(&mut self, ms: u64) {
        self.time = Time { wall_ms: self.time.wall_ms + ms, steady_ms: self.time.steady_ms + ms };
        for epoch in self.processes.keys().copied().collect::<Vec<_>>() {
            self.with_room(epoch, |_| ());
            if self.room(epoch).is_finished() {
                if epoch == self.store.epoch {
                    let state = self.room(epoch).state_json(Viewer::Operator);
                    self.check_store(&state);
                    self.coverage.note("unloaded");
                }
                self.kill(epoch);
            }
        }
    }
}

pub(super) fn truth(room: &mut Room, user_id: Uuid) -> Delivery {
    let viewer = Viewer::Player { user_id, is_owner: user_id == OWNER_ID };
    Delivery::Truth(room.status().revision, room.state_json(viewer))
}
