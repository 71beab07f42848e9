//! The capacity and the lock that a room has given itself, and how long it must stay.

use uuid::Uuid;

use crate::ledger::Table;

crate::record! {
    #[derive(Default)]
    pub(super) struct DoorState {
        capacity: Option<u32>,
        /// Present while the room is locked: the users who may still come back.
        locked_to: Option<Vec<Uuid>>,
        /// Why the room has ended, while it is kept for its last jobs.
        ended: Option<String>,
 #[serde(default)]
 stays_loaded: bool,
    }
}

/// It has a row only once a rule has touched it, and no client sees that.
pub(crate) struct Door(pub(super) Table<DoorState>);

impl Door {
    pub(crate) const COLLECTION: &str = "room.door";

    pub(crate) fn new(is_stored: bool) -> Self {
        let table = Table::new(Self::COLLECTION);
        Self(if is_stored { table.stored() } else { table })
    }

    pub(crate) fn capacity(&self) -> Option<usize> {
        Some(self.0.get("")?.capacity? as usize)
    }

    fn members(&self) -> Option<&Vec<Uuid>> {
        self.0.get("")?.locked_to.as_ref()
    }

    pub(crate) fn is_locked(&self) -> bool {
        self.members().is_some()
    }

    pub(crate) fn is_locked_for(&self, user_id: Uuid) -> bool {
        self.members().is_some_and(|members| !members.contains(&user_id))
    }

    fn change(&mut self, change: impl FnOnce(&mut DoorState)) {
        let mut state = self.0.get("").cloned().unwrap_or_default();
        change(&mut state);
        if state == DoorState::default() {
            self.0.remove("")
        } else {
            self.0.insert("", state)
        };
    }

    pub(super) fn set_capacity(&mut self, capacity: u32) {
        self.change(|state| state.capacity = Some(capacity));
    }

    /// Locks the door, if need be, and lets these users through it.
    pub(crate) fn lock_to(&mut self, users: impl IntoIterator<Item = Uuid>) {
        self.change(|state| {
            let members = state.locked_to.get_or_insert_default();
            members.extend(users);
            members.sort_unstable();
            members.dedup();
        });
    }

    pub(crate) fn stays_loaded(&self) -> bool {
        self.0.get("").is_some_and(|state| state.stays_loaded)
    }

    pub(super) fn set_stays_loaded(&mut self, stays: bool) {
        self.change(|state| state.stays_loaded = stays);
    }

    pub(crate) fn ending(&self) -> Option<&str> {
        self.0.get("")?.ended.as_deref()
    }

    pub(crate) fn note_ending(&mut self, reason: &str) {
        self.change(|state| state.ended = Some(reason.into()));
    }

    pub(super) fn unlock(&mut self) {
        self.change(|state| state.locked_to = None);
    }

    pub(crate) fn forget(&mut self, user_id: Uuid) {
        self.change(|state| {
            state.locked_to.iter_mut().for_each(|all| all.retain(|it| *it != user_id))
        });
    }
}
