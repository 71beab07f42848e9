//! The rejections that operators get to see.

use std::collections::VecDeque;

use crate::room::{Budget, Output, Rejection, RoomConfig};

const RECENT_REJECTIONS: usize = 32;
/// How many connections' worth of the log a room may use, however often they reconnect.
const LOG_SHARES: u64 = 4;

pub(crate) struct Audit {
    recent: VecDeque<Rejection>,
    logged: Budget,
    unlogged: u64,
}

impl Audit {
    pub(crate) fn new(config: &RoomConfig) -> Self {
        Self {
            recent: VecDeque::new(),
            logged: config.rejection_log_budget(LOG_SHARES),
            unlogged: 0,
        }
    }

    /// Returns the line to log, if the sender's share of the log and the room's both allow one.
    pub(crate) fn record(
        &mut self,
        now_ms: u64,
        is_within_share: bool,
        describe: impl FnOnce() -> Rejection,
    ) -> Option<Output> {
        if !(is_within_share && self.logged.try_spend(now_ms)) {
            self.unlogged += 1;
            return None;
        }
        if self.recent.len() == RECENT_REJECTIONS {
            self.recent.pop_front();
        }
        let rejection = describe();
        self.recent.push_back(rejection.clone());
        Some(Output::Audit(Box::new(rejection), std::mem::take(&mut self.unlogged)))
    }

    pub(crate) fn newest_first(&self) -> Vec<Rejection> {
        self.recent.iter().rev().cloned().collect()
    }
}
