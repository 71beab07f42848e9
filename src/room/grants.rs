//! Purchases made elsewhere, which an operator hands to a user's room.

use std::collections::BTreeMap;

use serde::Serialize;

use super::actions::Answer;
use super::steps::Cause;
use super::{Output, Room, StoredReceipt, Trigger};
use crate::protocol::{Code, Reject};

/// What `POST /admin/v1/grants` gives to a user.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Grant {
    /// Soft currency.
    pub coins: u64,
    /// Hard currency.
    pub gems: u64,
    /// How many of each item.
    pub items: BTreeMap<String, u64>,
}

/// A grant whose ID the store has reserved for this content.
pub(crate) struct GrantRequest {
    pub(crate) id: String,
    pub(crate) grant: Grant,
    /// The room's stored revision at a moment when the store showed the grant as not applied.
    pub(crate) unapplied_at_revision: u64,
}

impl Room {
    /// Answers with an [`Output::Granted`] that carries `ticket`.
    pub(crate) fn grant(&mut self, ticket: u64, request: GrantRequest) {
        if let Some(first) = self.stored_receipts.find(StoredReceipt::GRANTOR, &request.id) {
            return self
                .answer_after_commit(first.revision, Answer::Grant { ticket, applied: false });
        }
        if let Err(reject) = self.apply_grant(&request) {
            self.roll_back();
            return self.outputs.push_back(Output::Granted(ticket, Err(reject)));
        }
        let reason = &format!("GRANT {}", request.id);
        let dismissals =
            self.commit(Cause::Stored { reason, user_id: None, trigger: Trigger::Critical });
        self.store_receipt(StoredReceipt {
            revision: self.revision,
            at_ms: self.now_ms(),
            user_id: StoredReceipt::GRANTOR,
            req_id: request.id,
            fingerprint: 0,
            result: None,
        });
        self.answer_after_commit(self.revision, Answer::Grant { ticket, applied: true });
        self.dismiss_all(dismissals);
    }

    fn apply_grant(&mut self, request: &GrantRequest) -> Result<(), Reject> {
        // If its receipt could have come and gone since the store was asked, ask the store again.
        let known =
            self.stored_receipts.covers(StoredReceipt::GRANTOR, request.unapplied_at_revision);
        if !known || !self.step.can_persist || self.is_closing() {
            let message = "the grant cannot be committed now; call again with the same ID";
            return Err(Reject::new(Code::PersistenceUnavailable, message));
        }
        self.check_backlog()?;
        self.state.game.grant(&mut self.step, &request.grant)?;
        self.check_finite("the grant")
    }
}
