//! What one run of a rule starts from, and what it asks for.

use rand::RngExt;
use rand::distr::Alphanumeric;
use rand::rngs::StdRng;
use serde::Serialize;
use uuid::Uuid;

use super::{Door, JobChange, Letter, Wish};
use crate::ledger::{Collections, Key};
use crate::protocol::Reject;

/// The part of a context that is the same for every kind.
pub(crate) struct Step {
    pub(crate) room_id: Uuid,
    pub(crate) owner_id: Uuid,
    pub(crate) now_ms: u64,
    pub(crate) text_chars: usize,
    pub(crate) can_persist: bool,
    pub(crate) rng: StdRng,
    /// Holds until the room sets its own.
    pub(crate) capacity: usize,
    pub(crate) is_listed: bool,
    pub(crate) door: Door,
    pub(crate) effects: Effects,
}

/// What a step asked for. It takes place only if the step is accepted.
#[derive(Default)]
pub(crate) struct Effects {
    pub(crate) events: Vec<Event>,
    pub(crate) journal: Vec<JournalLine>,
    pub(crate) dismissals: Vec<(Uuid, Reject)>,
    pub(crate) urgency: Option<Urgency>,
    /// Why the room ends with this step.
    pub(crate) end: Option<String>,
    pub(crate) letters: Vec<Letter>,
    pub(crate) jobs: Vec<JobChange>,
    /// JSON.
    pub(crate) listing: Option<String>,
    /// Why the step cannot be accepted.
    pub(crate) fault: Option<String>,
}

impl Effects {
    pub(super) fn unless_faulty(&mut self, json: Result<String, String>) -> String {
        json.unwrap_or_else(|fault| {
            self.fault.get_or_insert(fault);
            String::new()
        })
    }

    pub(crate) fn wishes(&self) -> impl Iterator<Item = &Wish> {
        self.jobs.iter().filter_map(|change| match change {
            JobChange::Start(wish) => Some(wish),
            JobChange::Cancel(_) => None,
        })
    }

    pub(crate) fn need_storing(&self) -> bool {
        !self.journal.is_empty()
            || !self.letters.is_empty()
            || self.wishes().any(|it| it.is_durable)
    }
}

/// When a rule wants its changes saved, if not after the usual debounce.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Urgency {
    Now,
    Eventually,
}

pub(crate) struct Event {
    /// `None` for everyone.
    pub(crate) user_id: Option<Uuid>,
    pub(crate) name: &'static str,
    pub(crate) data: serde_json::Value,
}

impl Step {
    /// Adds what the server keeps in the ledger for itself, under paths that start with `room.`.
    pub(crate) fn add_own<'a>(&'a mut self, collections: Collections<'a>) -> Collections<'a> {
        collections.table(&mut self.door.0)
    }

    /// Returns whether any of those changed, and needs saving.
    pub(crate) fn seal_own(&mut self, revision: u64) -> bool {
        // Most steps leave them alone, and should not pay for the list.
        if !self.door.0.is_written() {
            return false;
        }
        let mut own = self.add_own(Collections::new());
        let sealed = own.seal(revision);
        own.mark_sent(0);
        sealed.stored_state
    }

    pub(crate) fn random_text(&mut self, chars: usize) -> Key {
        (0..chars).map(|_| char::from(self.rng.sample(Alphanumeric))).collect()
    }
}

/// One change of one balance. `revision` and `line` identify it within its room.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub(crate) struct JournalLine {
    pub(crate) revision: u64,
    pub(crate) line: u32,
    pub(crate) at_ms: u64,
    /// Who acted, unless the rule names a user. `None` for the server and its operators.
    pub(crate) user_id: Option<Uuid>,
    pub(crate) reason: String,
    pub(crate) asset: String,
    pub(crate) delta: i64,
    pub(crate) balance: u64,
}
