//! The machine's clocks.

use std::sync::LazyLock;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use crate::room::Time;

static START: LazyLock<Instant> = LazyLock::new(Instant::now);

pub(crate) fn wall_ms() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_millis() as u64
}

pub(crate) fn now() -> Time {
    Time { wall_ms: wall_ms(), steady_ms: START.elapsed().as_millis() as u64 }
}

pub(super) fn instant(steady_ms: u64) -> tokio::time::Instant {
    (*START + Duration::from_millis(steady_ms)).into()
}
