//! Purchases made elsewhere, which an operator hands to a user's room.

use super::parts::Answer;
use super::steps::Cause;
use super::{Output, Room, StoredReceipt, Trigger};
use crate::game::Grant;
use crate::protocol::{Code, Reject};

/// A grant whose ID the store has reserved for this content.
pub(crate) struct GrantRequest {
    pub(crate) id: String,
    pub(crate) grant: Grant,
    /// The room's stored revision at a moment when the store showed the grant as not applied.
    pub(crate) unapplied_at_revision: u64,
}

impl Room {
    /// Answers with an [`Output::Answered`] that carries `ticket`, and whether this call applied it.
    pub(crate) fn grant(&mut self, ticket: u64, request: GrantRequest) {
        if let Some(first) = self.receipts.find(StoredReceipt::GRANTOR, &request.id) {
            return self.answer_after_commit(
                first.revision,
                Answer::Ticket { ticket, value: false.into() },
            );
        }
        if let Err(reject) = self.apply_grant(&request) {
            return self.links.output(Output::Answered(ticket, Err(reject)));
        }
        let reason = &format!("GRANT {}", request.id);
        let dismissals = self
            .commit(Cause::Stored { reason, user_id: None, trigger: Trigger::Critical })
            .dismissals;
        self.store_receipt(StoredReceipt {
            revision: self.state.revision(),
            at_ms: self.state.now_ms(),
            user_id: StoredReceipt::GRANTOR,
            req_id: request.id,
            fingerprint: 0,
            result: None,
        });
        self.answer_after_commit(
            self.state.revision(),
            Answer::Ticket { ticket, value: true.into() },
        );
        self.dismiss_all(dismissals);
    }

    fn apply_grant(&mut self, request: &GrantRequest) -> Result<(), Reject> {
        // If its receipt could have come and gone since the store was asked, ask the store again.
        let known = self.receipts.covers(StoredReceipt::GRANTOR, request.unapplied_at_revision);
        if !known || !self.state.can_persist() || self.is_closing() {
            let message = "the grant cannot be committed now; call again with the same ID";
            return Err(Reject::new(Code::PersistenceUnavailable, message));
        }
        self.saving.check_backlog(&self.config)?;
        self.state.grant(&request.grant)
    }
}
