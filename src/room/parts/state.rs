//! The game, the ledger that tracks it, and the revision that they have reached.

use std::sync::Arc;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::Value;
use uuid::Uuid;

use super::{Backlog, Leeway};
use crate::game::{Actor, Door, Effects, Grant, JobResult, Newcomer, Reply, Sender, Step, Wish};
use crate::ledger::{Collections, Key, Row, RowError, Schema, Sealed, Single, Viewer};
use crate::protocol::{self, Code, Patch, Reject, Request};
use crate::room::clock::Clock;
use crate::room::erased::{Game, Happening};
use crate::room::info::RoomInfo;
use crate::room::{Blueprint, RoomConfig, StoredRoom, Time};

/// What a step turned out to do.
pub(crate) struct Done {
    pub(crate) of_game: Sealed,
    /// It changed something stored that the server keeps for itself.
    pub(crate) stores_own: bool,
    pub(crate) effects: Effects,
}

pub(crate) struct State {
    blueprint: Arc<Blueprint>,
    epoch: u64,
    revision: u64,
    clock: Clock,
    info: Single<RoomInfo>,
    game: Box<dyn Game>,
    step: Step,
    backlog: Backlog,
}

impl State {
    /// It is blank until rows are loaded into it.
    pub(crate) fn new(
        blueprint: Arc<Blueprint>,
        config: &RoomConfig,
        stored: &StoredRoom,
        time: Time,
        rng: StdRng,
    ) -> Self {
        let info = RoomInfo {
            room_id: stored.id,
            owner_user_id: stored.owner_id,
            created_at_ms: stored.created_at_ms,
            kind: blueprint.name.into(),
            ..RoomInfo::default()
        };
        let mut clock = Clock::default();
        let step = Step {
            room_id: stored.id,
            owner_id: stored.owner_id,
            now_ms: clock.read(time),
            text_chars: config.text_chars,
            can_persist: true,
            rng,
            capacity: config.capacity,
            is_listed: stored.is_listed,
            door: Door::new(!blueprint.is_temporary()),
            effects: Effects::default(),
        };
        let (epoch, revision, game) = (stored.epoch, stored.revision, (blueprint.build)());
        let (info, backlog) = (Single::new("room", info), Backlog::new(config));
        Self { blueprint, epoch, revision, clock, info, game, step, backlog }
    }

    /// Another state, with what a restart would keep of this one.
    pub(crate) fn restarted(&mut self, config: &RoomConfig) -> Self {
        let stored = StoredRoom {
            is_listed: self.step.is_listed,
            ..StoredRoom::blank(self.room_id(), self.owner_id(), self.info.created_at_ms)
        };
        let time = Time { wall_ms: self.now_ms(), steady_ms: 0 };
        let rng = StdRng::from_rng(&mut self.step.rng);
        let mut copy = Self::new(Arc::clone(&self.blueprint), config, &stored, time, rng);
        copy.load(&self.tracked().stored_rows()).expect("a kind reads the rows that it writes");
        copy
    }

    pub(crate) fn is_listed(&self) -> bool {
        self.step.is_listed
    }

    pub(crate) fn blueprint(&self) -> &Blueprint {
        &self.blueprint
    }

    pub(crate) fn room_id(&self) -> Uuid {
        self.step.room_id
    }

    pub(crate) fn owner_id(&self) -> Uuid {
        self.step.owner_id
    }

    pub(crate) fn epoch(&self) -> u64 {
        self.epoch
    }

    pub(crate) fn revision(&self) -> u64 {
        self.revision
    }

    pub(crate) fn now_ms(&self) -> u64 {
        self.step.now_ms
    }

    pub(crate) fn set_time(&mut self, time: Time) -> u64 {
        self.step.now_ms = self.clock.read(time);
        self.step.now_ms
    }

    pub(crate) fn can_persist(&self) -> bool {
        self.step.can_persist
    }

    pub(crate) fn set_can_persist(&mut self, can_persist: bool) {
        self.step.can_persist = can_persist;
    }

    pub(crate) fn random_text(&mut self, chars: usize) -> Key {
        self.step.random_text(chars)
    }

    pub(crate) fn random_fraction(&mut self) -> f32 {
        self.step.rng.random()
    }

    pub(crate) fn set_backlog(&mut self, jobs: usize, messages: usize) {
        self.backlog.set(jobs, messages);
    }

    pub(crate) fn set_journal_full(&mut self, is_full: bool) {
        self.backlog.set_journal_full(is_full);
    }

    pub(crate) fn is_swamped(&self) -> bool {
        self.backlog.is_swamped()
    }

    pub(crate) fn door(&self) -> &Door {
        &self.step.door
    }

    /// For the questions that change nothing.
    pub(crate) fn game(&self) -> &dyn Game {
        &*self.game
    }

    /// What clients may see, and its description.
    pub(crate) fn visible(&mut self) -> (&Schema, Collections<'_>) {
        (&self.blueprint.schema, self.game.collections(&mut self.info))
    }

    fn collections(&mut self) -> Collections<'_> {
        self.visible().1
    }

    /// Updates the fields of `room` that only snapshots carry.
    pub(crate) fn refresh_info(&mut self, last_persisted_revision: u64) {
        let (revision, server_time_ms) = (self.revision, self.now_ms());
        let info =
            RoomInfo { revision, server_time_ms, last_persisted_revision, ..self.info.clone() };
        self.info.set_untracked(info);
    }

    pub(crate) fn json(&mut self, viewer: Viewer) -> String {
        let to = self.revision;
        let (schema, collections) = self.visible();
        protocol::state_json(Patch {
            schema,
            viewer,
            from: 0,
            to,
            changes: &collections.snapshot(),
        })
    }

    /// Runs a hook that cannot refuse. The step must then be sealed.
    pub(crate) fn happen(&mut self, happening: Happening<'_>) {
        self.game.happen(&mut self.step, happening);
        if let Err(why) = self.check_step("a hook or timer", Leeway::Wide) {
            panic!("{}", why.message);
        }
    }

    /// Runs a rule that can refuse, and undoes it if so. Otherwise the step must then be sealed.
    fn attempt<T>(
        &mut self,
        name: &str,
        rule: impl FnOnce(&mut dyn Game, &mut Step) -> Result<T, Reject>,
    ) -> Result<T, Reject> {
        self.attempt_with(Leeway::None, name, rule)
    }

    fn attempt_with<T>(
        &mut self,
        leeway: Leeway,
        name: &str,
        rule: impl FnOnce(&mut dyn Game, &mut Step) -> Result<T, Reject>,
    ) -> Result<T, Reject> {
        rule(&mut *self.game, &mut self.step)
            .and_then(|accepted| self.check_step(name, leeway).map(|()| accepted))
            .inspect_err(|_| self.roll_back())
    }

    fn check_step(&mut self, name: &str, leeway: Leeway) -> Result<(), Reject> {
        if let Some(field) = self.collections().non_finite() {
            return Err(Reject::bad_request(format!(
                "{name} would make `{field}` NaN or infinite"
            )));
        }
        let effects = &self.step.effects;
        if let Some(fault) = &effects.fault {
            return Err(Reject::bad_request(fault));
        }
        if self.blueprint.is_temporary()
            && let Some(Wish { name, .. }) = effects.wishes().find(|wish| wish.is_durable)
        {
            let message = format!("{name} is a durable job, which a temporary room cannot keep");
            return Err(Reject::new(Code::Internal, message));
        }
        self.backlog.check(effects, leeway)
    }

    pub(crate) fn act(
        &mut self,
        actor: &Actor,
        action: usize,
        request: &Request,
    ) -> Result<Reply, Reject> {
        self.attempt(self.blueprint.actions[action].0, |game, step| {
            let Some(expected) = request.expected_revision else {
                return game.act(step, actor, action, &request.args);
            };
            game.expect_revision(expected);
            let outcome = game.act(step, actor, action, &request.args);
            if game.touched_newer() {
                let message =
                    format!("what this action touches has changed since revision {expected}");
                return Err(Reject::new(Code::StaleRevision, message));
            }
            outcome
        })
    }

    pub(crate) fn grant(&mut self, grant: &Grant) -> Result<(), Reject> {
        self.attempt("the grant", |game, step| game.grant(step, grant))
    }

    pub(crate) fn take_options(&mut self, options: &Value) -> Result<(), Reject> {
        self.attempt("the options", |game, step| game.take_options(step, options))
    }

    /// Whether the join hook would let the newcomer in, and its first job. It leaves no trace.
    pub(crate) fn screen(
        &mut self,
        newcomer: &Newcomer,
        options: &Value,
    ) -> Result<Option<Wish>, Reject> {
        self.attempt("the join", |game, step| game.screen(step, newcomer, options))?;
        let job = self.step.effects.wishes().next().cloned();
        self.roll_back();
        Ok(job)
    }

    pub(crate) fn join(&mut self, newcomer: &Newcomer, options: &Value) -> Result<Actor, Reject> {
        if self.is_swamped() {
            return Err(Reject::new(Code::RateLimited, "the room is too busy; try again shortly"));
        }
        self.attempt("the join", |game, step| game.join(step, newcomer, options))
    }

    pub(crate) fn take_result(
        &mut self,
        job: &str,
        input: &str,
        result: JobResult,
    ) -> Result<Reply, Reject> {
        self.attempt_with(Leeway::Wide, job, |game, step| {
            game.take_result(step, job, input, result)
        })
    }

    pub(crate) fn take_message(
        &mut self,
        name: &str,
        sender: &Sender,
        body: &str,
    ) -> Result<(), Reject> {
        self.attempt(name, |game, step| game.take_message(step, name, sender, body))
    }

    /// Returns whether the kind has a hook for it.
    pub(crate) fn take_back(
        &mut self,
        name: &str,
        why: &Reject,
        body: &str,
    ) -> Result<bool, Reject> {
        self.attempt_with(Leeway::Wide, name, |game, step| game.take_back(step, name, why, body))
    }

    pub(crate) fn answer(&mut self, question: &str, args: &Value) -> Result<Value, Reject> {
        self.attempt(question, |game, step| game.answer(step, question, args))
    }

    /// A step of the server's own, which must then be sealed.
    pub(crate) fn dismiss(&mut self, user_id: Uuid, reason: Reject) {
        self.step.door.forget(user_id);
        self.step.effects.dismissals.push((user_id, reason));
    }

    /// Ends again a room that was kept for its last jobs. Returns whether there is a step to seal.
    pub(crate) fn resume_ending(&mut self) -> bool {
        self.step.effects.end = self.step.door.ending().map(Into::into);
        self.step.effects.end.is_some()
    }

    fn roll_back(&mut self) {
        self.step.add_own(Collections::new()).roll_back();
        self.step.effects = Effects::default();
        self.game.roll_back();
    }

    /// Makes the step final. It takes a revision if it changed anything, or must be recorded anyway.
    pub(crate) fn seal(&mut self, is_recorded: bool) -> Done {
        let effects = std::mem::take(&mut self.step.effects);
        self.game.commit_timers();
        let next = self.revision + 1;
        let mut of_game = self.collections().seal(next);
        of_game.stored_state |= effects.need_storing();
        let has_jobs = self.backlog.has_jobs() || !effects.jobs.is_empty();
        if let Some(reason) = effects.end.as_ref().filter(|_| has_jobs) {
            self.step.door.note_ending(reason);
        }
        let stores_own = self.step.seal_own(next);
        let changed = of_game.anything || of_game.stored_state || stores_own;
        let counts = is_recorded || effects.end.is_some() || !effects.jobs.is_empty();
        self.revision += u64::from(changed || counts);
        Done { of_game, stores_own, effects }
    }

    pub(crate) fn load<'a>(
        &mut self,
        rows: impl IntoIterator<Item = &'a Row>,
    ) -> Result<(), RowError> {
        let mut collections = self.tracked();
        rows.into_iter().try_for_each(|row| collections.load(row))
    }

    /// The game's collections and the server's own.
    fn tracked(&mut self) -> Collections<'_> {
        self.step.add_own(self.game.collections(&mut self.info))
    }

    pub(crate) fn track_elements(&mut self) {
        let epoch = self.epoch;
        self.collections().track_elements(epoch);
    }

    pub(crate) fn unsaved_rows(&mut self) -> Vec<Row> {
        self.tracked().unsaved_rows()
    }

    pub(crate) fn mark_all_unsaved(&mut self) {
        let revision = self.revision;
        self.collections().mark_all_unsaved(revision);
    }

    pub(crate) fn mark_saved(&mut self, revision: u64) {
        self.tracked().mark_saved(revision);
    }
}
