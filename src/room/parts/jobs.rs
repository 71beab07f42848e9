//! The jobs that a room has started and not yet had results for, in the order of their starts.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::game::{Lane, Storage, Wish};
use crate::ledger::{Row, RowError};
use crate::protocol::Via;
use crate::room::{Attempt, ConnectionId, Order};

/// Where durable jobs are stored, among the room's entities.
pub(crate) const JOBS_COLLECTION: &str = "room.jobs";
/// The driver enforces time-outs. This much later, the room stops waiting for its word.
const GRACE_MS: u64 = 100;
const FIRST_RETRY_MS: u64 = 500;
const LAST_RETRY_MS: u64 = 60_000;

/// An action whose answer waits for a job.
#[derive(Serialize, Deserialize)]
pub(crate) struct Waiter {
    pub(crate) user_id: Uuid,
    pub(crate) req_id: String,
    pub(crate) fingerprint: i64,
    pub(crate) storage: Storage,
    /// The connections that have sent the action, and are still open.
    #[serde(skip)]
    pub(crate) listeners: Vec<(ConnectionId, Via)>,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Progress {
    #[default]
    Ready,
    /// Its start is not committed yet.
    Unsaved,
    Running {
        deadline_ms: u64,
    },
    Resting {
        until_ms: u64,
    },
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Entry {
    pub(crate) wish: Wish,
    pub(crate) waiter: Option<Waiter>,
    /// The revision that started it, and its place among that step's jobs.
    started: (u64, usize),
    #[serde(skip)]
    attempts: u32,
    #[serde(skip)]
    progress: Progress,
}

impl Entry {
    pub(crate) fn new(wish: Wish, waiter: Option<Waiter>, started: (u64, usize)) -> Self {
        let progress = if wish.is_durable { Progress::Unsaved } else { Progress::Ready };
        Self { wish, waiter, started, attempts: 0, progress }
    }

    /// The row that stores it or, if it is over, deletes it.
    pub(crate) fn row(&self, revision: u64, is_over: bool) -> Row {
        let json = || serde_json::to_string(self).expect("a job has only text keys");
        let (collection, key) = (JOBS_COLLECTION.into(), self.wish.id.to_string().into());
        Row { collection, key, revision, state: (!is_over).then(json) }
    }

    pub(crate) fn running(&self) -> Option<Attempt> {
        let attempt = Attempt { job_id: self.wish.id, number: self.attempts };
        matches!(self.progress, Progress::Running { .. }).then_some(attempt)
    }
}

#[derive(Default)]
pub(crate) struct Jobs {
    entries: Vec<Entry>,
    /// Those whose job was cancelled, until they have been told.
    abandoned: Vec<Waiter>,
    /// Nothing needs looking at before this.
    next_ms: Option<u64>,
}

impl Jobs {
    pub(crate) fn load<'a>(rows: impl Iterator<Item = &'a Row>) -> Result<Self, RowError> {
        let read = |row: &Row| {
            serde_json::from_str::<Entry>(row.state.as_deref().unwrap_or("null")).map_err(|cause| {
                let (collection, key) = (JOBS_COLLECTION.into(), row.key.to_string());
                RowError::Unreadable { collection, key, cause }
            })
        };
        let mut entries = rows.map(read).collect::<Result<Vec<_>, _>>()?;
        entries.sort_unstable_by_key(|entry| entry.started);
        Ok(Self { next_ms: entries.first().map(|_| 0), entries, abandoned: Vec::new() })
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.entries.is_empty() && self.abandoned.is_empty()
    }

    pub(crate) fn has_durable(&self) -> bool {
        self.entries.iter().any(|entry| entry.wish.is_durable)
    }

    pub(crate) fn next_ms(&self) -> Option<u64> {
        self.next_ms
    }

    fn stir(&mut self) {
        self.next_ms = Some(0);
    }

    pub(crate) fn add(&mut self, entry: Entry) {
        self.entries.push(entry);
        self.stir();
    }

    fn remove(&mut self, wanted: impl Fn(&Entry) -> bool) -> Option<Entry> {
        let entry = self.entries.remove(self.entries.iter().position(wanted)?);
        self.entries.shrink_to(self.entries.len() * 4);
        self.stir();
        Some(entry)
    }

    pub(crate) fn cancel(&mut self, key: &str) -> Option<Entry> {
        let mut entry = self.remove(|it| matches!(&it.wish.lane, Lane::Latest(it) if it == key))?;
        self.abandoned.extend(entry.waiter.take());
        Some(entry)
    }

    pub(crate) fn pop_abandoned(&mut self) -> Option<Waiter> {
        self.abandoned.pop()
    }

    /// Takes the job out, unless that attempt is outdated.
    pub(crate) fn finish(&mut self, attempt: Attempt) -> Option<Entry> {
        self.remove(|entry| entry.running() == Some(attempt))
    }

    /// Plans another attempt, if the job has time left. `jitter` is from 0 to 1.
    pub(crate) fn retry(&mut self, attempt: Attempt, now_ms: u64, jitter: f32) -> bool {
        let Some(entry) = self.entries.iter_mut().find(|it| it.running() == Some(attempt)) else {
            return false;
        };
        let full_ms = (FIRST_RETRY_MS << (attempt.number - 1).min(10)).min(LAST_RETRY_MS);
        let until_ms = now_ms + full_ms - (jitter * full_ms as f32 / 4.0) as u64;
        let has_time = until_ms <= entry.wish.retry_until_ms;
        if has_time {
            entry.progress = Progress::Resting { until_ms };
            self.stir();
        }
        has_time
    }

    pub(crate) fn mark_saved(&mut self, revision: u64) {
        for entry in &mut self.entries {
            if entry.progress == Progress::Unsaved && entry.started.0 <= revision {
                (entry.progress, self.next_ms) = (Progress::Ready, Some(0));
            }
        }
    }

    pub(crate) fn overdue(&self, now_ms: u64) -> Option<Attempt> {
        let is_overdue = |entry: &&Entry| matches!(entry.progress, Progress::Running { deadline_ms } if deadline_ms <= now_ms);
        self.entries.iter().find(is_overdue)?.running()
    }

    /// Begins an attempt at each job whose turn it is.
    pub(crate) fn start_due(&mut self, now_ms: u64) -> Vec<Order> {
        let (mut orders, mut busy_queues) = (Vec::new(), BTreeSet::new());
        self.next_ms = None;
        for Entry { wish, attempts, progress, .. } in &mut self.entries {
            if matches!(&wish.lane, Lane::InOrder(queue) if !busy_queues.insert(queue.clone())) {
                continue;
            }
            let at_ms = match *progress {
                Progress::Unsaved => continue,
                Progress::Running { deadline_ms } => deadline_ms,
                Progress::Resting { until_ms } if now_ms < until_ms => until_ms,
                Progress::Ready | Progress::Resting { .. } => {
                    let deadline_ms = (now_ms + GRACE_MS).saturating_add(wish.timeout_ms);
                    (*attempts, *progress) = (*attempts + 1, Progress::Running { deadline_ms });
                    orders.push(Order::new(wish, *attempts));
                    deadline_ms
                }
            };
            self.next_ms = Some(self.next_ms.map_or(at_ms, |next_ms| next_ms.min(at_ms)));
        }
        orders
    }

    fn waiters(&mut self) -> impl Iterator<Item = &mut Waiter> {
        self.entries.iter_mut().filter_map(|it| it.waiter.as_mut()).chain(&mut self.abandoned)
    }

    pub(crate) fn waiter(&mut self, user_id: Uuid, req_id: &str) -> Option<&mut Waiter> {
        self.waiters().find(|waiter| waiter.user_id == user_id && waiter.req_id == req_id)
    }

    pub(crate) fn forget(&mut self, connection: ConnectionId) {
        self.waiters().for_each(|waiter| waiter.listeners.retain(|(it, _)| *it != connection));
    }
}
