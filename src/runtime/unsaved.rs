//! Bounds the actions that all rooms together have waiting for the store.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub(super) struct UnsavedActions {
    count: AtomicUsize,
    limit: usize,
}

impl UnsavedActions {
    pub(super) fn new(limit: usize) -> Self {
        Self { count: 0.into(), limit }
    }

    /// `counted` is what one room has added to the count so far.
    pub(super) fn recount(&self, counted: &mut usize, now: usize) {
        if *counted != now {
            self.count.fetch_add(now.wrapping_sub(std::mem::replace(counted, now)), Relaxed);
        }
    }

    /// How many each room may have, once the limit is reached. It is an equal share and not none,
    /// so that a few rooms that cannot be saved do not stop all others.
    pub(super) fn ration(&self, rooms: &AtomicUsize) -> Option<usize> {
        let is_full = self.count.load(Relaxed) >= self.limit;
        is_full.then(|| self.limit.div_ceil(rooms.load(Relaxed).max(1)))
    }
}
