//! The way of a job: from the step that starts it to the step that takes its result.

use super::parts::{Entry, Waiter};
use super::steps::Cause;
use super::{Attempt, Output, Room, Trigger};
use crate::game::{JobChange, JobError, JobResult, Lane, Reply, Storage};
use crate::protocol::{Code, Reject};

impl Room {
    /// Carries out what the step that has just been sealed wished for.
    pub(super) fn change_jobs(&mut self, changes: Vec<JobChange>, waiter: &mut Option<Waiter>) {
        let revision = self.state.revision();
        for (place, change) in changes.into_iter().enumerate() {
            let wish = match change {
                JobChange::Start(wish) => wish,
                JobChange::Cancel(key) => {
                    self.cancel_job(&key);
                    continue;
                }
            };
            // A kind that polls would keep an ended room for ever.
            if self.phase.has_ended() && !wish.is_durable {
                continue;
            }
            if let Lane::Latest(key) = &wish.lane {
                self.cancel_job(key);
            }
            let waiter = waiter.take_if(|_| wish.delays_ack);
            let entry = Entry::new(wish, waiter, (revision, place));
            if entry.wish.is_durable {
                self.saving.add_job_row(entry.row(revision, false));
            }
            self.jobs.add(entry);
        }
    }

    fn cancel_job(&mut self, key: &str) {
        let Some(entry) = self.jobs.cancel(key) else { return };
        if let Some(attempt) = entry.running() {
            self.links.output(Output::CancelJob(attempt));
        }
        if entry.wish.is_durable {
            self.saving.add_job_row(entry.row(self.state.revision(), true));
        }
    }

    pub(super) fn next_job_ms(&self) -> Option<u64> {
        self.jobs.next_ms().filter(|_| !self.phase.is_leaving())
    }

    pub(super) fn run_jobs_if_due(&mut self) {
        let now_ms = self.state.now_ms();
        if self.next_job_ms().is_none_or(|at_ms| now_ms < at_ms) {
            return;
        }
        while let Some(attempt) = self.jobs.overdue(now_ms) {
            self.links.output(Output::CancelJob(attempt));
            self.job_finished(attempt, Err(JobError::timed_out()));
        }
        while let Some(waiter) = self.jobs.pop_abandoned() {
            let why = Reject::new(Code::JobFailed, "its job was cancelled or replaced");
            self.conclude("SERVER", false, Some(waiter), Err(why));
        }
        for order in self.jobs.start_due(now_ms) {
            self.links.output(Output::StartJob(Box::new(order)));
        }
    }

    /// A result that is late, repeated or no longer wished for changes nothing.
    pub(crate) fn job_finished(&mut self, attempt: Attempt, result: JobResult) {
        if self.phase.is_leaving() {
            return;
        }
        if result.as_ref().is_err_and(JobError::is_worth_retrying) {
            let jitter = self.state.random_fraction();
            if self.jobs.retry(attempt, self.state.now_ms(), jitter) {
                return;
            }
        }
        let Some(mut entry) = self.jobs.finish(attempt) else { return };
        self.note_backlog();
        let outcome = self.state.take_result(&entry.wish.name, &entry.wish.input, result);
        if entry.wish.is_durable {
            self.saving.add_job_row(entry.row(self.state.revision() + 1, true));
        }
        if let (None, Err(why)) = (&entry.waiter, &outcome) {
            self.links.output(Output::Unheard(Box::new((entry.wish.name.clone(), why.clone()))));
        }
        self.conclude(&entry.wish.name, entry.wish.is_durable, entry.waiter.take(), outcome);
    }

    /// Commits a job's last step, and answers whoever waits for it.
    fn conclude(
        &mut self,
        reason: &str,
        is_durable: bool,
        mut waiter: Option<Waiter>,
        outcome: Result<Reply, Reject>,
    ) {
        let user_id = waiter.as_ref().map(|waiter| waiter.user_id);
        let trigger = match waiter.as_ref().map(|waiter| waiter.storage) {
            _ if is_durable => Some(Trigger::Critical),
            // A rejection is sent only once it is committed.
            Some(Storage::Debounced) if outcome.is_err() => Some(Trigger::Critical),
            storage => storage.and_then(Trigger::of_action),
        };
        let cause = trigger.map_or(Cause::Server(reason), |trigger| Cause::Stored {
            reason,
            user_id,
            trigger,
        });
        let committed = self.commit_for(cause, &mut waiter);
        if let Some(waiter) = waiter {
            self.answer_waiter(waiter, outcome);
        }
        self.dismiss_all(committed.dismissals);
    }
}
