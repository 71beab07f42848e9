//! Whether a room is open or closing, and when it is no longer wanted.

use crate::protocol::Reject;

/// How long a closing room keeps its clients, so that they can hear that all was saved.
const FAREWELL_MS: u64 = 1000;

pub(crate) struct Phase {
    last_needed_ms: u64,
    /// Why it is closing, and when its clients are sent away at the latest.
    closing: Option<(Reject, u64)>,
}

impl Phase {
    pub(crate) fn new(now_ms: u64) -> Self {
        Self { last_needed_ms: now_ms, closing: None }
    }

    /// The grace period will not start before `at_ms`.
    pub(crate) fn keep_loaded_from(&mut self, at_ms: u64) {
        self.last_needed_ms = at_ms.max(self.last_needed_ms);
    }

    pub(crate) fn last_needed_ms(&self) -> u64 {
        self.last_needed_ms
    }

    /// The first reason stands.
    pub(crate) fn close(&mut self, reason: Reject, now_ms: u64) {
        self.closing.get_or_insert((reason, now_ms + FAREWELL_MS));
    }

    pub(crate) fn closing_reason(&self) -> Option<&Reject> {
        self.closing.as_ref().map(|(reason, _)| reason)
    }

    pub(crate) fn farewell_ms(&self) -> Option<u64> {
        self.closing.as_ref().map(|(_, farewell_ms)| *farewell_ms)
    }
}
