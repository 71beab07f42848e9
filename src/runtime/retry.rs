//! Delays between attempts. This is the only file that knows the `backoff` crate.

use std::time::{Duration, Instant};

use backoff::backoff::Backoff;
use backoff::{ExponentialBackoff, ExponentialBackoffBuilder};

/// Doubling delays with jitter, for ever.
pub(super) struct Retry(ExponentialBackoff);

impl Retry {
    pub(super) fn new(first: Duration, cap: Duration) -> Self {
        let schedule = ExponentialBackoffBuilder::new()
            .with_initial_interval(first)
            .with_multiplier(2.0)
            .with_randomization_factor(0.25)
            .with_max_interval(cap)
            .with_max_elapsed_time(None)
            .build();
        Self(schedule)
    }

    pub(super) fn next_delay(&mut self) -> Duration {
        // The crate adds its jitter after its cap.
        let cap = self.0.max_interval;
        self.0.next_backoff().map_or(cap, |delay| delay.min(cap))
    }

    pub(super) fn started(&self) -> Instant {
        self.0.start_time
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn delays_double_with_jitter_and_never_pass_the_cap() {
        let mut retry = Retry::new(Duration::from_millis(500), Duration::from_secs(15));
        let delays: Vec<u128> = (0..200).map(|_| retry.next_delay().as_millis()).collect();
        for (delay, nominal) in delays.iter().zip([500, 1000, 2000, 4000, 8000]) {
            assert!((nominal * 3 / 4..=nominal * 5 / 4).contains(delay), "{delay} for {nominal}");
        }
        assert!(delays[5..].iter().all(|delay| (11_250..=15_000).contains(delay)));
        assert!(delays[5..].iter().any(|delay| *delay < 14_000), "jitter goes on at the cap");
    }
}
