//! Runs one room on virtual time, without sockets or a database, to test its rules.

mod calls;
mod driver;
pub(crate) mod memory;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::{Map, Value, json};
use uuid::Uuid;

use crate::game::{Grant, JobResult, Question, RoomKind};
use crate::ledger::Viewer;
use crate::protocol::{self, Encoding, Reject};
use crate::room::{
    Applicant, Asked, Blueprint, Claim, ConnectionId, GrantRequest, Identity, JoinRequest, Order,
    Room, RoomConfig, Time, Trigger,
};
use crate::settings::Settings;
use memory::{MemoryStore, OWNER_ID, START_MS};

type Worker = Box<dyn FnMut(&str) -> JobResult + Send + Sync>;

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
    is_gone: bool,
    /// What each connection has been sent, except for patches and heartbeats.
    inboxes: BTreeMap<ConnectionId, Vec<Value>>,
    /// To the latest grant or question.
    answer: Option<Result<Value, Reject>>,
    workers: BTreeMap<&'static str, Worker>,
    running: Vec<Order>,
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

fn as_options(options: Value) -> Result<Map<String, Value>, Reject> {
    let tidy = protocol::from_json(options.to_string().as_bytes(), usize::MAX)?;
    protocol::options(Some(tidy).filter(|it| !it.is_null()))
}

fn applicant(user_id: Uuid, claims: Value, options: Value) -> Result<Applicant, Reject> {
    let claims = as_options(claims)?;
    let name = claims.get("name").and_then(Value::as_str).map(Into::into);
    let plain = Identity::plain(user_id, name.unwrap_or(format!("Player {}", user_id.as_u128())));
    Ok(Applicant::new(Identity { claims: claims.into(), ..plain }, as_options(options)?))
}

impl Harness {
    /// Creates a room. `blank` is what [`Server::kind`](crate::Server::kind) would get.
    pub fn new<K: RoomKind>(blank: impl Fn() -> K + Send + Sync + 'static) -> Self {
        Self::with_options(blank, Value::Null)
            .unwrap_or_else(|why| panic!("the room was refused: {why}"))
    }

    /// Creates a room with these options.
    ///
    /// # Errors
    /// Why the kind refused them.
    pub fn with_options<K: RoomKind>(
        blank: impl Fn() -> K + Send + Sync + 'static,
        options: Value,
    ) -> Result<Self, Reject> {
        Self::create(blank, options, false)
    }

    /// Like [`with_options`](Self::with_options), for a room that players can find.
    ///
    /// # Errors
    /// Why the kind refused them.
    pub fn listed<K: RoomKind>(
        blank: impl Fn() -> K + Send + Sync + 'static,
        options: Value,
    ) -> Result<Self, Reject> {
        Self::create(blank, options, true)
    }

    fn create<K: RoomKind>(
        blank: impl Fn() -> K + Send + Sync + 'static,
        options: Value,
        is_listed: bool,
    ) -> Result<Self, Reject> {
        let settings = Settings::defaults();
        let (blueprint, config) = (blueprint(blank), Arc::new(settings.room_config()));
        let (mut store, time) = (MemoryStore::default(), Time { wall_ms: START_MS, steady_ms: 0 });
        store.is_listed = is_listed;
        let room = store.create(&blueprint, &config, as_options(options)?.into(), time)?;
        let mut harness = Self {
            room,
            store,
            triggers: Vec::new(),
            blueprint,
            config,
            max_depth: settings.limits.message_depth.count(),
            time,
            store_works: true,
            is_gone: false,
            inboxes: BTreeMap::new(),
            answer: None,
            workers: BTreeMap::new(),
            running: Vec::new(),
            serial: 1,
        };
        harness.advance(0);
        Ok(harness)
    }

    /// The user who created the room.
    pub fn owner_id(&self) -> Uuid {
        OWNER_ID
    }

    /// Connects the room's owner, who must be let in.
    pub fn join_owner(&mut self) -> Client {
        self.join(OWNER_ID).unwrap_or_else(|reason| panic!("the owner was refused: {reason}"))
    }

    /// Connects a new user, who must be let in.
    pub fn join_guest(&mut self) -> Client {
        let user_id = self.new_user();
        self.join(user_id).unwrap_or_else(|reason| panic!("the guest was refused: {reason}"))
    }

    /// Connects any user, in a new session.
    ///
    /// # Errors
    /// Why the room did not let them in.
    pub fn join(&mut self, user_id: Uuid) -> Result<Client, Reject> {
        self.join_with(user_id, Value::Null)
    }

    /// An ID that no other user has.
    pub fn new_user(&mut self) -> Uuid {
        Uuid::from_u128(self.next_serial() as u128)
    }

    /// Like [`join`](Self::join), with options.
    ///
    /// # Errors
    /// Why the room did not let them in.
    pub fn join_with(&mut self, user_id: Uuid, options: Value) -> Result<Client, Reject> {
        self.join_with_claims(user_id, Value::Null, options)
    }

    /// Like [`join_with`](Self::join_with), for a token that has these further claims.
    ///
    /// # Errors
    /// Why the room did not let them in.
    pub fn join_with_claims(
        &mut self,
        user_id: Uuid,
        claims: Value,
        options: Value,
    ) -> Result<Client, Reject> {
        let claim = Claim::Token { session_token: None, client_revision: None };
        self.connect(applicant(user_id, claims, options)?, claim)
    }

    /// Connects a client again, in the same session if the room still has that.
    ///
    /// # Errors
    /// Why the room did not let them in.
    pub fn reconnect(&mut self, client: &Client) -> Result<Client, Reject> {
        let session_token =
            self.inboxes[&client.connection][0]["session_token"].as_str().map(Into::into);
        let claim = Claim::Token { session_token, client_revision: None };
        self.connect(applicant(client.user_id, Value::Null, Value::Null)?, claim)
    }

    /// Holds a seat for 15 s, as matchmaking does.
    ///
    /// # Errors
    /// Why the room has none for them.
    pub fn hold_seat(&mut self, user_id: Uuid, options: Value) -> Result<(), Reject> {
        self.check_exists()?;
        let held = self.room.reserve_seats(vec![applicant(user_id, Value::Null, options)?]);
        self.advance(0);
        held.map(drop)
    }

    fn connect(&mut self, applicant: Applicant, claim: Claim) -> Result<Client, Reject> {
        self.check_exists()?;
        let (connection, user_id) = (ConnectionId(self.next_serial()), applicant.identity.user_id);
        let mut request = JoinRequest { applicant, encoding: Encoding::Json, claim };
        if let Some(job) = self.room.job_before(&request)? {
            let result = self.work(&job.order).expect("the job of a join needs `set_worker`");
            job.finish(&mut request, result);
        }
        let joined = self.room.join(connection, request);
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

    /// Sends an action whose answer may have to wait for a job. Get that with [`answer`](Self::answer).
    pub fn begin(&mut self, client: &Client, req_id: &str, action: &str, args: Value) {
        self.send(
            client,
            &json!({ "t": "action", "action": action, "args": args, "req_id": req_id }),
        );
    }

    /// Takes the `result` or the rejection of the action with this `req_id`, if it has come.
    pub fn answer(&mut self, client: &Client, req_id: &str) -> Option<Result<Value, Reject>> {
        let mut answer = self.take(client, |it| it["req_id"] == req_id).pop()?;
        Some(if answer["t"] == "ack" {
            Ok(answer["result"].take())
        } else {
            Err(reject_in(&answer))
        })
    }

    /// Sends the fields of an `action` message, `req_id` among them, and returns the whole `ack`.
    ///
    /// # Errors
    /// The rejection.
    pub fn request(&mut self, client: &Client, mut message: Value) -> Result<Value, Reject> {
        message["t"] = "action".into();
        self.send(client, &message);
        let is_answer = |it: &Value| it["t"] == "ack" || it["t"] == "reject";
        let is_ours = |it: &Value| it["req_id"].is_null() || it["req_id"] == message["req_id"];
        let answer = self.take(client, |it| is_answer(it) && is_ours(it)).pop().expect(
            "no answer: the client is not connected, gave no `req_id`, or must `begin` to wait for a job",
        );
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
        self.answer.take().expect("the store answers at once").map(drop)
    }

    /// Asks the room a question, as server code would.
    ///
    /// # Errors
    /// The rejection.
    pub fn ask<Q: Question>(&mut self, question: Q) -> Result<Q::Answer, Reject> {
        self.check_exists()?;
        let req_id = format!("question-{}", self.next_serial());
        self.room.ask(0, Asked { question: Q::NAME.into(), args: json!(question), req_id });
        self.advance(0);
        let answer = self.answer.take().expect("the store answers at once")?;
        Ok(serde_json::from_value(answer).expect("an answer fits its type"))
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

    /// What a [`listed`](Self::listed) room has last set as its listing, or null.
    pub fn listing(&mut self) -> Value {
        self.store.list(self.room.listing_change());
        serde_json::from_str(self.store.listing.as_deref().unwrap_or("null"))
            .expect("a listing is JSON")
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
        while !self.is_gone {
            self.room.advance(self.time);
            self.room.flush();
            self.carry_out();
            let is_for_good = self.room.has_ended() || self.blueprint.is_temporary();
            self.is_gone |= is_for_good && self.room.is_finished();
            let left_ms = end_ms - self.time.steady_ms;
            match self.room.idle_for_ms().filter(|idle_ms| *idle_ms <= left_ms) {
                Some(idle_ms) => self.pass(idle_ms),
                None if left_ms > 0 => self.pass(left_ms),
                None => return,
            }
        }
        self.pass(end_ms - self.time.steady_ms);
    }

    /// Lets time pass while the room's thread is held up, so that it finds everything overdue.
    pub fn stall(&mut self, ms: u64) {
        self.pass(ms);
        self.advance(0);
    }

    /// Whether the room has ended, expired or, if it is temporary, been left empty or restarted.
    pub fn is_gone(&self) -> bool {
        self.is_gone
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
        self.is_gone |= !self.store.has_work
            && self.blueprint.terms.lifetime.unused_ms().is_some_and(|limit_ms| limit_ms < ms);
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
}

fn reject_in(message: &Value) -> Reject {
    let code = serde_json::from_value(message["code"].clone()).expect("the room sent this code");
    Reject::new(code, message["message"].as_str().unwrap_or_default())
}
