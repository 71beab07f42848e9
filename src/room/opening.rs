//! Turns what the store holds into a running room.

use std::collections::BTreeSet;
use std::sync::Arc;

use rand::rngs::StdRng;
use serde_json::Value;
use uuid::Uuid;

use super::erased::Happening;
use super::parts::{
    Audit, JOBS_COLLECTION, Jobs, Phase, Post, Receipts, Saving, Sending, State, Ticks,
};
use super::steps::Cause;
use super::{
    Applicant, Blueprint, Checkpoint, Listing, OpenError, Room, RoomConfig, StoredRoom, Time,
    Trigger,
};
use crate::game::Terms;
use crate::ledger::{Row, SessionId};
use crate::protocol::Reject;

/// What a room that is made at once starts from.
pub(crate) struct Founding {
    pub(crate) room_id: Uuid,
    pub(crate) owner_id: Uuid,
    pub(crate) options: Value,
    /// Whether the owner stands for a name, and so has one room of the kind at most.
    pub(crate) is_named: bool,
    pub(crate) is_listed: bool,
    /// Those to hold seats for. If one is turned away, there is no room.
    pub(crate) first_players: Vec<Applicant>,
}

impl Founding {
    /// A new room without options.
    pub(crate) fn plain(room_id: Uuid, owner_id: Uuid) -> Self {
        let options = Value::Object(Default::default());
        Self {
            room_id,
            owner_id,
            options,
            is_named: false,
            is_listed: false,
            first_players: Vec::new(),
        }
    }
}

pub(crate) struct Made {
    /// Present if it holds anything that the store will not. Call `checkpoint_saved` on it once the
    /// checkpoint, if there is one, is committed.
    pub(crate) room: Option<Room>,
    pub(crate) checkpoint: Option<Box<Checkpoint>>,
    pub(crate) seats: Vec<SessionId>,
    pub(crate) listing: Option<Listing>,
}

impl Room {
    /// Makes a room in memory, which nothing has stored yet.
    pub(crate) fn make(
        blueprint: Arc<Blueprint>,
        config: Arc<RoomConfig>,
        founding: Founding,
        time: Time,
        rng: StdRng,
    ) -> Result<Made, Reject> {
        let nothing = StoredRoom {
            is_listed: founding.is_listed,
            ..StoredRoom::blank(founding.room_id, founding.owner_id, time.wall_ms)
        };
        let mut room = Self::blank(blueprint, config, &nothing, time, rng);
        room.state.happen(Happening::Created);
        room.state.take_options(&founding.options)?;
        let stays = if room.state.blueprint().is_temporary() {
            room.finish_step(Cause::Asked("CREATE"));
            true
        } else {
            let has_unstored_state = room.save_everything("CREATE");
            let has_work = !room.jobs.is_empty()
                || room.post.waiting() > 0
                || room.state.door().stays_loaded();
            has_unstored_state || has_work || !founding.first_players.is_empty()
        };
        if stays {
            room.begin();
        }
        room.phase.confirm_end();
        room.phase.check_open()?;
        let seats = room.reserve_seats(founding.first_players)?;
        let listing = room.listing_change();
        let mut checkpoint = room.take_checkpoint();
        // The first epoch is left to the first load.
        checkpoint.iter_mut().for_each(|it| it.epoch = u64::from(stays));
        Ok(Made { room: stays.then_some(room), checkpoint, seats, listing })
    }

    pub(crate) fn open(
        blueprint: Arc<Blueprint>,
        config: Arc<RoomConfig>,
        stored: &StoredRoom,
        time: Time,
        rng: StdRng,
    ) -> Result<Self, OpenError> {
        blueprint.check_version(stored.version)?;
        let mut room = Self::blank(blueprint, config, stored, time, rng);
        room.jobs = Jobs::load(stored.rows.iter().filter(|row| is_job(row)))?;
        room.note_backlog();
        match stored.version {
            0 => {
                room.state.happen(Happening::Created);
                room.save_everything("CREATE");
            }
            version if version < room.state.blueprint().version => room.upgrade(stored)?,
            _ => room.state.load(stored.rows.iter().filter(|row| !is_job(row)))?,
        }
        room.begin();
        Ok(room)
    }

    fn begin(&mut self) {
        let has_ended = self.state.door().ending().is_some();
        self.happen(if has_ended { Happening::LoadedAfterEnd } else { Happening::Opened });
        if self.state.resume_ending() {
            self.finish_step(Cause::Server("SERVER"));
            self.phase.confirm_end();
        }
        self.flush();
        self.state.track_elements();
    }

    fn blank(
        blueprint: Arc<Blueprint>,
        config: Arc<RoomConfig>,
        stored: &StoredRoom,
        time: Time,
        rng: StdRng,
    ) -> Self {
        let terms = blueprint.terms;
        let config = if terms == Terms::default() { config } else { config.with(terms).into() };
        // A temporary room has no grace once it is empty, but must wait for its first player.
        let wait_ms = if blueprint.is_temporary() { config.unload_grace_ms } else { 0 };
        let state = State::new(blueprint, &config, stored, time, rng);
        let mut receipts = Receipts::default();
        for receipt in &stored.receipts {
            receipts.add_stored(receipt, stored.revision);
        }
        Self {
            phase: Phase::new(state.now_ms() + wait_ms),
            ticks: Ticks::new(terms.tick_rate),
            refusals: Default::default(),
            sessions: Default::default(),
            seats: Default::default(),
            links: Default::default(),
            sending: Sending::new(stored.revision),
            saving: Saving::new(stored.revision),
            receipts,
            answers: Default::default(),
            jobs: Default::default(),
            shown: Default::default(),
            post: Post::new(stored.messages_waiting),
            audit: Audit::new(&config),
            state,
            config,
        }
    }

    fn upgrade(&mut self, stored: &StoredRoom) -> Result<(), OpenError> {
        let rows = self.state.blueprint().upgraded(stored).map_err(OpenError::Upgrade)?;
        self.state.load(rows.iter().filter(|row| !is_job(row)))?;
        let kept: BTreeSet<_> = rows.iter().map(|row| (&row.collection, &row.key)).collect();
        let dropped = stored.rows.iter().filter(|row| !kept.contains(&(&row.collection, &row.key)));
        self.saving.drop_rows(dropped);
        self.save_everything("UPGRADE");
        Ok(())
    }

    /// Returns whether the step also changed something that is not stored.
    fn save_everything(&mut self, reason: &str) -> bool {
        let cause = Cause::Stored { reason, user_id: None, trigger: Trigger::Lifecycle };
        let committed = self.commit(cause);
        self.state.mark_all_unsaved();
        committed.has_unstored_changes
    }
}

fn is_job(row: &Row) -> bool {
    row.collection == JOBS_COLLECTION
}
