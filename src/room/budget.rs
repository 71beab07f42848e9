//! A token bucket.

/// What one event costs. With this unit, every millisecond refills a whole number.
const EVENT: u64 = 60_000;

/// Allows a burst of events at once, and a steady rate over time.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    per_minute: u64,
    burst: u64,
    spent: u64,
    updated_ms: u64,
}

impl Budget {
    pub(crate) fn per_second(rate: u64, burst: u64) -> Self {
        Self::per_minute(rate * 60, burst)
    }

    pub(crate) fn per_minute(per_minute: u64, burst: u64) -> Self {
        Self { per_minute, burst, spent: 0, updated_ms: 0 }
    }

    pub(crate) fn try_spend(&mut self, now_ms: u64) -> bool {
        self.spent = self.spent_at(now_ms);
        self.updated_ms = now_ms;
        let allowed = self.spent + EVENT <= self.burst * EVENT;
        if allowed {
            self.spent += EVENT;
        }
        allowed
    }

    pub(crate) fn refund(&mut self) {
        self.spent = self.spent.saturating_sub(EVENT);
    }

    /// Whether it is as good as new.
    pub(crate) fn is_full(&self, now_ms: u64) -> bool {
        self.spent_at(now_ms) == 0
    }

    fn spent_at(&self, now_ms: u64) -> u64 {
        let refill = now_ms.saturating_sub(self.updated_ms).saturating_mul(self.per_minute);
        self.spent.saturating_sub(refill)
    }
}
