//! How many jobs and messages a room has waiting, and what it stops doing as they pile up.

use crate::game::Effects;
use crate::protocol::{Code, Reject};
use crate::room::RoomConfig;

/// At this many times a limit, ticks, timers and joins wait, since they too may add to the pile.
const SWAMPED: usize = 2;
/// Only rules that answer each result with several more get this far.
const RUNAWAY: usize = 10;

/// How a step fares when the backlog is over its limit.
#[derive(Clone, Copy)]
pub(crate) enum Leeway {
    /// Whoever asked for it can try again.
    None,
    /// It cannot be had again.
    Wide,
}

pub(crate) struct Backlog {
    jobs: usize,
    max_jobs: usize,
    messages: usize,
    max_messages: usize,
    is_journal_full: bool,
}

impl Backlog {
    pub(crate) fn new(config: &RoomConfig) -> Self {
        Self {
            jobs: 0,
            max_jobs: config.max_jobs,
            messages: 0,
            max_messages: config.max_messages,
            is_journal_full: false,
        }
    }

    pub(crate) fn set(&mut self, jobs: usize, messages: usize) {
        (self.jobs, self.messages) = (jobs, messages);
    }

    pub(crate) fn set_journal_full(&mut self, is_full: bool) {
        self.is_journal_full = is_full;
    }

    pub(crate) fn has_jobs(&self) -> bool {
        self.jobs > 0
    }

    pub(crate) fn is_swamped(&self) -> bool {
        self.is_journal_full
            || self.jobs >= self.max_jobs * SWAMPED
            || self.messages >= self.max_messages * SWAMPED
    }

    pub(crate) fn check(&self, effects: &Effects, leeway: Leeway) -> Result<(), Reject> {
        for (what, new, waiting, limit) in [
            ("jobs", effects.wishes().count(), self.jobs, self.max_jobs),
            ("messages", effects.letters.len(), self.messages, self.max_messages),
        ] {
            let is_full = matches!(leeway, Leeway::None) && waiting >= limit;
            if new > 0 && (is_full || waiting + new > limit * RUNAWAY) {
                let message = format!("the room has too many {what} waiting; try again shortly");
                return Err(Reject::new(Code::RateLimited, message));
            }
        }
        Ok(())
    }
}
