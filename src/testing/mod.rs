//! Runs one room on virtual time, without sockets or a database, to test its rules.

pub(crate) mod memory;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;

use rand::SeedableRng;
use rand::rngs::StdRng;
use serde_json::{Value, json};
use uuid::Uuid;

use crate::game::{Grant, RoomKind};
use crate::ledger::Viewer;
use crate::protocol::{ClientMessage, Code, Encoding, Reject};
use crate::room::{
    Blueprint, Claim, ConnectionId, GrantRequest, Identity, JoinRequest, OpenError, Output, Room,
    RoomConfig, Time, Trigger,
};
use crate::settings::Settings;
use memory::{MemoryStore, OWNER_ID, START_MS};

const RETRY_MS: u64 = 500;

/// The real room core with the default settings, and a store in memory that commits at once.
///
/// Time stands still until [`advance`](Self::advance), and random numbers are the same in every
/// run. The [crate's front page](crate) has an example. Misuse panics, as suits a test.
pub struct Harness {
    pub(crate) room: Room,
    pub(crate) store: MemoryStore,
    pub(crate) triggers: Vec<Trigger>,
    blueprint: Arc<Blueprint>,
    config: Arc<RoomConfig>,
    max_depth: usize,
    time: Time,
    store_works: bool,
    /// What each connection has been sent, except for patches and heartbeats.
    inboxes: BTreeMap<ConnectionId, Vec<Value>>,
    grant_outcome: Option<Result<bool, Reject>>,
    /// Numbers guests, connections and requests.
    serial: usize,
}

/// One connection to a [`Harness`]. A restart ends it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Client {
    /// Who is connected.
    pub user_id: Uuid,
    /// Its key in `players.by_session_id`.
    pub session_id: String,
    connection: ConnectionId,
}

fn blueprint<K: RoomKind>(blank: impl Fn() -> K + Send + Sync + 'static) -> Arc<Blueprint> {
    Arc::new(
        Blueprint::new(blank)
            .unwrap_or_else(|cause| panic!("`{}` is declared wrongly: {cause}", K::NAME)),
    )
}

fn open(
    blueprint: &Arc<Blueprint>,
    config: &Arc<RoomConfig>,
    store: &mut MemoryStore,
    time: Time,
) -> Result<Room, OpenError> {
    let stored = store.claim();
    Room::open(
        Arc::clone(blueprint),
        Arc::clone(config),
        &stored,
        time,
        StdRng::seed_from_u64(stored.epoch),
    )
}

impl Harness {
    /// Creates a room. `blank` is what [`Server::kind`](crate::Server::kind) would get.
    pub fn new<K: RoomKind>(blank: impl Fn() -> K + Send + Sync + 'static) -> Self {
        Self::with_settings(blank, &Settings::defaults())
    }

    pub(crate) fn with_settings<K: RoomKind>(
        blank: impl Fn() -> K + Send + Sync + 'static,
        settings: &Settings,
    ) -> Self {
        let (blueprint, config) = (blueprint(blank), Arc::new(settings.room_config()));
        let (mut store, time) = (MemoryStore::default(), Time { wall_ms: START_MS, steady_ms: 0 });
        let mut harness = Self {
            room: open(&blueprint, &config, &mut store, time)
                .expect("a new room has nothing to load"),
            store,
            triggers: Vec::new(),
            blueprint,
            config,
            max_depth: settings.limits.message_depth.count(),
            time,
            store_works: true,
            inboxes: BTreeMap::new(),
            grant_outcome: None,
            serial: 1,
        };
        harness.advance(0);
        harness
    }

    /// Connects the room's owner.
    pub fn join_owner(&mut self) -> Client {
        self.join(OWNER_ID).expect("the owner always gets in")
    }

    /// Connects a new user, who must be let in.
    pub fn join_guest(&mut self) -> Client {
        let user_id = Uuid::from_u128(self.next_serial() as u128);
        self.join(user_id).unwrap_or_else(|reason| panic!("the guest was refused: {reason}"))
    }

    /// Connects any user, in a new session.
    ///
    /// # Errors
    /// Why the room did not let them in.
    pub fn join(&mut self, user_id: Uuid) -> Result<Client, Reject> {
        let connection = ConnectionId(self.next_serial());
        let identity = Identity {
            expires_ms: u64::MAX,
            user_id,
            display_name: format!("Player {}", user_id.as_u128()),
        };
        let claim = Claim::Token { session_token: None, client_revision: None };
        let joined =
            self.room.join(connection, JoinRequest { identity, encoding: Encoding::Json, claim });
        self.advance(0);
        joined?;
        let session_id =
            self.inboxes[&connection][0]["session_id"].as_str().expect("`welcome` comes first");
        Ok(Client { user_id, session_id: session_id.into(), connection })
    }

    /// Sends an action under a new `req_id`, and returns its `result`, or null.
    ///
    /// # Errors
    /// The rejection.
    pub fn act(&mut self, client: &Client, action: &str, args: Value) -> Result<Value, Reject> {
        let req_id = format!("request-{}", self.next_serial());
        let mut ack =
            self.request(client, json!({ "action": action, "args": args, "req_id": req_id }))?;
        Ok(ack["result"].take())
    }

    /// Sends the fields of an `action` message, `req_id` among them, and returns the whole `ack`.
    ///
    /// # Errors
    /// The rejection.
    pub fn request(&mut self, client: &Client, mut message: Value) -> Result<Value, Reject> {
        message["t"] = "action".into();
        self.send(client, &message);
        let answer = self.take(client, |it| it["t"] == "ack" || it["t"] == "reject").pop();
        let answer = answer.expect("no answer: the client is not connected, or gave no `req_id`");
        if answer["t"] == "ack" { Ok(answer) } else { Err(reject_in(&answer)) }
    }

    /// Applies an operator's grant.
    ///
    /// # Errors
    /// The rejection.
    pub fn grant(&mut self, grant: Grant) -> Result<(), Reject> {
        self.blueprint.check_grant(&grant)?;
        let id = format!("grant-{}", self.next_serial());
        self.room.grant(0, GrantRequest { id, grant, unapplied_at_revision: self.store.revision });
        self.advance(0);
        self.grant_outcome.take().expect("the store answers at once").map(drop)
    }

    /// The state tree as this client may see it.
    pub fn state(&mut self, client: &Client) -> Value {
        let viewer =
            Viewer::Player { user_id: client.user_id, is_owner: client.user_id == OWNER_ID };
        serde_json::from_str(&self.room.state_json(viewer)).expect("state is JSON")
    }

    /// The state tree with every private and hidden collection, as operators see it.
    pub fn full_state(&mut self) -> Value {
        serde_json::from_str(&self.room.state_json(Viewer::Operator)).expect("state is JSON")
    }

    /// The committed journal, oldest first, with the fields that the admin route gives.
    pub fn journal(&self) -> Vec<Value> {
        self.store.journal.values().map(|line| json!(line)).collect()
    }

    /// Takes the `data` of the events of this name that the client has received.
    pub fn events(&mut self, client: &Client, name: &str) -> Vec<Value> {
        let events =
            self.take(client, |message| message["t"] == "event" && message["name"] == name);
        events.into_iter().map(|mut event| event["data"].take()).collect()
    }

    /// Why the client was sent away, if it was.
    pub fn dismissal(&self, client: &Client) -> Option<Reject> {
        self.inboxes[&client.connection]
            .iter()
            .find(|message| message["t"] == "error")
            .map(reject_in)
    }

    /// Ends the session, as `leave` does.
    pub fn leave(&mut self, client: &Client) {
        self.send(client, &json!({ "t": "leave" }));
    }

    /// Cuts the connection, which leaves the player `reconnecting`.
    pub fn disconnect(&mut self, client: &Client) {
        self.room.disconnect(client.connection, None);
        self.advance(0);
    }

    /// The system clock, in epoch milliseconds.
    pub fn now_ms(&self) -> u64 {
        self.time.wall_ms
    }

    /// Lets time pass, firing each timer at its moment.
    pub fn advance(&mut self, ms: u64) {
        let end_ms = self.time.steady_ms + ms;
        loop {
            self.room.advance(self.time);
            self.room.flush();
            self.carry_out();
            let left_ms = end_ms - self.time.steady_ms;
            match self.room.idle_for_ms().filter(|idle_ms| *idle_ms <= left_ms) {
                Some(idle_ms) => self.pass(idle_ms),
                None if left_ms > 0 => self.pass(left_ms),
                None => return,
            }
        }
    }

    /// Steps the system clock, either way, without any time passing.
    pub fn set_clock(&mut self, now_ms: u64) {
        self.time.wall_ms = now_ms;
        self.advance(0);
    }

    /// Makes checkpoints fail, or work again.
    pub fn set_store_works(&mut self, works: bool) {
        self.store_works = works;
    }

    /// Loses everything unsaved, and loads the room again.
    pub fn crash(&mut self) {
        self.load().unwrap_or_else(|cause| panic!("the room does not open: {cause}"));
    }

    /// Saves the room, keeps it unloaded for `ms`, and loads it again.
    pub fn restart_after(&mut self, ms: u64) {
        self.unload();
        self.pass(ms);
        self.crash();
    }

    /// Saves the room and loads it with another version of its kind, to test an upgrade.
    ///
    /// # Errors
    /// Why that version cannot open it. The room is then loaded with the old version again.
    pub fn restart_as<K: RoomKind>(
        &mut self,
        blank: impl Fn() -> K + Send + Sync + 'static,
    ) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
        self.unload();
        let old = std::mem::replace(&mut self.blueprint, blueprint(blank));
        self.load().map_err(|cause| {
            self.blueprint = old;
            self.crash();
            cause.into()
        })
    }

    fn unload(&mut self) {
        self.room.begin_closing(Reject::new(Code::RoomUnavailable, "the room is restarting"));
        self.carry_out();
        assert!(self.room.is_finished(), "a room cannot be unloaded while its store fails");
    }

    pub(crate) fn load(&mut self) -> Result<(), OpenError> {
        self.room = open(&self.blueprint, &self.config, &mut self.store, self.time)?;
        self.advance(0);
        Ok(())
    }

    fn pass(&mut self, ms: u64) {
        self.time = Time { wall_ms: self.time.wall_ms + ms, steady_ms: self.time.steady_ms + ms };
    }

    fn next_serial(&mut self) -> usize {
        self.serial += 1;
        self.serial
    }

    fn send(&mut self, client: &Client, message: &Value) {
        let message =
            ClientMessage::decode(Encoding::Json, message.to_string().as_bytes(), self.max_depth);
        self.room.receive(client.connection, message);
        self.advance(0);
    }

    fn take(&mut self, client: &Client, wanted: impl Fn(&Value) -> bool) -> Vec<Value> {
        let inbox = self.inboxes.entry(client.connection).or_default();
        inbox.extract_if(.., |message| wanted(message)).collect()
    }

    fn carry_out(&mut self) {
        while let Some(output) = self.room.poll_output() {
            match output {
                Output::Send(connection, bytes) => {
                    let message: Value =
                        serde_json::from_slice(&bytes).expect("clients speak JSON");
                    if message["t"] != "patch" && message["t"] != "heartbeat" {
                        self.inboxes.entry(connection).or_default().push(message);
                    }
                }
                Output::Save(checkpoint) if self.store_works && self.store.save(&checkpoint) => {
                    self.triggers.push(checkpoint.trigger);
                    self.room.checkpoint_saved();
                }
                Output::Save(_) => self.room.checkpoint_failed(RETRY_MS),
                Output::Granted(_, outcome) => self.grant_outcome = Some(outcome),
                Output::Ping(_) | Output::Close(..) | Output::Count(..) | Output::Audit(..) => {}
            }
        }
    }
}

fn reject_in(message: &Value) -> Reject {
    let code = serde_json::from_value(message["code"].clone()).expect("the room sent this code");
    Reject::new(code, message["message"].as_str().unwrap_or_default())
}
