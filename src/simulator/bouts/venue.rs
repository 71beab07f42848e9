//! Drives one bout after another, and checks what must hold after every turn.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};
use uuid::Uuid;

use crate::ledger::{SessionId, Viewer};
use crate::protocol::Code;
use crate::room::{Blueprint, Checkpoint, ConnectionId, Output, Room, RoomConfig, Time};
use crate::settings::Settings;
use crate::simulator::bout::{Bout, STORED, TEMPORARY};
use crate::simulator::coverage::Coverage;
use crate::simulator::mirror::{Mirror, comparable, text};
use crate::testing::memory::{MemoryStore, START_MS};

pub(super) const USERS: u128 = 6;

pub(super) struct Link {
    pub(super) user_id: Uuid,
    pub(super) mirror: Mirror,
    pub(super) patches: u64,
}

pub(super) struct Seat {
    pub(super) id: SessionId,
    pub(super) user_id: Uuid,
    pub(super) lapses_ms: u64,
}

/// The loaded room, and all that a crash takes with it.
pub(super) struct Process {
    pub(super) room: Room,
    pub(super) links: BTreeMap<ConnectionId, Link>,
    pub(super) seats: Vec<Seat>,
    pub(super) saving: Option<Box<Checkpoint>>,
    pub(super) skipped_ticks: u64,
}

impl Process {
    fn new(room: Room) -> Self {
        Self { room, links: BTreeMap::new(), seats: Vec::new(), saving: None, skipped_ticks: 0 }
    }
}

pub(super) struct Venue<'a> {
    pub(super) rng: StdRng,
    pub(super) time: Time,
    pub(super) kind: Arc<Blueprint>,
    pub(super) config: Arc<RoomConfig>,
    pub(super) store: MemoryStore,
    pub(super) process: Process,
    pub(super) session_tokens: BTreeMap<Uuid, String>,
    /// Each award is a power of two, and its own ticket and request ID.
    pub(super) awarded: BTreeSet<u64>,
    pub(super) serial: usize,
    pub(super) coverage: &'a mut Coverage,
}

impl<'a> Venue<'a> {
    pub(super) fn new(seed: u64, coverage: &'a mut Coverage) -> Self {
        let kind = Arc::new(match seed % 2 {
            0 => Blueprint::new(Bout::<STORED>::new).unwrap(),
            _ => Blueprint::new(Bout::<TEMPORARY>::new).unwrap(),
        });
        let config = Arc::new(RoomConfig {
            seat_ms: 3000,
            disconnected_linger_ms: 500,
            unload_grace_ms: 2000,
            ..Settings::defaults().room_config()
        });
        let (mut store, time) = (MemoryStore::default(), Time { wall_ms: START_MS, steady_ms: 0 });
        let process = Process::new(store.create(&kind, &config, json!({}), time).unwrap());
        Self {
            rng: StdRng::seed_from_u64(seed),
            time,
            kind,
            config,
            store,
            process,
            session_tokens: BTreeMap::new(),
            awarded: BTreeSet::new(),
            serial: 0,
            coverage,
        }
    }

    /// Drops the process, and loads the room again or, if that is gone, makes the next.
    pub(super) fn reload(&mut self) {
        let room = if self.kind.is_temporary() || self.store.is_deleted {
            let capacity = self.rng.random_range(1..6);
            let options = json!({ "capacity": capacity });
            (self.store, self.awarded, self.session_tokens) = Default::default();
            self.store.create(&self.kind, &self.config, options, self.time).unwrap()
        } else {
            if self.process.room.has_ended() {
                self.coverage.note("end undone by a crash");
            }
            self.store.open(&self.kind, &self.config, self.time).unwrap()
        };
        self.process = Process::new(room);
        if self.process.room.status().locked {
            self.coverage.note("lock loaded");
        }
        self.turn(|_| ());
    }

    pub(super) fn state(&mut self) -> Value {
        serde_json::from_str(&self.process.room.state_json(Viewer::Operator)).unwrap()
    }

    /// One turn of the room's task.
    pub(super) fn turn<T>(&mut self, event: impl FnOnce(&mut Room) -> T) -> T {
        self.process.room.advance(self.time);
        let outcome = event(&mut self.process.room);
        while let Some(output) = self.process.room.poll_output() {
            match output {
                Output::Send(connection, bytes) => self.deliver(connection, &bytes),
                Output::Close(connection, _) => drop(self.process.links.remove(&connection)),
                Output::Save(checkpoint) => {
                    assert!(!self.kind.is_temporary(), "a temporary room wrote {checkpoint:?}");
                    self.process.saving = Some(checkpoint);
                }
                Output::Answered(points, Ok(_)) if !self.awarded.insert(points) => {
                    self.coverage.note("question repeated");
                }
                Output::Answered(_, Err(reject)) => self.heard(reject.code),
                Output::TicksSkipped(count) => self.process.skipped_ticks += count,
                _ => {}
            }
        }
        self.check_state();
        outcome
    }

    fn deliver(&mut self, connection: ConnectionId, bytes: &[u8]) {
        let link = self.process.links.get_mut(&connection).expect("the socket is open");
        let message = link.mirror.receive_json(bytes);
        match text(&message["t"]) {
            "patch" => link.patches += 1,
            "welcome" => {
                self.session_tokens.insert(link.user_id, text(&message["session_token"]).into());
            }
            "error" if message["code"] == Code::RoomEnded.as_str() => {
                assert_eq!(link.mirror.state["score"]["is_over"], true, "no final state came");
                self.heard(Code::RoomEnded);
            }
            _ => {}
        }
    }

    /// Someone outside the room has been given this code.
    pub(super) fn heard(&mut self, code: Code) {
        self.coverage.note(code.as_str());
        assert!(
            code != Code::RoomEnded || self.kind.is_temporary() || self.store.is_deleted,
            "a room that was said to have ended could come back"
        );
    }

    fn check_state(&mut self) {
        let (state, status) = (self.state(), self.process.room.status());
        assert_eq!(state["score"]["knocks"], state["score"]["joins"], "a refusal left a trace");
        assert_eq!(status.locked, state["rules"]["insiders"].is_array(), "in {state}");
        assert_eq!(status.capacity as u64, capacity(&state), "in {state}");
        assert!(!self.store.is_deleted || state["score"]["is_over"] == true, "deleted in play");

        let (points, confirmed) = (&state["score"]["points"], self.awarded.iter().sum::<u64>());
        assert_eq!(points.as_u64().map(|it| it & confirmed), Some(confirmed), "in {state}");
        let mut journalled = BTreeSet::new();
        assert!(self.store.journal.values().all(|it| journalled.insert(it.delta)), "paid twice");

        let state = comparable(state);
        let mirrors = self.process.links.values().map(|link| &link.mirror);
        for mirror in mirrors.filter(|it| it.state.is_object() && it.revision == status.revision) {
            assert_eq!(mirror.comparable(), state, "the patched state differs");
        }
    }
}

pub(super) fn capacity(state: &Value) -> u64 {
    state["rules"]["capacity"].as_u64().unwrap_or(3)
}
