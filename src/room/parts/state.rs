//! The game, the ledger that tracks it, and the revision that they have reached.

use std::sync::Arc;

use rand::rngs::StdRng;
use serde_json::Value;
use uuid::Uuid;

use crate::game::{Actor, Door, Effects, Grant, Newcomer, Reply, Step};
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
            door: Door::new(!blueprint.is_temporary()),
            effects: Effects::default(),
        };
        let (epoch, revision, game) = (stored.epoch, stored.revision, (blueprint.build)());
        Self { blueprint, epoch, revision, clock, info: Single::new("room", info), game, step }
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
        if let Some(field) = self.collections().non_finite() {
            panic!("a hook or timer made `{field}` NaN or infinite");
        }
    }

    /// Runs a rule that can refuse, and undoes it if so. Otherwise the step must then be sealed.
    fn attempt<T>(
        &mut self,
        name: &str,
        rule: impl FnOnce(&mut dyn Game, &mut Step) -> Result<T, Reject>,
    ) -> Result<T, Reject> {
        let outcome = rule(&mut *self.game, &mut self.step).and_then(|accepted| {
            self.collections().non_finite().map_or(Ok(accepted), |field| {
                Err(Reject::bad_request(format!("{name} would make `{field}` NaN or infinite")))
            })
        });
        outcome.inspect_err(|_| self.roll_back())
    }

    pub(crate) fn act(
        &mut self,
        actor: &Actor,
        action: &str,
        request: &Request,
    ) -> Result<Reply, Reject> {
        self.attempt(action, |game, step| {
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

    /// Whether the join hook would let the newcomer in. It leaves no trace.
    pub(crate) fn screen(&mut self, newcomer: &Newcomer, options: &Value) -> Result<(), Reject> {
        self.attempt("the join", |game, step| game.screen(step, newcomer, options))?;
        self.roll_back();
        Ok(())
    }

    pub(crate) fn join(&mut self, newcomer: &Newcomer, options: &Value) -> Result<Actor, Reject> {
        self.attempt("the join", |game, step| game.join(step, newcomer, options))
    }

    pub(crate) fn answer(&mut self, question: &str, args: &Value) -> Result<Value, Reject> {
        self.attempt(question, |game, step| game.answer(step, question, args))
    }

    /// A step of the server's own, which must then be sealed.
    pub(crate) fn dismiss(&mut self, user_id: Uuid, reason: Reject) {
        self.step.door.forget(user_id);
        self.step.effects.dismissals.push((user_id, reason));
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
        of_game.stored_state |= !effects.journal.is_empty();
        let stores_own = self.step.seal_own(next);
        let counts =
            of_game.anything || of_game.stored_state || stores_own || effects.end.is_some();
        self.revision += u64::from(counts || is_recorded);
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
