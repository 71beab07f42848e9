//! When to take a checkpoint, and what is still owed to the store.
//!
//! Nothing is forgotten until its commit is confirmed. So each checkpoint holds all that earlier
//! failed ones did, with rows at their newest, and a commit whose answer was lost does no harm.

use std::collections::BTreeSet;

use super::State;
use crate::game::{Destination, JournalLine};
use crate::ledger::Row;
use crate::protocol::{Code, Reject};
use crate::room::{Checkpoint, Fate, RoomConfig, Sent, Settled, StoredReceipt, Trigger};

/// So many journal lines count as one action.
const LINES_PER_ACTION: usize = 4;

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
    /// How many of those lines may be from ticks, timers and hooks, which nothing can refuse.
    unasked_lines: usize,
    receipts: Vec<StoredReceipt>,
    /// A lower limit on unsaved actions, while the server as a whole has too many.
    ration: Option<usize>,
    /// Deletions of rows that an upgrade dropped.
    dropped_rows: Vec<Row>,
    /// At most one for each durable job.
    job_rows: Vec<Row>,
    sent: Vec<Sent>,
    settled: Vec<Settled>,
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

    /// Returns false if that was asked for already.
    pub(crate) fn delete_room(&mut self) -> bool {
        !std::mem::replace(&mut self.ends, true)
    }

    pub(crate) fn add_job_row(&mut self, row: Row) {
        self.job_rows.retain(|older| older.key != row.key);
        self.job_rows.push(row);
    }

    /// The newest revision that started or finished a durable job, if it is unsaved.
    pub(crate) fn job_revision(&self) -> Option<u64> {
        self.job_rows.last().map(|row| row.revision)
    }

    pub(crate) fn add_sent(&mut self, messages: impl Iterator<Item = Sent>) {
        self.sent.extend(messages);
    }

    pub(crate) fn unsaved_messages(&self) -> usize {
        self.sent.len()
    }

    pub(crate) fn add_settled(&mut self, settled: Settled) {
        self.settled.push(settled);
    }

    pub(crate) fn add_journal(
        &mut self,
        lines: impl ExactSizeIterator<Item = JournalLine>,
        is_unasked: bool,
    ) {
        self.unasked_lines += if is_unasked { lines.len() } else { 0 };
        self.journal.extend(lines);
    }

    pub(crate) fn add_receipt(&mut self, receipt: StoredReceipt) {
        self.receipts.push(receipt);
    }

    pub(crate) fn drop_rows<'a>(&mut self, rows: impl Iterator<Item = &'a Row>) {
        self.dropped_rows.extend(rows.map(|row| Row { state: None, ..row.clone() }));
    }

    pub(crate) fn unsaved_actions(&self) -> usize {
        self.receipts.len().max(self.journal.len() / LINES_PER_ACTION)
    }

    pub(crate) fn set_ration(&mut self, ration: Option<usize>) {
        self.ration = ration;
    }

    fn limit(&self, config: &RoomConfig) -> usize {
        config.unsaved_actions.min(self.ration.unwrap_or(usize::MAX))
    }

    /// Whether the next checkpoint should not wait, since the room would soon have to stop.
    pub(crate) fn is_filling_up(&self, config: &RoomConfig) -> bool {
        self.unsaved_actions() >= self.limit(config).div_ceil(2)
    }

    pub(crate) fn check_backlog(&self, config: &RoomConfig) -> Result<(), Reject> {
        let message = match self.unsaved_actions() {
            count if count < self.limit(config) => return Ok(()),
            count if count < config.unsaved_actions => {
                "too many actions on this server are waiting to be saved".into()
            }
            _ => format!("{} actions are already waiting to be saved", config.unsaved_actions),
        };
        Err(Reject::new(Code::PersistenceUnavailable, message))
    }

    /// Whether ticks, timers and joins have by themselves reached the limit, and must wait.
    pub(crate) fn is_swamped(&self, config: &RoomConfig) -> bool {
        self.unasked_lines / LINES_PER_ACTION >= self.limit(config)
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
        rows.extend_from_slice(&self.job_rows);
        Some(Box::new(Checkpoint {
            room_id: state.room_id(),
            owner_id: state.owner_id(),
            epoch: state.epoch(),
            base_revision: self.persisted_revision,
            revision,
            version: if state.blueprint().is_temporary() { 0 } else { state.blueprint().version },
            ends: self.ends,
            trigger: due.trigger,
            rows,
            journal: self.journal.clone(),
            receipts: self.receipts.clone(),
            sent: self.sent.clone(),
            settled: self.settled.clone(),
            has_work: None,
        }))
    }

    /// Returns the revision that is now committed, and the rooms that have messages because of it.
    pub(crate) fn saved(&mut self) -> (u64, BTreeSet<Destination>) {
        let InFlight { revision, .. } = self.in_flight.take().expect("one was handed out");
        self.persisted_revision = revision;
        self.failing = false;
        self.dropped_rows = Vec::new();
        self.journal.retain(|line| line.revision > revision);
        self.journal.shrink_to_fit();
        self.unasked_lines = self.unasked_lines.min(self.journal.len());
        self.receipts.retain(|receipt| receipt.revision > revision);
        self.receipts.shrink_to_fit();
        self.job_rows.retain(|row| row.revision > revision);
        self.job_rows.shrink_to_fit();
        let sent = self.sent.extract_if(.., |it| it.revision <= revision).map(|it| it.letter.to);
        let settled = self.settled.extract_if(.., |it| it.revision <= revision);
        let refused = settled.filter(|it| matches!(it.fate, Fate::Refused(_)));
        let receivers = sent.chain(refused.map(|it| Destination::Room(it.sender_id))).collect();
        self.sent.shrink_to_fit();
        self.settled.shrink_to_fit();
        (revision, receivers)
    }

    pub(crate) fn failed(&mut self, retry_at_ms: u64) {
        let InFlight { first, .. } = self.in_flight.take().expect("one was handed out");
        self.due = Some(Due { first, at_ms: retry_at_ms, trigger: Trigger::Retry });
        self.failing = true;
    }
}
