//! The passing of time, what falls due with it, and the end of a room's stay in memory.

use super::erased::Happening;
use super::parts::JOBS_COLLECTION;
use super::{Checkpoint, Output, Room, Time, Trigger};
use crate::game::Door;
use crate::ledger::Row;
use crate::protocol::{Code, Reject};

/// A kind that keeps setting timers in the past must still let other work through.
const MAX_TIMERS_PER_ADVANCE: usize = 1024;

impl Room {
    /// Moves the clock and does what has fallen due. Call it before each batch of other calls.
    pub(crate) fn advance(&mut self, time: Time) {
        let now_ms = self.state.set_time(time);
        self.state.set_can_persist(self.saving.is_healthy(now_ms, self.config.ack_timeout_ms));
        self.state.set_journal_full(self.saving.is_swamped(&self.config));
        if self.answers.next_deadline_ms().is_some_and(|at_ms| at_ms <= now_ms) {
            self.release_answers(|waiting| waiting.deadline_ms <= now_ms);
        }
        if self.is_closing() {
            return self.finish_closing_if_due();
        }
        for _ in 0..MAX_TIMERS_PER_ADVANCE {
            if self.is_closing() || self.next_timer_ms().is_none_or(|at_ms| now_ms < at_ms) {
                break;
            }
            self.happen(Happening::TimerDue);
        }
        self.expire_sessions();
        if self.unload_ms().is_some_and(|at_ms| at_ms <= now_ms) && !self.saving.is_failing() {
            self.saving.hurry(now_ms, Trigger::Lifecycle);
        }
        if self.saving.is_filling_up(&self.config) && !self.saving.is_failing() {
            self.saving.hurry(now_ms, Trigger::Critical);
        }
    }

    /// The next thing for the driver to do.
    pub(crate) fn poll_output(&mut self) -> Option<Output> {
        if !self.links.has_output() {
            // Here and not in `advance`, so that a tick sees the input that came with it.
            self.tick_if_due();
            self.run_jobs_if_due();
            self.fetch_mail_if_due();
            self.send_if_due();
            self.finish_closing_if_due();
            if let Some(checkpoint) = self.take_checkpoint() {
                self.links.output(Output::Save(checkpoint));
            }
        }
        self.links.next_output()
    }

    pub(super) fn take_checkpoint(&mut self) -> Option<Box<Checkpoint>> {
        let mut checkpoint = self.saving.take_due(&mut self.state)?;
        // A room that has ended must come back to be deleted, whatever became of its jobs.
        let is_over = self.phase.is_over() && !self.state.blueprint().is_temporary();
        let may_differ =
            |row: &Row| [JOBS_COLLECTION, Door::COLLECTION].contains(&&*row.collection);
        if is_over || checkpoint.rows.iter().any(may_differ) {
            checkpoint.has_work =
                Some(is_over || self.jobs.has_durable() || self.state.door().stays_loaded());
        }
        Some(checkpoint)
    }

    fn next_timer_ms(&self) -> Option<u64> {
        self.state.game().next_timer_ms().filter(|_| !self.state.is_swamped())
    }

    /// How long the room can do without `advance`, once its outputs are drained.
    pub(crate) fn idle_for_ms(&self) -> Option<u64> {
        let now_ms = self.state.now_ms();
        let of_phase = match self.phase.farewell_ms() {
            None => [
                self.next_timer_ms(),
                self.sessions.next_expiry_ms(),
                self.unload_ms().filter(|at_ms| *at_ms > now_ms),
            ],
            farewell_ms => [farewell_ms.filter(|_| self.links.has_audience()), None, None],
        };
        let always = [
            self.ticks.next_ms(),
            self.next_send_ms(),
            self.saving.next_ms(),
            self.seats.next_expiry_ms(now_ms),
            self.next_job_ms(),
            self.next_fetch_ms(),
            self.answers.next_deadline_ms(),
        ];
        of_phase.into_iter().chain(always).flatten().min().map(|at_ms| at_ms.saturating_sub(now_ms))
    }

    /// For how much longer a new change would wait for others to share a patch with.
    pub(crate) fn merging_for_ms(&self) -> Option<u64> {
        self.sending.quiet_until_ms().checked_sub(self.state.now_ms()).filter(|ms| *ms > 0)
    }

    fn next_send_ms(&self) -> Option<u64> {
        self.sending.next_ms(self.state.revision(), &self.links, &self.config)
    }

    pub(crate) fn is_ticking(&self) -> bool {
        self.ticks.are_running()
    }

    fn tick_if_due(&mut self) {
        let now_ms = self.state.now_ms();
        let is_halted = self.sessions.is_empty() || self.is_closing() || self.state.is_swamped();
        self.ticks.set_running(!is_halted, now_ms);
        let skipped = self.ticks.skip_late(now_ms);
        if skipped > 0 {
            self.links.output(Output::TicksSkipped(skipped));
        }
        while let Some(tick) = self.ticks.pop_due(now_ms) {
            self.happen(Happening::Tick(tick));
        }
    }

    fn send_if_due(&mut self) {
        let now_ms = self.state.now_ms();
        if self.next_send_ms().is_some_and(|at_ms| at_ms <= now_ms) {
            // A heartbeat takes a waiting patch along, unless patches keep to a rate.
            if self.config.patch_rate.is_none() || self.sending.quiet_until_ms() <= now_ms {
                self.flush();
            }
            if self.sending.is_heartbeat_near(now_ms, &self.config) {
                self.send_heartbeat();
                self.sending.shrink_if_idle(&mut self.state, &self.config);
            }
        }
        if self.ticks.are_running() {
            self.sending.begin_merging(now_ms, &self.config);
        }
    }

    fn send_heartbeat(&mut self) {
        let (now_ms, persisted) = (self.state.now_ms(), self.saving.persisted_revision());
        self.sending.send_heartbeat(&mut self.links, now_ms, persisted);
    }

    pub(crate) fn checkpoint_saved(&mut self) {
        let (revision, receivers) = self.saving.saved();
        receivers.into_iter().for_each(|it| self.links.output(Output::Posted(Box::new(it))));
        self.jobs.mark_saved(revision);
        self.state.set_can_persist(true);
        self.state.set_journal_full(self.saving.is_swamped(&self.config));
        self.state.mark_saved(revision);
        if self.saving.oldest_unsaved().is_none() {
            self.phase.confirm_end();
        }
        self.release_answers(|waiting| waiting.revision <= revision);
        self.finish_closing_if_due();
    }

    pub(crate) fn checkpoint_failed(&mut self, retry_in_ms: u64) {
        self.saving.failed(self.state.now_ms() + retry_in_ms);
        self.state.set_can_persist(false);
        self.release_answers(|_| true);
    }

    fn unload_ms(&self) -> Option<u64> {
        let is_temporary = self.state.blueprint().is_temporary();
        // Unloading ends a temporary room, and being followed must not put that off.
        let is_held =
            self.state.door().stays_loaded() || (!is_temporary && self.links.has_audience());
        let is_idle = self.sessions.is_empty() && !self.is_closing() && !is_held;
        let grace_ms = if is_temporary { 0 } else { self.config.unload_grace_ms };
        is_idle.then(|| self.phase.last_needed_ms().max(self.seats.last_expiry_ms()) + grace_ms)
    }

    /// Whether the room is saved and no longer wanted, so that the driver may drop it.
    pub(crate) fn is_finished(&self) -> bool {
        let unwanted = match self.unload_ms() {
            Some(at_ms) => at_ms <= self.state.now_ms(),
            None => self.is_closing() && !self.links.has_audience(),
        };
        let expects_mail = self.post.is_busy() && !self.is_closing();
        let is_working = expects_mail || (!self.jobs.is_empty() && !self.phase.is_leaving());
        unwanted && !is_working && self.saving.oldest_unsaved().is_none()
    }

    /// Stops applying anything, saves, and then sends every client away with `reason`.
    pub(crate) fn begin_closing(&mut self, mut reason: Reject) {
        if self.state.blueprint().is_temporary() {
            let cause = reason.message.trim_end_matches("; connect again");
            reason = Reject::new(Code::RoomEnded, cause);
        }
        self.phase.leave(reason, self.state.now_ms());
        self.save_now();
        self.finish_closing_if_due();
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.phase.has_ended()
    }

    pub(crate) fn is_leaving(&self) -> bool {
        self.phase.is_leaving()
    }

    pub(crate) fn is_closing(&self) -> bool {
        self.phase.closing_reason().is_some()
    }

    fn finish_closing_if_due(&mut self) {
        let Some(reason) = self.phase.closing_reason().filter(|_| self.links.has_audience()) else {
            return;
        };
        let is_late = self.phase.farewell_ms() <= Some(self.state.now_ms());
        if is_late || self.saving.oldest_unsaved().is_none() {
            let reason = reason.clone();
            self.flush();
            self.send_heartbeat();
            while let Some(connection) = self.links.first() {
                self.close(connection, Some(reason.clone()));
            }
            self.links.followers.dismiss(None, || reason.clone());
        }
    }
}
