//! What server code asks of a room.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::parts::{Answer, fingerprint};
use super::steps::Cause;
use super::{Output, Room, StoredReceipt};
use crate::protocol::Reject;

/// A [`Question`](crate::Question) on its way to a room.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Asked {
    pub(crate) question: String,
    #[serde(default)]
    pub(crate) args: Value,
    /// If it changes anything, a repeat under this ID only gets the first answer.
    pub(crate) req_id: String,
}

impl Room {
    /// Answers with an [`Output::Answered`] that carries `ticket`.
    pub(crate) fn ask(&mut self, ticket: u64, asked: Asked) {
        if let Err(reject) = self.try_to_answer(ticket, asked) {
            self.links.output(Output::Answered(ticket, Err(reject)));
        }
    }

    fn try_to_answer(
        &mut self,
        ticket: u64,
        Asked { question, args, req_id }: Asked,
    ) -> Result<(), Reject> {
        let fingerprint = fingerprint(&question, &args);
        if let Some(first) = self.receipts.repeat_of(StoredReceipt::ASKER, &req_id, fingerprint)? {
            let (revision, value) = (first.revision, first.outcome()?.0.unwrap_or_default());
            self.answer_after_commit(revision, Answer::Ticket { ticket, value });
            return Ok(());
        }
        self.phase.check_open()?;
        self.saving.check_backlog(&self.config)?;

        let revision_before = self.state.revision();
        let value = self.state.answer(&question, &args)?;
        let committed = self.commit(Cause::Asked(&question));
        // An answer that needs no commit waits for revision 0, which is always there.
        let revision = if committed.is_stored { self.state.revision() } else { 0 };
        let (at_ms, result) = (self.state.now_ms(), Some(value.to_string()));
        let user_id = StoredReceipt::ASKER;
        let receipt = StoredReceipt { revision, at_ms, user_id, req_id, fingerprint, result };
        if committed.is_stored {
            self.store_receipt(receipt);
        } else if self.state.revision() > revision_before {
            self.receipts.add_unstored(&receipt);
        }
        self.answer_after_commit(revision, Answer::Ticket { ticket, value });
        self.dismiss_all(committed.dismissals);
        Ok(())
    }
}
