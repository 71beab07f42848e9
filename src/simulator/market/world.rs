//! The servers, the rooms that they have loaded, and all that is on its way between them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rand::rngs::StdRng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use serde_json::Value;
use uuid::Uuid;

use super::audit::{Audit, Bank};
use super::database::{Database, Written};
use super::households::{CATALOG, Household};
use super::shops::{Jar, Stall};
use crate::game::{Destination, JobResult};
use crate::kinds::house::{Catalog, House};
use crate::protocol::Code;
use crate::room::{Blueprint, Checkpoint, Mail, Order, Output, Room, RoomConfig, Time};
use crate::settings::Settings;
use crate::simulator::coverage::Coverage;
use crate::testing::memory::START_MS;

pub(super) const USERS: u128 = 4;
const SERVERS: u32 = 3;

pub(super) struct Kinds {
    blueprints: [Arc<Blueprint>; 3],
    config: RoomConfig,
}

impl Kinds {
    pub(super) fn new() -> Self {
        let catalog = Arc::new(toml::from_str::<Catalog>(CATALOG).unwrap().checked().unwrap());
        let house = move || House::extended(Arc::clone(&catalog), 10, Household::new());
        let all = [Blueprint::new(house), Blueprint::new(Stall::new), Blueprint::new(Jar::new)];
        let config = RoomConfig {
            reconnect_window_ms: 500,
            disconnected_linger_ms: 500,
            unload_grace_ms: 500,
            ..Settings::defaults().room_config()
        };
        Self { blueprints: all.map(|it| it.unwrap().into()), config }
    }
}

/// One load of a room: its ID and its epoch.
pub(super) type Load = (Uuid, u64);

pub(super) enum Reading {
    Asked,
    /// The database has answered, and the room has yet to hear.
    Answered(Mail),
}

pub(super) struct Process {
    pub(super) room: Room,
    pub(super) server: u32,
    pub(super) saving: Option<Box<Checkpoint>>,
    pub(super) reading: Option<Reading>,
    pub(super) has_client: bool,
}

/// An attempt at a job. It goes on whatever becomes of its room.
pub(super) struct Call {
    pub(super) load: Load,
    pub(super) order: Order,
    pub(super) result: Option<JobResult>,
    pub(super) is_outdated: bool,
}

pub(super) struct World<'a> {
    kinds: &'a Kinds,
    config: Arc<RoomConfig>,
    pub(super) rng: StdRng,
    pub(super) time: Time,
    pub(super) database: Database,
    pub(super) audit: Audit,
    pub(super) bank: Bank,
    /// Those that take new rooms.
    pub(super) servers: Vec<u32>,
    pub(super) next_server: u32,
    /// The rooms of lost servers, which nobody may load before this steady time.
    pub(super) leased_until_ms: BTreeMap<Uuid, u64>,
    /// Servers that run on although their leases have lapsed.
    pub(super) zombies: BTreeSet<u32>,
    pub(super) processes: BTreeMap<Load, Process>,
    /// Commits that were given up on, and may land yet.
    pub(super) strays: Vec<Checkpoint>,
    pub(super) nudges: Vec<Destination>,
    pub(super) calls: Vec<Call>,
    /// The actions that have had no final answer, by serial, each with its house.
    pub(super) requests: BTreeMap<u64, (Uuid, Value)>,
    pub(super) serial: u64,
    pub(super) coverage: &'a mut Coverage,
}

impl<'a> World<'a> {
    pub(super) fn new(kinds: &'a Kinds, seed: u64, coverage: &'a mut Coverage) -> Self {
        let mut config = kinds.config.clone();
        if seed % 2 == 1 {
            (config.max_jobs, config.max_messages) = (3, 3);
        }
        // The last user gets a house later, if at all.
        let mut database = Database::default();
        for user in 1..USERS {
            database.create("house", Uuid::from_u128(user));
        }
        Self {
            kinds,
            config: config.into(),
            rng: StdRng::seed_from_u64(seed),
            time: Time { wall_ms: START_MS, steady_ms: 0 },
            database,
            audit: Audit::default(),
            bank: Bank::new(),
            servers: (0..SERVERS).collect(),
            next_server: SERVERS,
            leased_until_ms: BTreeMap::new(),
            zombies: BTreeSet::new(),
            processes: BTreeMap::new(),
            strays: Vec::new(),
            nudges: Vec::new(),
            calls: Vec::new(),
            requests: BTreeMap::new(),
            serial: 0,
            coverage,
        }
    }

    /// Finds the room on its server, or loads it on any. `None` while it cannot be had.
    pub(super) fn reach(&mut self, room_id: Uuid) -> Option<Load> {
        let record = &self.database.rooms[&room_id];
        let load = (room_id, record.store.epoch);
        if self.processes.get(&load).is_some_and(|it| !self.zombies.contains(&it.server)) {
            return Some(load);
        }
        if self.leased_until_ms.get(&room_id).is_some_and(|ms| self.time.steady_ms < *ms) {
            return None;
        }
        let kind = self.kinds.blueprints.iter().find(|it| it.name == record.kind).unwrap();
        let (stored, rng) =
            (self.database.claim(room_id), StdRng::seed_from_u64(self.rng.random()));
        let room = Room::open(Arc::clone(kind), Arc::clone(&self.config), &stored, self.time, rng);
        let (room, server) = (room.unwrap(), *self.servers.choose(&mut self.rng).unwrap());
        if room.has_ended() {
            self.coverage.note("ended room loaded for its job");
        }
        let process = Process { room, server, saving: None, reading: None, has_client: false };
        self.processes.insert((room_id, stored.epoch), process);
        Some((room_id, stored.epoch))
    }

    /// One turn of a room's task, if that still runs.
    pub(super) fn turn(&mut self, load: Load, event: impl FnOnce(&mut Process)) {
        let Some(mut process) = self.processes.remove(&load) else { return };
        process.room.advance(self.time);
        event(&mut process);
        while let Some(output) = process.room.poll_output() {
            match output {
                Output::Send(_, bytes) => self.hear(&bytes),
                Output::Close(..) => process.has_client = false,
                Output::Save(checkpoint) => assert!(process.saving.replace(checkpoint).is_none()),
                Output::FetchMail => assert!(process.reading.replace(Reading::Asked).is_none()),
                Output::Posted(receiver) => self.nudges.push(*receiver),
                Output::StartJob(order) => {
                    if order.name != "QUOTE" {
                        self.audit.check_may_start(order.attempt.job_id);
                    }
                    self.calls.push(Call { load, order: *order, result: None, is_outdated: false });
                }
                Output::CancelJob(attempt) => {
                    self.coverage.note("job cancelled");
                    let is_it = |it: &&mut Call| it.load == load && it.order.attempt == attempt;
                    self.calls.iter_mut().filter(is_it).for_each(|it| it.is_outdated = true);
                }
                _ => {}
            }
        }
        assert_ne!(process.room.idle_for_ms(), Some(0), "the room's task would spin");
        if process.room.is_finished() {
            self.coverage.note("unloaded");
        } else {
            self.processes.insert(load, process);
        }
    }

    fn hear(&mut self, bytes: &[u8]) {
        if !bytes.starts_with(br#"{"t":"ack""#) && !bytes.starts_with(br#"{"t":"reject""#) {
            return;
        }
        let answer: Value = serde_json::from_slice(bytes).expect("clients speak JSON");
        let serial = answer["req_id"].as_str().and_then(|id| id.parse().ok()).expect("it has ours");
        let code = serde_json::from_value::<Code>(answer["code"].clone()).ok();
        code.inspect(|code| self.coverage.note(code.as_str()));
        if answer["durable"] == false || code.is_some_and(Code::is_worth_retrying) {
            return;
        }
        let Some((_, request)) = self.requests.remove(&serial) else { return };
        if code.is_none() && request["args"]["serial"] == serial {
            self.audit.check_answered(serial);
        }
    }

    pub(super) fn pass(&mut self, ms: u64) {
        self.time = Time { wall_ms: self.time.wall_ms + ms, steady_ms: self.time.steady_ms + ms };
        let is_due = |it: &Process| it.room.idle_for_ms().is_some();
        for load in self.loads(is_due) {
            self.turn(load, |_| ());
        }
    }

    pub(super) fn loads(&self, wanted: impl Fn(&Process) -> bool) -> Vec<Load> {
        self.processes.iter().filter(|(_, it)| wanted(it)).map(|(load, _)| *load).collect()
    }

    pub(super) fn land(&mut self, checkpoint: &Checkpoint) -> Written {
        let (written, room_id) = (self.database.would_write(checkpoint), checkpoint.room_id);
        if written == Written::Saved {
            self.audit.commit(&mut self.database, checkpoint, self.coverage);
            // No step of a house sends two messages, or sends one that cannot be refused.
            let is_house = self.database.rooms[&room_id].kind == "house";
            let is_bounded = self.database.waiting(room_id) <= self.config.max_messages;
            assert!(is_bounded || !is_house, "a room has too many messages waiting");
        }
        written
    }
}
