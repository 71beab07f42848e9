//! Ends a step: everything it did takes effect under one revision, or none of it does.

use uuid::Uuid;

use super::erased::Happening;
use super::parts::{Done, Recipient, Waiter};
use super::{Room, Sent, StoredReceipt, Trigger};
use crate::game::{Effects, JobChange, JournalLine, Letter, Storage, Urgency};
use crate::protocol::{Notice, Reject, ServerMessage};

/// Users to send away, each with the reason to give them.
pub(super) type Dismissals = Vec<(Uuid, Reject)>;

/// Why a step ran, which decides how it is saved and journalled.
#[derive(Clone, Copy)]
pub(super) enum Cause<'a> {
    /// A hook or a timer. It is saved if it changed stored state.
    Server(&'a str),
    /// Server code's question. If it changed stored state, that is saved at once.
    Asked(&'a str),
    /// An action that must leave stored state alone.
    Unstored(&'a str),
    /// It takes a revision and is saved even if it changed nothing, because its receipt must be.
    Stored { reason: &'a str, user_id: Option<Uuid>, trigger: Trigger },
}

impl<'a> Cause<'a> {
    /// The reason and the user for the journal, and what should save the step, if anything.
    fn describe(
        self,
        stores: bool,
        urgency: Option<Urgency>,
    ) -> (&'a str, Option<Uuid>, Option<Trigger>) {
        let wished = urgency.map(|urgency| match urgency {
            Urgency::Now => Trigger::Critical,
            Urgency::Eventually => Trigger::Periodic,
        });
        match self {
            Cause::Server(reason) => {
                (reason, None, stores.then(|| wished.unwrap_or(Trigger::Debounce)))
            }
            Cause::Asked(reason) => (reason, None, stores.then_some(Trigger::Critical)),
            Cause::Unstored(action) => {
                assert!(
                    !stores,
                    "{action} changed stored state but is neither debounced nor critical"
                );
                (action, None, None)
            }
            Cause::Stored { reason, user_id, trigger } => {
                (reason, user_id, wished.filter(|it| *it == Trigger::Critical).or(Some(trigger)))
            }
        }
    }
}

#[must_use]
pub(super) struct Committed {
    /// The caller dismisses these once it has recorded the step.
    pub(super) dismissals: Dismissals,
    pub(super) is_stored: bool,
    pub(super) has_unstored_changes: bool,
}

impl Room {
    pub(super) fn happen(&mut self, happening: Happening<'_>) {
        if self.phase.has_ended() {
            return;
        }
        let reason = match happening {
            Happening::TimerDue => "TIMER",
            Happening::Tick(_) => "TICK",
            _ => "SERVER",
        };
        self.state.happen(happening);
        self.finish_step(Cause::Server(reason));
    }

    /// For a step that leaves nothing else to record.
    pub(super) fn finish_step(&mut self, cause: Cause<'_>) {
        let dismissals = self.commit(cause).dismissals;
        self.dismiss_all(dismissals);
    }

    pub(super) fn commit(&mut self, cause: Cause<'_>) -> Committed {
        self.commit_for(cause, &mut None)
    }

    /// Takes `waiter` if the step has started a job for it to wait for.
    pub(super) fn commit_for(
        &mut self,
        cause: Cause<'_>,
        waiter: &mut Option<Waiter>,
    ) -> Committed {
        let Done { of_game, stores_own, effects } =
            self.state.seal(matches!(cause, Cause::Stored { .. }));
        let Effects { events, journal, dismissals, urgency, end, letters, jobs, listing, fault: _ } =
            effects;
        let (reason, user_id, mut trigger) = cause.describe(of_game.stored_state, urgency);
        if let Some(listing) = listing.filter(|_| self.state.is_listed()) {
            self.shown.set_content(listing);
        }
        let stores = of_game.stored_state || stores_own;
        let calls_out = !(letters.is_empty() && jobs.is_empty());
        let is_urgent = calls_out && self.call_out(letters, jobs, waiter, stores);
        if let Some(reason) = end {
            self.phase.end(reason, self.state.now_ms());
            if self.state.blueprint().is_temporary() {
                self.phase.confirm_end();
            }
        }
        let is_done = self.phase.is_over() && self.jobs.is_empty();
        let deletes =
            is_done && !self.state.blueprint().is_temporary() && self.saving.delete_room();
        if stores_own || is_urgent || deletes {
            trigger = Some(Trigger::Critical);
        }
        if let Some(trigger) = trigger {
            let (revision, at_ms) = (self.state.revision(), self.state.now_ms());
            let stamp = |(line, entry): (usize, JournalLine)| JournalLine {
                revision,
                line: line as u32,
                at_ms,
                user_id: entry.user_id.or(user_id),
                reason: reason.into(),
                ..entry
            };
            let lines = journal.into_iter().enumerate().map(stamp);
            self.saving.add_journal(lines, matches!(cause, Cause::Server(_)));
            self.saving.mark_unsaved(&self.state, trigger, &self.config);
        }
        for event in events {
            let recipient = event.user_id.map_or(Recipient::Everyone, Recipient::User);
            self.send_after_patch(recipient, Notice::Event { name: event.name, data: event.data });
        }
        Committed {
            dismissals,
            is_stored: trigger.is_some(),
            has_unstored_changes: of_game.unstored_state,
        }
    }

    /// Returns whether anything waits for the step's commit.
    fn call_out(
        &mut self,
        letters: Vec<Letter>,
        jobs: Vec<JobChange>,
        waiter: &mut Option<Waiter>,
        stores: bool,
    ) -> bool {
        let (revision, at_ms, count) = (self.state.revision(), self.state.now_ms(), letters.len());
        self.saving.add_sent(letters.into_iter().map(|letter| Sent { revision, at_ms, letter }));
        self.post.count_sent(count);
        // Another job's result may be stored before that of the one that the action waits for.
        let has_effect =
            stores || jobs.iter().filter(|it| matches!(it, JobChange::Start(_))).count() > 1;
        let stored_action = waiter.as_ref().filter(|it| has_effect && it.storage != Storage::Never);
        let stand_in = stored_action.map(|action| self.stand_in_for(action));
        self.change_jobs(jobs, waiter);
        if let Some(stand_in) = stand_in.filter(|_| waiter.is_none()) {
            self.store_receipt(stand_in);
        }
        self.note_backlog();
        count > 0 || self.saving.job_revision() == Some(revision)
    }

    pub(super) fn note_backlog(&mut self) {
        self.state.set_backlog(self.jobs.len(), self.post.waiting());
        self.post.recount_if_long(self.config.max_messages, self.state.now_ms());
    }

    pub(super) fn store_receipt(&mut self, receipt: StoredReceipt) {
        self.receipts.add_stored(&receipt, self.saving.persisted_revision());
        self.saving.add_receipt(receipt);
    }

    /// Sends `notice` once its recipients have the state that it speaks of.
    pub(super) fn send_after_patch(&mut self, recipient: Recipient, notice: Notice) {
        if self.sending.sent_revision() == self.state.revision() {
            self.links.send(recipient, &ServerMessage::Notice(&notice));
        } else if self.sending.hold(recipient, notice) {
            self.flush();
        }
    }

    /// Brings every client to the current revision.
    pub(crate) fn flush(&mut self) {
        self.sending.flush(&mut self.state, &mut self.links, &self.config);
    }
}
