//! Recent removals. With each entity's last-changed revision, they are all that catch-up needs.

use std::collections::VecDeque;

use super::{Audience, Key};

pub(super) struct Removal {
    pub(super) key: Key,
    pub(super) slot: u32,
    pub(super) serial: u32,
    pub(super) audience: Audience,
    pub(super) created: u64,
    pub(super) removed: u64,
}

impl Removal {
    fn bytes(&self) -> usize {
        size_of::<Self>() + self.key.len()
    }
}

#[derive(Default)]
pub(super) struct History {
    removals: VecDeque<Removal>,
    bytes: usize,
    /// The oldest revision from which every later removal is still known.
    floor: u64,
}

impl History {
    pub(super) fn record(&mut self, removal: Removal) {
        self.bytes += removal.bytes();
        self.removals.push_back(removal);
    }

    pub(super) fn after(&self, revision: u64) -> impl Iterator<Item = &Removal> {
        self.removals.iter().rev().take_while(move |removal| removal.removed > revision)
    }

    /// Whether nothing was ever removed.
    pub(super) fn is_blank(&self) -> bool {
        self.removals.is_empty() && self.floor == 0
    }

    pub(super) fn floor(&self) -> u64 {
        self.floor
    }

    pub(super) fn trim(&mut self, max_bytes: usize) {
        while self.bytes > max_bytes
            && let Some(forgotten) = self.removals.pop_front()
        {
            self.bytes -= forgotten.bytes();
            self.floor = forgotten.removed;
        }
    }
}
