//! When to take a checkpoint, and what is still owed to the store.
//!
//! Nothing is forgotten until its commit is confirmed. So each checkpoint holds all that earlier
//! failed ones did, with rows at their newest, and a commit whose answer was lost does no harm.

use super::State;
use crate::game::JournalLine;
use crate::ledger::Row;
use crate::protocol::{Code, Reject};
use crate::room::{Checkpoint, RoomConfig, StoredReceipt, Trigger};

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
pub(crate) struct Saving {
    persisted_revision: u64,
    journal: Vec<JournalLine>,
    receipts: Vec<StoredReceipt>,
    /// Deletions of rows that an upgrade dropped.
    dropped_rows: Vec<Row>,
    /// Covers the changes that are not in flight.
    due: Option<Due>,
    in_flight: Option<InFlight>,
    failing: bool,
    /// The room has ended, so the next checkpoint deletes it.
    ends: bool,
}

impl Saving {
    pub(crate) fn new(persisted_revision: u64) -> Self {
        Self { persisted_revision, ..Self::default() }
    }

    pub(crate) fn persisted_revision(&self) -> u64 {
        self.persisted_revision
    }

    /// The `dirty_persist_failed` flag: set by a failed checkpoint, cleared by a saved one.
    pub(crate) fn is_failing(&self) -> bool {
        self.failing
    }

    pub(crate) fn is_healthy(&self, now_ms: u64, patience_ms: u64) -> bool {
        !self.failing
            && self.in_flight.is_none_or(|flight| now_ms < flight.started_ms + patience_ms)
    }

    pub(crate) fn oldest_unsaved(&self) -> Option<Unsaved> {
        self.in_flight.map(|flight| flight.first).or(self.due.map(|due| due.first))
    }

    pub(crate) fn next_ms(&self) -> Option<u64> {
        self.due.filter(|_| self.in_flight.is_none()).map(|due| due.at_ms)
    }

    /// Brings the next checkpoint forward, if there is one.
    pub(crate) fn hurry(&mut self, at_ms: u64, trigger: Trigger) {
        if let Some(due) = self.due.as_mut().filter(|due| at_ms < due.at_ms) {
            (due.at_ms, due.trigger) = (at_ms, trigger);
        }
    }

    /// Notes that the state's newest revision needs a checkpoint.
    pub(crate) fn mark_unsaved(&mut self, state: &State, trigger: Trigger, config: &RoomConfig) {
        let trigger = match trigger {
            Trigger::Debounce if config.periodic_ms < config.debounce_ms => Trigger::Periodic,
            trigger => trigger,
        };
        let first = Unsaved { revision: state.revision(), since_ms: state.now_ms() };
        let at_ms = match trigger {
            Trigger::Debounce => first.since_ms + config.debounce_ms,
            Trigger::Periodic => first.since_ms + config.periodic_ms,
            Trigger::Critical | Trigger::Lifecycle | Trigger::Retry => first.since_ms,
        };
        // A failing store is not hammered: the back-off decides when to try again.
        if self.due.get_or_insert(Due { first, at_ms, trigger }).trigger != Trigger::Retry {
            self.hurry(at_ms, trigger);
        }
    }

    pub(crate) fn delete_room(&mut self) {
        self.ends = true;
    }

    pub(crate) fn add_journal(&mut self, lines: impl Iterator<Item = JournalLine>) {
        self.journal.extend(lines);
    }

    pub(crate) fn add_receipt(&mut self, receipt: StoredReceipt) {
        self.receipts.push(receipt);
    }

    pub(crate) fn drop_rows<'a>(&mut self, rows: impl Iterator<Item = &'a Row>) {
        self.dropped_rows.extend(rows.map(|row| Row { state: None, ..row.clone() }));
    }

    pub(crate) fn check_backlog(&self, config: &RoomConfig) -> Result<(), Reject> {
        let limit = config.unsaved_actions;
        if self.receipts.len().max(self.journal.len() / 4) < limit {
            return Ok(());
        }
        let message = format!("{limit} actions are already waiting to be saved");
        Err(Reject::new(Code::PersistenceUnavailable, message))
    }

    /// The next checkpoint, if one is due and none is in flight.
    pub(crate) fn take_due(&mut self, state: &mut State) -> Option<Box<Checkpoint>> {
        let (now_ms, revision, idle) = (state.now_ms(), state.revision(), self.in_flight.is_none());
        let due = self.due.take_if(|due| idle && due.at_ms <= now_ms)?;
        self.in_flight = Some(InFlight { first: due.first, revision, started_ms: now_ms });
        let mut rows = state.unsaved_rows();
        // A rule may have filled a dropped key since, and one statement cannot write a row twice.
        let is_free = |dropped: &&Row| {
            !rows
                .iter()
                .any(|row| (&row.collection, &row.key) == (&dropped.collection, &dropped.key))
        };
        let deletions: Vec<Row> = self.dropped_rows.iter().filter(is_free).cloned().collect();
        rows.extend(deletions);
        Some(Box::new(Checkpoint {
            room_id: state.room_id(),
            epoch: state.epoch(),
            base_revision: self.persisted_revision,
            revision,
            version: if state.blueprint().is_temporary() { 0 } else { state.blueprint().version },
            ends: self.ends,
            trigger: due.trigger,
            rows,
            journal: self.journal.clone(),
            receipts: self.receipts.clone(),
        }))
    }

    /// Returns the revision that is now committed.
    pub(crate) fn saved(&mut self) -> u64 {
        let InFlight { revision, .. } = self.in_flight.take().expect("one was handed out");
        self.persisted_revision = revision;
        self.failing = false;
        self.dropped_rows = Vec::new();
        self.journal.retain(|line| line.revision > revision);
        self.journal.shrink_to_fit();
        self.receipts.retain(|receipt| receipt.revision > revision);
        self.receipts.shrink_to_fit();
        revision
    }

    pub(crate) fn failed(&mut self, retry_at_ms: u64) {
        let InFlight { first, .. } = self.in_flight.take().expect("one was handed out");
        self.due = Some(Due { first, at_ms: retry_at_ms, trigger: Trigger::Retry });
        self.failing = true;
    }
}
