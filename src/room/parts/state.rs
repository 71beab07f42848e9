//! The game, the ledger that tracks it, and the revision that they have reached.

use std::sync::Arc;

use rand::rngs::StdRng;
use uuid::Uuid;

use crate::game::{Actor, Effects, Grant, Reply, Step};
use crate::ledger::{Collections, Key, Row, RowError, Schema, Sealed, Single, Viewer};
use crate::protocol::{self, Code, Patch, Reject, Request};
use crate::room::clock::Clock;
use crate::room::erased::{Game, Happening};
use crate::room::info::RoomInfo;
use crate::room::{Blueprint, RoomConfig, StoredRoom, Time};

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

    pub(crate) fn act(&mut self, actor: &Actor, request: &Request) -> Result<Reply, Reject> {
        self.attempt(&request.action, |game, step| {
            let Some(expected) = request.expected_revision else {
                return game.act(step, actor, &request.action, &request.args);
            };
            game.expect_revision(expected);
            let outcome = game.act(step, actor, &request.action, &request.args);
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

    fn roll_back(&mut self) {
        self.step.effects = Effects::default();
        self.game.roll_back();
    }

    /// Makes the step final. It takes a revision if it changed anything, or must be recorded anyway.
    pub(crate) fn seal(&mut self, is_recorded: bool) -> (Sealed, Effects) {
        let effects = std::mem::take(&mut self.step.effects);
        self.game.commit_timers();
        let next = self.revision + 1;
        let mut sealed = self.collections().seal(next);
        sealed.stored_state |= !effects.journal.is_empty();
        self.revision += u64::from(sealed.anything || sealed.stored_state || is_recorded);
        (sealed, effects)
    }

    pub(crate) fn load(&mut self, rows: &[Row]) -> Result<(), RowError> {
        let mut collections = self.collections();
        rows.iter().try_for_each(|row| collections.load(row))
    }

    pub(crate) fn track_elements(&mut self) {
        let epoch = self.epoch;
        self.collections().track_elements(epoch);
    }

    pub(crate) fn unsaved_rows(&mut self) -> Vec<Row> {
        self.collections().unsaved_rows()
    }

    pub(crate) fn mark_all_unsaved(&mut self) {
        let revision = self.revision;
        self.collections().mark_all_unsaved(revision);
    }

    pub(crate) fn mark_saved(&mut self, revision: u64) {
        self.collections().mark_saved(revision);
    }
}
