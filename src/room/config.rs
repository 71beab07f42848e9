//! The settings that a room obeys. `config/houseroom.toml` explains each.

use super::Budget;
use crate::game::Terms;

#[derive(Clone, Debug)]
pub(crate) struct RoomConfig {
    pub(crate) capacity: usize,
    pub(crate) flush_interval_ms: u64,
    /// A kind's own, which takes the place of the interval.
    pub(crate) patch_rate: Option<u32>,
    pub(crate) heartbeat_interval_ms: u64,
    pub(crate) reconnect_window_ms: u64,
    pub(crate) disconnected_linger_ms: u64,
    pub(crate) seat_ms: u64,
    pub(crate) unload_grace_ms: u64,
    pub(crate) history_bytes: usize,
    pub(crate) debounce_ms: u64,
    pub(crate) periodic_ms: u64,
    pub(crate) ack_timeout_ms: u64,
    pub(crate) unsaved_actions: usize,
    pub(crate) sessions_per_user: usize,
    pub(crate) messages_per_second: u64,
    pub(crate) message_burst: u64,
    pub(crate) message_bytes: usize,
    pub(crate) logged_rejections_per_second: u64,
    pub(crate) text_chars: usize,
    pub(crate) max_jobs: usize,
    pub(crate) max_messages: usize,
}

impl RoomConfig {
    /// These settings with a kind's own figures laid over them.
    pub(super) fn with(&self, terms: Terms) -> Self {
        Self {
            capacity: terms.capacity.unwrap_or(self.capacity),
            patch_rate: terms.patch_rate.or(terms.tick_rate),
            reconnect_window_ms: terms.reconnect_window_ms.unwrap_or(self.reconnect_window_ms),
            sessions_per_user: terms.sessions_per_user.unwrap_or(self.sessions_per_user),
            ..self.clone()
        }
    }

    /// Bounds what a stream of short visits leaves behind.
    pub(super) fn max_remembered(&self) -> usize {
        self.capacity * 2
    }

    /// So many connections' share of the audit log. Ten seconds' worth may come at once.
    pub(super) fn rejection_log_budget(&self, shares: u64) -> Budget {
        let per_second = self.logged_rejections_per_second.saturating_mul(shares);
        Budget::per_second(per_second, per_second.saturating_mul(10))
    }
}
