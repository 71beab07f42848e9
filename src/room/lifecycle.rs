//! The passing of time, and the end of a room's stay in memory.

use super::game::Happening;
use super::{Room, Time, Trigger};
use crate::protocol::Reject;

/// How long a closing room keeps its clients, so that they can hear that all was saved.
const FAREWELL_MS: u64 = 1000;
/// A kind that keeps setting timers in the past must still let other work through.
const MAX_TIMERS_PER_ADVANCE: usize = 1024;

pub(super) enum Phase {
    Open { last_needed_ms: u64 },
    Closing { reason: Reject, farewell_ms: u64 },
}

impl Room {
    /// Moves the clock and does what has fallen due. Call it before each batch of other calls.
    pub(crate) fn advance(&mut self, time: Time) {
        let now_ms = self.clock.read(time);
        self.step.now_ms = now_ms;
        self.step.can_persist = self.saving.is_healthy(now_ms, self.config.ack_timeout_ms);
        if self.awaiting_commit.front().is_some_and(|first| first.deadline_ms <= now_ms) {
            self.release_answers(|waiting| waiting.deadline_ms <= now_ms);
        }
        if self.is_closing() {
            return self.finish_closing_if_due();
        }
        for _ in 0..MAX_TIMERS_PER_ADVANCE {
            if self.state.game.next_timer_ms().is_none_or(|at_ms| now_ms < at_ms) {
                break;
            }
            self.happen(Happening::TimerDue);
        }
        self.expire_sessions();
        if self.unload_ms().is_some_and(|at_ms| at_ms <= now_ms) && !self.saving.is_failing() {
            self.saving.hurry(now_ms, Trigger::Lifecycle);
        }
    }

    /// How long the room can do without `advance`, once its outputs are drained.
    pub(crate) fn idle_for_ms(&self) -> Option<u64> {
        let now_ms = self.now_ms();
        let of_phase = match self.phase {
            Phase::Open { .. } => [
                self.state.game.next_timer_ms(),
                self.sessions.expiries.next_ms(),
                self.unload_ms().filter(|at_ms| *at_ms > now_ms),
            ],
            Phase::Closing { farewell_ms, .. } => {
                [(!self.sessions.links.is_empty()).then_some(farewell_ms), None, None]
            }
        };
        let answer_ms = self.awaiting_commit.front().map(|first| first.deadline_ms);
        let always = [self.next_send_ms(), self.saving.next_ms(), answer_ms];
        of_phase.into_iter().chain(always).flatten().min().map(|at_ms| at_ms.saturating_sub(now_ms))
    }

    /// The grace period will not start before `at_ms`.
    pub(super) fn keep_loaded_from(&mut self, at_ms: u64) {
        if let Phase::Open { last_needed_ms } = &mut self.phase {
            *last_needed_ms = at_ms.max(*last_needed_ms);
        }
    }

    fn unload_ms(&self) -> Option<u64> {
        let Phase::Open { last_needed_ms } = self.phase else { return None };
        (self.sessions.len() == 0).then_some(last_needed_ms + self.config.unload_grace_ms)
    }

    /// Whether the room is saved and no longer wanted, so that the driver may drop it.
    pub(crate) fn is_finished(&self) -> bool {
        let unwanted = match self.phase {
            Phase::Open { .. } => self.unload_ms().is_some_and(|at_ms| at_ms <= self.now_ms()),
            Phase::Closing { .. } => self.sessions.links.is_empty(),
        };
        unwanted && self.saving.oldest_unsaved().is_none()
    }

    /// Stops applying anything, saves, and then sends every client away with `reason`.
    pub(crate) fn begin_closing(&mut self, reason: Reject) {
        if !self.is_closing() {
            self.phase = Phase::Closing { reason, farewell_ms: self.now_ms() + FAREWELL_MS };
        }
        self.saving.hurry(self.step.now_ms, Trigger::Lifecycle);
        self.finish_closing_if_due();
    }

    pub(super) fn closing_reason(&self) -> Option<&Reject> {
        match &self.phase {
            Phase::Open { .. } => None,
            Phase::Closing { reason, .. } => Some(reason),
        }
    }

    pub(crate) fn is_closing(&self) -> bool {
        self.closing_reason().is_some()
    }

    pub(super) fn finish_closing_if_due(&mut self) {
        let Phase::Closing { reason, farewell_ms } = &self.phase else { return };
        let due = self.saving.oldest_unsaved().is_none() || *farewell_ms <= self.now_ms();
        if due && !self.sessions.links.is_empty() {
            let reason = reason.clone();
            self.flush();
            self.send_heartbeat();
            while let Some(&connection) = self.sessions.links.keys().next() {
                self.close(connection, Some(reason.clone()));
            }
        }
    }
}
