//! A collection of exactly one entity.

use std::ops::{Deref, DerefMut};

use super::{Record, Table};

/// One entity whose fields clients see directly at its path. It dereferences to the entity.
///
/// ```
/// houseroom::record! { struct Round { number: u32 } }
///
/// let mut round = houseroom::Single::new("round", Round { number: 1 }).stored();
/// round.number += 1;
/// assert_eq!(round.number, 2);
/// ```
pub struct Single<T>(pub(super) Table<T>);

impl<T: Record> Single<T> {
    /// Holds `initial` until a rule changes it. Everyone sees it, and it is not stored.
    pub fn new(path: &'static str, initial: T) -> Self {
        let mut table = Table::new(path);
        table.layout.keyed = false;
        table.put_untracked("", initial, 0);
        Self(table)
    }

    /// Saves the entity with each checkpoint, and loads it with the room.
    #[must_use]
    pub fn stored(self) -> Self {
        Self(self.0.stored())
    }

    /// Shows the entity to the room's owner alone.
    #[must_use]
    pub fn owner_only(self) -> Self {
        Self(self.0.owner_only())
    }

    /// Shows the entity to no player.
    #[must_use]
    pub fn hidden(self) -> Self {
        Self(self.0.hidden())
    }

    /// Replaces the entity for snapshots alone: no patch tells of it.
    pub(crate) fn set_untracked(&mut self, entity: T) {
        self.0.put_untracked("", entity, 0);
    }
}

impl<T: Record> Deref for Single<T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0.get("").expect("a single is never empty")
    }
}

impl<T: Record> DerefMut for Single<T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0.get_mut("").expect("a single is never empty")
    }
}
