//! Takes in other rooms' messages, and the room's own that have come back.

use super::steps::Cause;
use super::{Fate, Incoming, Mail, Output, Room, Settled, Trigger};
use crate::protocol::{Code, Reject};

const POSTPONE_MS: u64 = 60_000;
/// How long a store that could not be read is left alone.
const REST_MS: u64 = 1000;

impl Room {
    /// The outbox may hold something for this room. It answers with [`Output::FetchMail`].
    pub(crate) fn expect_mail(&mut self) {
        self.post.want();
    }

    /// One that has ended does for as long as it is kept for its jobs, if only to refuse it.
    fn takes_mail(&self) -> bool {
        !self.is_closing() || !(self.is_leaving() || self.jobs.is_empty())
    }

    pub(super) fn next_fetch_ms(&self) -> Option<u64> {
        let at_ms = self.post.next_look_ms(self.saving.persisted_revision());
        at_ms.filter(|_| self.takes_mail() && !self.saving.is_failing())
    }

    pub(super) fn fetch_mail_if_due(&mut self) {
        if self.next_fetch_ms().is_some_and(|at_ms| at_ms <= self.state.now_ms()) {
            self.post.begin_look(self.saving.unsaved_messages());
            self.links.output(Output::FetchMail);
        }
    }

    /// Ends a fetch, with `None` if it failed. Hand over its messages before polling for output.
    pub(crate) fn mail_fetched(&mut self, mail: Option<&Mail>) {
        self.post.end_look(mail.map(|mail| mail.waiting));
        if mail.is_some_and(|mail| mail.incoming.len() == Mail::BATCH) {
            self.post.want();
        }
        if mail.is_none() {
            self.post.recount_if_long(self.config.max_messages, self.state.now_ms() + REST_MS);
        }
        self.note_backlog();
    }

    /// `None` leaves the message in the outbox, for whoever has the room next.
    pub(crate) fn take_message(&mut self, message: &Incoming) -> Option<Fate> {
        if !self.takes_mail() {
            return None;
        }
        let Incoming { sender, name, body, refusal, .. } = message;
        let outcome = match refusal {
            None if self.has_ended() => Err(Reject::new(Code::RoomNotFound, "the room has ended")),
            None => self.state.take_message(name, sender, body).map(|()| Fate::Applied),
            Some(why) => {
                let has_hook = self.state.take_back(name, why, body);
                has_hook.map(|has_hook| if has_hook { Fate::Applied } else { Fate::Dropped })
            }
        };
        match outcome {
            Ok(fate) => Some(self.settle(message, fate)),
            Err(why) => self.refuse_message(message, why),
        }
    }

    /// As if the rules had rejected it.
    pub(crate) fn refuse_message(&mut self, message: &Incoming, why: Reject) -> Option<Fate> {
        let fate = match message.refusal {
            None => Fate::Refused(why),
            Some(_) => Fate::Postponed { until_ms: self.state.now_ms() + POSTPONE_MS, why },
        };
        self.takes_mail().then(|| self.settle(message, fate))
    }

    fn settle(&mut self, message: &Incoming, fate: Fate) -> Fate {
        let reason = match message.refusal {
            None => &message.name,
            Some(_) => &format!("RETURNED {}", message.name),
        };
        let committed =
            self.commit(Cause::Stored { reason, user_id: None, trigger: Trigger::Critical });
        let (revision, position) = (self.state.revision(), message.position);
        let sender_id = message.sender.room_id;
        self.saving.add_settled(Settled { revision, position, sender_id, fate: fate.clone() });
        self.post.settled(revision);
        self.dismiss_all(committed.dismissals);
        fate
    }
}
