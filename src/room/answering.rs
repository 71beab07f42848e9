//! Answers a stored action, a grant or a question, after its commit if that is what it waits for.

use super::parts::{Answer, Recipient, Waiting};
use super::{Output, Room};
use crate::game::Reply;
use crate::protocol::{Ack, Code, Notice, Reject, ServerMessage, Via};

impl Room {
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
            Answer::Ack { connection, via, req_id, reply } => {
                let recipient = Recipient::Connection(connection);
                let ack = self.ack(via, req_id, revision, true, reply);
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
                    let message = "it is not committed yet; call again with the same ID";
                    Err(Reject::new(Code::PersistenceUnavailable, message))
                };
                self.links.output(Output::Answered(ticket, outcome));
            }
        }
    }

    pub(super) fn ack(
        &self,
        via: Via,
        req_id: String,
        revision: u64,
        stored: bool,
        reply: Reply,
    ) -> Notice {
        let durable = stored && revision <= self.saving.persisted_revision();
        let server_time_ms = self.state.now_ms();
        Notice::Ack(Ack { via, req_id, revision, stored, durable, server_time_ms, result: reply.0 })
    }
}
