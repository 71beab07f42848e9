//! When to take a checkpoint, and what is still owed to the store.
//!
//! Nothing is forgotten until its commit is confirmed. So each checkpoint holds all that earlier
//! failed ones did, with rows at their newest, and a commit whose answer was lost does no harm.

use super::{Checkpoint, JournalLine, Output, Room, StoredReceipt, Trigger};
use crate::ledger::Row;
use crate::protocol::{Code, Reject};

/// The first change that is waiting to be saved.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Unsaved {
    pub(crate) revision: u64,
    pub(crate) since_ms: u64,
}

#[derive(Clone, Copy)]
struct Due {
    first: Unsaved,
    at_ms: u64,
    trigger: Trigger,
}

#[derive(Clone, Copy)]
struct InFlight {
    first: Unsaved,
    revision: u64,
    started_ms: u64,
}

#[derive(Default)]
pub(super) struct Saving {
    pub(super) persisted_revision: u64,
    pub(super) journal: Vec<JournalLine>,
    receipts: Vec<StoredReceipt>,
    /// Deletions of rows that an upgrade dropped.
    pub(super) dropped_rows: Vec<Row>,
    /// Covers the changes that are not in flight.
    due: Option<Due>,
    in_flight: Option<InFlight>,
    failing: bool,
}

impl Saving {
    /// The `dirty_persist_failed` flag: set by a failed checkpoint, cleared by a saved one.
    pub(super) fn is_failing(&self) -> bool {
        self.failing
    }

    pub(super) fn is_healthy(&self, now_ms: u64, patience_ms: u64) -> bool {
        !self.failing
            && self.in_flight.is_none_or(|flight| now_ms < flight.started_ms + patience_ms)
    }

    pub(super) fn oldest_unsaved(&self) -> Option<Unsaved> {
        self.in_flight.map(|flight| flight.first).or(self.due.map(|due| due.first))
    }

    pub(super) fn next_ms(&self) -> Option<u64> {
        self.due.filter(|_| self.in_flight.is_none()).map(|due| due.at_ms)
    }

    /// Brings the next checkpoint forward, if there is one.
    pub(super) fn hurry(&mut self, at_ms: u64, trigger: Trigger) {
        if let Some(due) = self.due.as_mut().filter(|due| at_ms < due.at_ms) {
            (due.at_ms, due.trigger) = (at_ms, trigger);
        }
    }
}

impl Room {
    pub(super) fn mark_unsaved(&mut self, trigger: Trigger) {
        let now_ms = self.now_ms();
        let at_ms = match trigger {
            Trigger::Debounce => now_ms + self.config.debounce_ms.min(self.config.periodic_ms),
            Trigger::Periodic => now_ms + self.config.periodic_ms,
            Trigger::Critical | Trigger::Lifecycle | Trigger::Retry => now_ms,
        };
        let trigger = match trigger {
            Trigger::Debounce if self.config.periodic_ms < self.config.debounce_ms => {
                Trigger::Periodic
            }
            trigger => trigger,
        };
        let first = Unsaved { revision: self.revision, since_ms: now_ms };
        let due = self.saving.due.get_or_insert(Due { first, at_ms, trigger });
        // A failing store is not hammered: the back-off decides when to try again.
        if due.trigger != Trigger::Retry {
            self.saving.hurry(at_ms, trigger);
        }
    }

    pub(super) fn store_receipt(&mut self, receipt: StoredReceipt) {
        self.stored_receipts.add(&receipt, self.saving.persisted_revision);
        self.saving.receipts.push(receipt);
    }

    pub(super) fn check_backlog(&self) -> Result<(), Reject> {
        let limit = self.config.unsaved_actions;
        if self.saving.receipts.len().max(self.saving.journal.len() / 4) < limit {
            return Ok(());
        }
        let message = format!("{limit} actions are already waiting to be saved");
        Err(Reject::new(Code::PersistenceUnavailable, message))
    }

    pub(super) fn save_if_due(&mut self) {
        let now_ms = self.now_ms();
        let idle = self.saving.in_flight.is_none();
        let Some(due) = self.saving.due.take_if(|due| idle && due.at_ms <= now_ms) else { return };
        let revision = self.revision;
        self.saving.in_flight = Some(InFlight { first: due.first, revision, started_ms: now_ms });
        let mut rows = self.state.collections().unsaved_rows();
        // A rule may have filled a dropped key since, and one statement cannot write a row twice.
        let is_free = |dropped: &&Row| {
            !rows
                .iter()
                .any(|row| (&row.collection, &row.key) == (&dropped.collection, &dropped.key))
        };
        let deletions: Vec<Row> =
            self.saving.dropped_rows.iter().filter(is_free).cloned().collect();
        rows.extend(deletions);
        self.outputs.push_back(Output::Save(Box::new(Checkpoint {
            room_id: self.id(),
            epoch: self.epoch,
            base_revision: self.saving.persisted_revision,
            revision,
            version: self.blueprint.version,
            trigger: due.trigger,
            rows,
            journal: self.saving.journal.clone(),
            receipts: self.saving.receipts.clone(),
        })));
    }

    pub(crate) fn checkpoint_saved(&mut self) {
        let InFlight { revision, .. } = self.saving.in_flight.take().expect("one was handed out");
        self.saving.persisted_revision = revision;
        self.saving.failing = false;
        self.step.can_persist = true;
        self.saving.dropped_rows = Vec::new();
        self.saving.journal.retain(|line| line.revision > revision);
        self.saving.journal.shrink_to_fit();
        self.saving.receipts.retain(|receipt| receipt.revision > revision);
        self.saving.receipts.shrink_to_fit();
        self.state.collections().mark_saved(revision);
        self.release_answers(|waiting| waiting.revision <= revision);
        self.finish_closing_if_due();
    }

    pub(crate) fn checkpoint_failed(&mut self, retry_in_ms: u64) {
        let InFlight { first, .. } = self.saving.in_flight.take().expect("one was handed out");
        let at_ms = self.now_ms() + retry_in_ms;
        self.saving.due = Some(Due { first, at_ms, trigger: Trigger::Retry });
        self.saving.failing = true;
        self.step.can_persist = false;
        self.release_answers(|_| true);
    }
}
