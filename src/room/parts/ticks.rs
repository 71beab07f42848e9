//! When a room's simulation steps.

use crate::game::Tick;
use crate::room::clock::Rate;

/// A room that is further behind skips the rest, since catching up would only hold it up more.
const MAX_AT_ONCE: u64 = 4;

pub(crate) struct Ticks {
    rate: Option<Rate>,
    /// The slot of the latest tick; `None` while stopped.
    slot: Option<u64>,
    count: u64,
}

impl Ticks {
    pub(crate) fn new(per_second: Option<u32>) -> Self {
        Self { rate: per_second.map(Rate), slot: None, count: 0 }
    }

    pub(crate) fn are_running(&self) -> bool {
        self.slot.is_some()
    }

    pub(crate) fn set_running(&mut self, is_wanted: bool, now_ms: u64) {
        let rate = self.rate.filter(|_| is_wanted);
        self.slot = rate.map(|rate| self.slot.unwrap_or(rate.slot_at(now_ms)));
    }

    pub(crate) fn next_ms(&self) -> Option<u64> {
        Some(self.rate?.end_ms(self.slot?))
    }

    /// Gives up the ticks that are too late to run, and returns how many those are.
    pub(crate) fn skip_late(&mut self, now_ms: u64) -> u64 {
        let (Some(rate), Some(slot)) = (self.rate, &mut self.slot) else { return 0 };
        let skipped = rate.slot_at(now_ms).saturating_sub(*slot + MAX_AT_ONCE);
        *slot += skipped;
        skipped
    }

    pub(crate) fn pop_due(&mut self, now_ms: u64) -> Option<Tick> {
        self.next_ms().filter(|at_ms| *at_ms <= now_ms)?;
        (self.slot, self.count) = (Some(self.slot? + 1), self.count + 1);
        Some(Tick { number: self.count, seconds: 1.0 / self.rate?.0 as f32 })
    }
}
