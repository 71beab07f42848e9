//! Ends a step: everything it did takes effect under one revision, or none of it does.

use uuid::Uuid;

use super::erased::Happening;
use super::parts::Recipient;
use super::{Room, StoredReceipt, Trigger};
use crate::game::{Effects, JournalLine, Urgency};
use crate::protocol::{Notice, Reject, ServerMessage};

/// Users to send away, each with the reason to give them.
pub(super) type Dismissals = Vec<(Uuid, Reject)>;

/// Why a step ran, which decides how it is saved and journalled.
#[derive(Clone, Copy)]
pub(super) enum Cause<'a> {
    /// A hook or a timer. It is saved if it changed stored state.
    Server(&'a str),
    /// An action that must leave stored state alone.
    Unstored(&'a str),
    /// It takes a revision and is saved even if it changed nothing, because its receipt must be.
    Stored { reason: &'a str, user_id: Option<Uuid>, trigger: Trigger },
}

impl Room {
    pub(super) fn happen(&mut self, happening: Happening<'_>) {
        let reason = if matches!(happening, Happening::TimerDue) { "TIMER" } else { "SERVER" };
        self.state.happen(happening);
        let dismissals = self.commit(Cause::Server(reason));
        self.dismiss_all(dismissals);
    }

    /// Returns the users to dismiss, which the caller does once it has recorded this step.
    #[must_use]
    pub(super) fn commit(&mut self, cause: Cause<'_>) -> Dismissals {
        let (sealed, effects) = self.state.seal(matches!(cause, Cause::Stored { .. }));
        let Effects { events, journal, dismissals, urgency } = effects;
        let (reason, user_id, trigger) = match (cause, urgency) {
            (Cause::Unstored(action), _) => {
                assert!(
                    !sealed.stored_state,
                    "{action} changed stored state but is neither debounced nor critical"
                );
                (action, None, None)
            }
            (Cause::Server(reason), _) if !sealed.stored_state => (reason, None, None),
            (Cause::Server(reason), None) => (reason, None, Some(Trigger::Debounce)),
            (Cause::Server(reason), Some(Urgency::Now)) => (reason, None, Some(Trigger::Critical)),
            (Cause::Server(reason), Some(_)) => (reason, None, Some(Trigger::Periodic)),
            (Cause::Stored { reason, user_id, .. }, Some(Urgency::Now)) => {
                (reason, user_id, Some(Trigger::Critical))
            }
            (Cause::Stored { reason, user_id, trigger }, _) => (reason, user_id, Some(trigger)),
        };
        if let Some(trigger) = trigger {
            let (revision, at_ms) = (self.state.revision(), self.state.now_ms());
            let stamp = |(line, entry): (_, JournalLine)| JournalLine {
                revision,
                line,
                at_ms,
                user_id: entry.user_id.or(user_id),
                reason: reason.into(),
                ..entry
            };
            self.saving.add_journal((0..).zip(journal).map(stamp));
            self.saving.mark_unsaved(&self.state, trigger, &self.config);
        }
        for event in events {
            let recipient = event.user_id.map_or(Recipient::Everyone, Recipient::User);
            self.send_after_patch(recipient, Notice::Event { name: event.name, data: event.data });
        }
        dismissals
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
