//! What happens next in a bout, and what must come of it.

use std::collections::BTreeSet;

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};
use serde_json::{Map, Value, json};
use uuid::Uuid;

use super::venue::{Link, Seat, USERS, Venue, capacity};
use crate::protocol::{ClientMessage, Code, Encoding, Reject};
use crate::room::{Applicant, Asked, Claim, ConnectionId, Identity, JoinRequest, Room, Time};
use crate::simulator::mirror::{Mirror, number};

fn players(state: &Value) -> impl Iterator<Item = &Value> {
    state["players"]["by_session_id"].as_object().expect("a collection").values()
}

fn is_locked_out(state: &Value, user_id: Uuid) -> bool {
    state["rules"]["insiders"].as_array().is_some_and(|all| !all.contains(&json!(user_id)))
}

fn applicant(user_id: Uuid, team: u8) -> Applicant {
    let options = Map::from_iter([("team".into(), team.into())]);
    Applicant::new(Identity::plain(user_id, "player".into()), options)
}

impl Venue<'_> {
    pub(super) fn step(&mut self) {
        let connection = self.process.links.keys().copied().choose(&mut self.rng);
        match (self.rng.random_range(0..100), connection) {
            (0..22, _) => self.knock(),
            (22..28, _) => self.take_seat(),
            (28..48, Some(connection)) => self.act(connection),
            (48..53, Some(connection)) => self.send(connection, json!({ "t": "leave" })),
            (53..57, Some(connection)) => {
                self.process.links.remove(&connection);
                self.turn(|room| room.disconnect(connection, None));
            }
            (57..75, _) => self.pass(),
            (75..80, _) => self.ask(),
            (80..98, _) => self.finish_commit(),
            (98.., _) => {
                // The process dies, and its checkpoint may land all the same.
                let stray = self.process.saving.take().filter(|_| self.rng.random_bool(0.5));
                stray.inspect(|checkpoint| {
                    assert!(self.store.save(checkpoint) || self.store.is_deleted)
                });
                self.reload();
            }
            _ => {}
        }
        if self.process.room.is_finished() {
            assert!(self.process.links.is_empty(), "a room went while in use");
            self.reload();
        }
    }

    fn user(&mut self) -> Uuid {
        Uuid::from_u128(self.rng.random_range(1..=USERS))
    }

    /// Counted from what clients see and were promised.
    fn places_taken(&self, state: &Value) -> u64 {
        let users = |wanted| {
            let sessions = players(state).filter(move |it| it["connection_state"] == wanted);
            sessions.map(|it| it["user_id"].to_string())
        };
        let seated = self.process.seats.iter().map(|seat| json!(seat.user_id).to_string());
        let mut expected = BTreeSet::from_iter(users("reconnecting").chain(seated));
        expected.retain(|user_id| users("connected").all(|other| other != *user_id));
        (users("connected").count() + expected.len()) as u64
    }

    /// Someone asks for a seat, a new session or their old one.
    fn knock(&mut self) {
        let (user_id, team, before) = (self.user(), self.rng.random_range(0..3), self.state());
        let places_before = self.places_taken(&before);
        let has_seat = self.process.seats.iter().any(|seat| seat.user_id == user_id);
        let outcome = if self.rng.random_bool(0.3) {
            let lapses_ms = self.time.steady_ms + self.config.seat_ms;
            let held = self.turn(|room| room.reserve_seat(applicant(user_id, team)));
            held.map(|id| self.process.seats.push(Seat { id, user_id, lapses_ms }))
        } else {
            let token = self.session_tokens.get(&user_id).filter(|_| self.rng.random_bool(0.5));
            let claim = Claim::Token { session_token: token.cloned(), client_revision: None };
            self.connect(applicant(user_id, team), claim)
        };
        let after = self.state();
        let places = self.places_taken(&after);
        assert!(places <= places_before.max(capacity(&after)), "{places} places in {after}");
        assert!(players(&after).all(|it| it["team"] != 2), "a bad option got in: {after}");
        match outcome.map_err(|reject| reject.code).inspect_err(|code| self.heard(*code)) {
            Ok(()) if before["rules"]["insiders"].is_array() => {
                assert!(
                    has_seat || !is_locked_out(&before, user_id),
                    "{user_id} got into {before}"
                );
                self.coverage.note("came back through a lock");
            }
            Err(Code::RoomLocked) => assert!(is_locked_out(&before, user_id), "in {before}"),
            Err(Code::RoomFull) => assert!(places_before >= capacity(&before), "in {before}"),
            _ => {}
        }
    }

    /// A seat is a promise, whatever has become of the capacity and the lock.
    fn take_seat(&mut self) {
        let Some(Seat { id, user_id, .. }) = self.process.seats.pop() else { return };
        let before = self.state();
        self.turn(|room| room.claim_seat(&id, false)).expect("the seat is held");
        let claim = Claim::Seat { session_id: id, keeps_state: false };
        match self.connect(applicant(user_id, 0), claim).map_err(|reject| reject.code) {
            Ok(()) if is_locked_out(&before, user_id) => {
                self.coverage.note("seat taken through a lock");
            }
            Ok(()) | Err(Code::RateLimited) => {}
            Err(code) => {
                assert_eq!(before["score"]["is_over"], true, "{code} for a seat in {before}");
                self.heard(code);
            }
        }
    }

    fn connect(&mut self, applicant: Applicant, claim: Claim) -> Result<(), Reject> {
        self.serial += 1;
        let (connection, user_id) = (ConnectionId(self.serial), applicant.identity.user_id);
        let link = Link { user_id, mirror: Mirror::default(), patches: 0 };
        self.process.links.insert(connection, link);
        let request = JoinRequest { applicant, encoding: Encoding::Json, claim };
        let joined = self.turn(|room| room.join(connection, request));
        joined.inspect_err(|_| drop(self.process.links.remove(&connection)))
    }

    fn act(&mut self, connection: ConnectionId) {
        let (user_id, rng) = (self.user(), &mut self.rng);
        let (action, args, kicks) = match rng.random_range(0..16) {
            0..3 => ("LOCK", json!({}), false),
            3 => ("LOCK", json!({ "without": user_id }), true),
            4..6 => ("UNLOCK", json!({}), false),
            6..9 => ("RESIZE", json!({ "capacity": rng.random_range(0..11) }), false),
            9 => ("KICK", json!({ "user_id": user_id }), true),
            10 | 11 => ("END", json!({ "then_fail": rng.random_bool(0.5) }), false),
            _ => ("#7", json!(rng.random::<u8>()), false),
        };
        if kicks && !self.process.room.is_closing() {
            self.process.seats.retain(|seat| seat.user_id != user_id);
        }
        self.serial += 1;
        let id = self.serial.to_string();
        let message = json!({ "t": "action", "req_id": id, "action": action, "args": args });
        self.send(connection, message);
    }

    fn send(&mut self, connection: ConnectionId, message: Value) {
        let message = ClientMessage::decode(Encoding::Json, message.to_string().as_bytes(), 16);
        self.turn(|room| room.receive(connection, message));
    }

    fn ask(&mut self) {
        let points = 1u64 << self.rng.random_range(0..4);
        let (args, req_id) = (json!({ "points": points }), points.to_string());
        self.turn(|room| room.ask(points, Asked { question: "AWARD".into(), args, req_id }));
    }

    fn pass(&mut self) {
        let longest_ms = *[30, 150, 3000].choose(&mut self.rng).expect("there are some");
        let (ms, before, from_ms) =
            (self.rng.random_range(1..longest_ms), self.state(), self.time.steady_ms);
        self.time = Time { wall_ms: self.time.wall_ms + ms, steady_ms: from_ms + ms };
        self.process.seats.retain(|seat| from_ms + ms < seat.lapses_ms);
        self.process.links.values_mut().for_each(|link| link.patches = 0);
        self.process.skipped_ticks = 0;
        self.turn(|_| ());

        let after = self.state();
        let (is_empty, is_over) =
            (players(&after).next().is_none(), after["score"]["is_over"] == true);
        let due =
            if is_empty || is_over { 0 } else { (from_ms + ms) * 30 / 1000 - from_ms * 30 / 1000 };
        let ran = number(&after["clock"]["ticks"]) - number(&before["clock"]["ticks"]);
        assert_eq!((ran, ran + self.process.skipped_ticks), (due.min(4), due), "ticks in {ms} ms");
        for link in self.process.links.values().filter(|_| !is_over) {
            assert_eq!(link.patches, due.min(1), "patches for {due} ticks");
        }
        if ran < due {
            self.coverage.note("ticks skipped");
        }
        let is_unused = is_empty && self.process.seats.is_empty();
        if self.kind.is_temporary() && is_unused && after["score"]["joins"] != 0 {
            assert!(self.process.room.is_finished(), "an empty temporary room stays");
            self.coverage.note("gone when empty");
        }
    }

    /// Left alone, a commit hangs.
    fn finish_commit(&mut self) {
        let Some(checkpoint) = self.process.saving.take() else { return };
        let (lands, is_answered) = (self.rng.random_bool(0.8), self.rng.random_bool(0.8));
        if lands && !self.store.save(&checkpoint) {
            assert!(self.store.is_deleted, "only its own deletion can fence this room");
            self.reload();
        } else if lands && is_answered {
            self.turn(Room::checkpoint_saved);
        } else {
            let retry_in_ms = self.rng.random_range(0..500);
            self.turn(|room| room.checkpoint_failed(retry_in_ms));
        }
    }
}
