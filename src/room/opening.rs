//! Turns what the store holds into a running room.

use std::collections::{BTreeSet, VecDeque};
use std::sync::Arc;

use rand::rngs::StdRng;
use serde_json::Value;

use super::clock::Clock;
use super::context::{Effects, Step};
use super::game::Happening;
use super::lifecycle::Phase;
use super::operator::Audit;
use super::receipts::Receipts;
use super::saving::Saving;
use super::seats::Seats;
use super::sending::Sending;
use super::sessions::Sessions;
use super::steps::Cause;
use super::{
    Blueprint, Room, RoomConfig, RoomInfo, State, StoredEntity, StoredRoom, Time, Trigger,
    UpgradeError,
};
use crate::ledger::{Row, RowError, Single};

#[derive(Debug, thiserror::Error)]
pub(crate) enum OpenError {
    #[error("its state has version {stored}, and this server knows versions up to {known}")]
    Newer { stored: u32, known: u32 },
    #[error("upgrading its state failed: {0}")]
    Upgrade(UpgradeError),
    #[error(transparent)]
    Row(#[from] RowError),
}

impl Blueprint {
    pub(crate) fn check_version(&self, stored: u32) -> Result<(), OpenError> {
        if stored > self.version {
            return Err(OpenError::Newer { stored, known: self.version });
        }
        Ok(())
    }

    fn upgraded(&self, stored: &StoredRoom) -> Result<Vec<Row>, UpgradeError> {
        let mut entities = Vec::new();
        for Row { collection, key, state, .. } in &stored.rows {
            let state = serde_json::from_str(state.as_deref().unwrap_or("null"))?;
            entities.push(StoredEntity::new(collection.as_str(), key.as_str(), state));
        }
        for from in stored.version..self.version {
            (self.upgrade)(from, &mut entities)?;
        }
        let row = |entity: StoredEntity| Row {
            collection: entity.collection.into(),
            key: entity.key.into(),
            revision: stored.revision,
            state: Some(without_nulls(entity.state).to_string()),
        };
        Ok(entities.into_iter().map(row).collect())
    }
}

/// `Value::take` leaves a null behind, which must not count as a field.
pub(crate) fn without_nulls(value: Value) -> Value {
    let Value::Object(fields) = value else { return value };
    let present = fields.into_iter().filter(|(_, value)| !value.is_null());
    present.map(|(name, value)| (name, without_nulls(value))).collect()
}

impl Room {
    pub(crate) fn open(
        blueprint: Arc<Blueprint>,
        config: Arc<RoomConfig>,
        stored: &StoredRoom,
        time: Time,
        rng: StdRng,
    ) -> Result<Self, OpenError> {
        blueprint.check_version(stored.version)?;
        let mut clock = Clock::default();
        let now_ms = clock.read(time);
        let info = RoomInfo {
            room_id: stored.id,
            owner_user_id: stored.owner_id,
            created_at_ms: stored.created_at_ms,
            kind: blueprint.name.into(),
            ..RoomInfo::default()
        };
        let mut room = Self {
            epoch: stored.epoch,
            revision: stored.revision,
            clock,
            state: State { info: Single::new("room", info), game: (blueprint.build)() },
            step: Step {
                room_id: stored.id,
                owner_id: stored.owner_id,
                now_ms,
                text_chars: config.text_chars,
                can_persist: true,
                rng,
                effects: Effects::default(),
            },
            sessions: Sessions::default(),
            seats: Seats::default(),
            listed: false,
            sending: Sending::default(),
            saving: Saving::default(),
            stored_receipts: Receipts::default(),
            unstored_receipts: Receipts::default(),
            awaiting_commit: VecDeque::new(),
            audit: Audit::new(&config),
            phase: Phase::Open { last_needed_ms: now_ms },
            outputs: VecDeque::new(),
            blueprint,
            config,
        };
        room.sending.sent_revision = stored.revision;
        room.saving.persisted_revision = stored.revision;
        for receipt in &stored.receipts {
            room.stored_receipts.add(receipt, stored.revision);
        }
        match stored.version {
            0 => {
                room.state.game.happen(&mut room.step, Happening::Created);
                room.assert_finite();
                room.save_everything("CREATE");
            }
            version if version < room.blueprint.version => room.upgrade(stored)?,
            _ => room.load(&stored.rows)?,
        }
        room.happen(Happening::Opened);
        room.flush();
        Ok(room)
    }

    fn load(&mut self, rows: &[Row]) -> Result<(), RowError> {
        let mut collections = self.state.collections();
        rows.iter().try_for_each(|row| collections.load(row))
    }

    fn upgrade(&mut self, stored: &StoredRoom) -> Result<(), OpenError> {
        let rows = self.blueprint.upgraded(stored).map_err(OpenError::Upgrade)?;
        self.load(&rows)?;
        let kept: BTreeSet<_> = rows.iter().map(|row| (&row.collection, &row.key)).collect();
        let dropped = stored.rows.iter().filter(|row| !kept.contains(&(&row.collection, &row.key)));
        self.saving.dropped_rows = dropped.map(|row| Row { state: None, ..row.clone() }).collect();
        self.save_everything("UPGRADE");
        Ok(())
    }

    fn save_everything(&mut self, reason: &str) {
        let nobody =
            self.commit(Cause::Stored { reason, user_id: None, trigger: Trigger::Lifecycle });
        self.dismiss_all(nobody);
        self.state.collections().mark_all_unsaved(self.revision);
    }
}
