//! What a table remembers of its recent writes. Most tables have none, and hold none of this.

use std::collections::BTreeMap;

use super::Key;
use super::history::History;

pub(super) struct Recent<T> {
    /// What each slot written in this step held before it.
    pub(super) undo: Vec<(u32, Option<T>)>,
    /// Slots changed since the last patch, in order, each with the mask of its changed leaves.
    pub(super) unsent: Vec<(u32, u64)>,
    /// Keys changed since the last confirmed checkpoint, with the revision of the change.
    pub(super) unsaved: BTreeMap<Key, u64>,
    pub(super) free_slots: Vec<u32>,
    pub(super) history: History,
}

impl<T> Default for Recent<T> {
    fn default() -> Self {
        let (undo, unsent, unsaved, free_slots, history) = Default::default();
        Self { undo, unsent, unsaved, free_slots, history }
    }
}

impl<T> Recent<T> {
    /// Frees what only more writes would use. Returns whether there is nothing left to remember.
    pub(super) fn shrink(&mut self) -> bool {
        self.undo.shrink_to_fit();
        self.unsent.shrink_to_fit();
        if self.unsaved.is_empty() {
            // An emptied tree keeps its root node.
            self.unsaved.clear();
        }
        self.undo.is_empty()
            && self.unsent.is_empty()
            && self.unsaved.is_empty()
            && self.free_slots.is_empty()
            && self.history.is_blank()
    }
}
