//! Turns what the store holds into a running room.

use std::collections::BTreeSet;
use std::sync::Arc;

use rand::rngs::StdRng;

use super::erased::Happening;
use super::parts::{Audit, Phase, Receipts, Saving, Sending, State};
use super::steps::Cause;
use super::{Blueprint, OpenError, Room, RoomConfig, StoredRoom, Time, Trigger};

impl Room {
    pub(crate) fn open(
        blueprint: Arc<Blueprint>,
        config: Arc<RoomConfig>,
        stored: &StoredRoom,
        time: Time,
        rng: StdRng,
    ) -> Result<Self, OpenError> {
        blueprint.check_version(stored.version)?;
        let mut room = Self::blank(blueprint, config, stored, time, rng);
        match stored.version {
            0 => {
                room.state.happen(Happening::Created);
                room.save_everything("CREATE");
            }
            version if version < room.state.blueprint().version => room.upgrade(stored)?,
            _ => room.state.load(&stored.rows)?,
        }
        room.happen(Happening::Opened);
        room.flush();
        room.state.track_elements();
        Ok(room)
    }

    fn blank(
        blueprint: Arc<Blueprint>,
        config: Arc<RoomConfig>,
        stored: &StoredRoom,
        time: Time,
        rng: StdRng,
    ) -> Self {
        let state = State::new(blueprint, &config, stored, time, rng);
        let mut receipts = Receipts::default();
        for receipt in &stored.receipts {
            receipts.add_stored(receipt, stored.revision);
        }
        Self {
            phase: Phase::new(state.now_ms()),
            sessions: Default::default(),
            seats: Default::default(),
            links: Default::default(),
            sending: Sending::new(stored.revision),
            saving: Saving::new(stored.revision),
            receipts,
            answers: Default::default(),
            audit: Audit::new(&config),
            state,
            config,
        }
    }

    fn upgrade(&mut self, stored: &StoredRoom) -> Result<(), OpenError> {
        let rows = self.state.blueprint().upgraded(stored).map_err(OpenError::Upgrade)?;
        self.state.load(&rows)?;
        let kept: BTreeSet<_> = rows.iter().map(|row| (&row.collection, &row.key)).collect();
        let dropped = stored.rows.iter().filter(|row| !kept.contains(&(&row.collection, &row.key)));
        self.saving.drop_rows(dropped);
        self.save_everything("UPGRADE");
        Ok(())
    }

    fn save_everything(&mut self, reason: &str) {
        let nobody =
            self.commit(Cause::Stored { reason, user_id: None, trigger: Trigger::Lifecycle });
        self.dismiss_all(nobody);
        self.state.mark_all_unsaved();
    }
}
