//! Ends a step: everything it did takes effect under one revision, or none of it does.

use uuid::Uuid;

use super::context::Effects;
use super::game::Happening;
use super::sending::Recipient;
use super::{JournalLine, Room, Trigger};
use crate::protocol::{Notice, Reject};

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
        self.state.game.happen(&mut self.step, happening);
        self.assert_finite();
        let dismissals = self.commit(Cause::Server(reason));
        self.dismiss_all(dismissals);
    }

    /// For a step that can be refused.
    pub(super) fn check_finite(&mut self, action: &str) -> Result<(), Reject> {
        self.state.collections().non_finite().map_or(Ok(()), |field| {
            Err(Reject::bad_request(format!("{action} would make `{field}` NaN or infinite")))
        })
    }

    /// For a step that cannot.
    pub(super) fn assert_finite(&mut self) {
        if let Some(field) = self.state.collections().non_finite() {
            panic!("a hook or timer made `{field}` NaN or infinite");
        }
    }

    /// Returns the users to dismiss, which the caller does once it has recorded this step.
    #[must_use]
    pub(super) fn commit(&mut self, cause: Cause<'_>) -> Dismissals {
        let Effects { events, journal, dismissals, trigger } =
            std::mem::take(&mut self.step.effects);
        self.state.game.commit_timers();
        let sealed = self.state.collections().seal(self.revision + 1);
        let stores = sealed.stored_state || !journal.is_empty();
        let (reason, user_id, trigger) = match cause {
            Cause::Server(reason) => {
                (reason, None, stores.then(|| trigger.unwrap_or(Trigger::Debounce)))
            }
            Cause::Unstored(action) => {
                assert!(
                    !stores,
                    "{action} changed stored state but is neither debounced nor critical"
                );
                (action, None, None)
            }
            Cause::Stored { reason, user_id, trigger: declared } => {
                let hurried = trigger.filter(|trigger| *trigger == Trigger::Critical);
                (reason, user_id, hurried.or(Some(declared)))
            }
        };
        self.revision += u64::from(sealed.anything || trigger.is_some());

        if let Some(trigger) = trigger {
            let (revision, at_ms) = (self.revision, self.now_ms());
            let stamp = |(line, entry): (_, JournalLine)| JournalLine {
                revision,
                line,
                at_ms,
                user_id: entry.user_id.or(user_id),
                reason: reason.into(),
                ..entry
            };
            self.saving.journal.extend((0..).zip(journal).map(stamp));
            self.mark_unsaved(trigger);
        }
        for event in events {
            let recipient = event.user_id.map_or(Recipient::Everyone, Recipient::User);
            self.send_after_patch(recipient, Notice::Event { name: event.name, data: event.data });
        }
        dismissals
    }

    pub(super) fn roll_back(&mut self) {
        self.step.effects = Effects::default();
        self.state.game.roll_back();
    }
}
