//! Answers an action, a grant or a question, after its commit if that is what it waits for.

use super::parts::{Answer, Recipient, Waiter, Waiting};
use super::{Output, Room, StoredReceipt};
use crate::game::{Reply, Storage};
use crate::protocol::{Ack, Code, Notice, Reject, ServerMessage, Via};

impl Room {
    /// An action that has changed stored state must not be applied again if its job is lost. This
    /// receipt says so, until that of the real answer takes its place.
    pub(super) fn stand_in_for(&self, action: &Waiter) -> StoredReceipt {
        let message = "the action was applied, but its job was lost in a restart";
        self.receipt_of(action, &Err(Reject::new(Code::JobFailed, message)))
    }

    fn receipt_of(&self, action: &Waiter, outcome: &Result<Reply, Reject>) -> StoredReceipt {
        StoredReceipt {
            revision: self.state.revision(),
            at_ms: self.state.now_ms(),
            user_id: action.user_id,
            req_id: action.req_id.clone(),
            fingerprint: action.fingerprint,
            result: match outcome {
                Ok(reply) => reply.0.as_ref().map(ToString::to_string),
                Err(why) => Some(why.to_stored()),
            },
        }
    }

    /// Records the outcome of an action's last step, and sends it.
    pub(super) fn answer_waiter(&mut self, waiter: Waiter, outcome: Result<Reply, Reject>) {
        let receipt = self.receipt_of(&waiter, &outcome);
        match waiter.storage {
            Storage::Never => self.receipts.add_unstored(&receipt),
            _ => self.store_receipt(receipt),
        }
        self.tell(&waiter, self.state.revision(), &outcome);
    }

    pub(super) fn tell(&mut self, action: &Waiter, revision: u64, outcome: &Result<Reply, Reject>) {
        for &(connection, via) in &action.listeners {
            let (req_id, outcome) = (action.req_id.clone(), outcome.clone());
            if action.storage == Storage::Never {
                let notice = self.verdict(via, req_id, revision, false, outcome);
                self.send_after_patch(Recipient::Connection(connection), notice);
            } else if action.storage == Storage::Debounced && outcome.is_ok() {
                self.answer(revision, Answer::Action { connection, via, req_id, outcome });
            } else {
                self.answer_after_commit(
                    revision,
                    Answer::Action { connection, via, req_id, outcome },
                );
            }
        }
    }

    pub(super) fn answer_after_commit(&mut self, revision: u64, answer: Answer) {
        if revision <= self.saving.persisted_revision() || self.saving.is_failing() {
            return self.answer(revision, answer);
        }
        let deadline_ms = self.state.now_ms() + self.config.ack_timeout_ms;
        self.answers.add(Waiting { revision, deadline_ms, answer });
    }

    /// Sends the answers that `ready` picks, as things stand.
    pub(super) fn release_answers(&mut self, ready: impl Fn(&Waiting) -> bool) {
        for waiting in self.answers.take(ready) {
            self.answer(waiting.revision, waiting.answer);
        }
    }

    pub(super) fn answer(&mut self, revision: u64, answer: Answer) {
        match answer {
            Answer::Action { connection, via, req_id, outcome } => {
                let recipient = Recipient::Connection(connection);
                let ack = self.verdict(via, req_id, revision, true, outcome);
                if self.sending.sent_revision() < revision {
                    if self.ticks.are_running() {
                        return self.send_after_patch(recipient, ack);
                    }
                    // Stored actions are few, so theirs need not wait out the flush interval.
                    self.flush();
                }
                self.links.send(recipient, &ServerMessage::Notice(&ack));
            }
            Answer::Ticket { ticket, value } => {
                let outcome = if revision <= self.saving.persisted_revision() {
                    Ok(value)
                } else {
                    Err(not_committed())
                };
                self.links.output(Output::Answered(ticket, outcome));
            }
        }
    }

    fn verdict(
        &self,
        via: Via,
        req_id: String,
        revision: u64,
        stored: bool,
        outcome: Result<Reply, Reject>,
    ) -> Notice {
        let durable = stored && revision <= self.saving.persisted_revision();
        let Reject { code, message } = match outcome {
            Ok(Reply(result)) => {
                let server_time_ms = self.state.now_ms();
                return Notice::Ack(Ack {
                    via,
                    req_id,
                    revision,
                    stored,
                    durable,
                    server_time_ms,
                    result,
                });
            }
            // After a crash the job would run again, and might then succeed.
            Err(_) if stored && !durable => not_committed(),
            Err(why) => why,
        };
        Notice::Reject { via, req_id: Some(req_id), code, message, revision }
    }
}

fn not_committed() -> Reject {
    Reject::new(Code::PersistenceUnavailable, "it is not committed yet; try again with the same ID")
}
