//! A table of timers, each set at most once.

use std::collections::{BTreeMap, BTreeSet};

pub(super) struct Deadlines<T> {
    by_time: BTreeSet<(u64, T)>,
    by_timer: BTreeMap<T, u64>,
}

impl<T> Default for Deadlines<T> {
    fn default() -> Self {
        Self { by_time: BTreeSet::new(), by_timer: BTreeMap::new() }
    }
}

impl<T: Ord + Clone> Deadlines<T> {
    pub(super) fn set(&mut self, timer: T, at_ms: u64) {
        self.cancel(&timer);
        self.by_time.insert((at_ms, timer.clone()));
        self.by_timer.insert(timer, at_ms);
    }

    pub(super) fn cancel(&mut self, timer: &T) {
        if let Some((timer, at_ms)) = self.by_timer.remove_entry(timer) {
            self.by_time.remove(&(at_ms, timer));
        }
    }

    pub(super) fn next_ms(&self) -> Option<u64> {
        self.by_time.first().map(|(at_ms, _)| *at_ms)
    }

    pub(super) fn pop_due(&mut self, now_ms: u64) -> Option<T> {
        self.next_ms().filter(|at_ms| *at_ms <= now_ms)?;
        let (_, timer) = self.by_time.pop_first()?;
        self.by_timer.remove(&timer);
        Some(timer)
    }
}
