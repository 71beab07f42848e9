//! Remembers the requests that crashed a room. Clients send a request again until it is answered,
//! so it would otherwise crash the room each time that it is loaded.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Mutex};

use uuid::Uuid;

use super::clock;
use crate::locks::lock;
use crate::protocol::{Code, Reject, Request};
use crate::room::fingerprint;

const MAX_CULPRITS: usize = 4096;
/// A request without an ID looks like any later one that says the same, which may be harmless.
const WITHOUT_ID_MS: u64 = 60_000;

#[derive(Clone, PartialEq)]
pub(super) enum Culprit {
    Action {
        user_id: Uuid,
        req_id: Option<String>,
        fingerprint: i64,
    },
    Join {
        user_id: Uuid,
    },
    /// A grant or a question.
    Errand {
        id: String,
    },
}

impl Culprit {
    pub(super) fn action(user_id: Uuid, request: &Request) -> Self {
        let fingerprint = fingerprint(&request.action, &request.args);
        Self::Action { user_id, req_id: request.req_id.clone(), fingerprint }
    }

    pub(super) fn refusal(&self) -> Reject {
        let what = match self {
            Self::Action { .. } => "action",
            Self::Join { .. } => "join",
            Self::Errand { .. } => "request",
        };
        Reject::new(
            Code::Internal,
            format!("this {what} crashed the room; the server's log says why"),
        )
    }
}

#[derive(Clone)]
struct Entry {
    room_id: Uuid,
    culprit: Culprit,
    until_ms: u64,
}

/// Those of every room on this server, oldest first.
#[derive(Clone, Default)]
pub(super) struct Culprits(Arc<Mutex<VecDeque<Entry>>>);

impl Culprits {
    pub(super) fn of_room(&self, room_id: Uuid) -> Guard {
        let all = lock(&self.0);
        let known = all.iter().filter(|entry| entry.room_id == room_id).cloned().collect();
        Guard { room_id, known, all: self.clone() }
    }
}

/// Stands before one room. A crash ends the room, so what it knows never changes.
pub(super) struct Guard {
    room_id: Uuid,
    known: Box<[Entry]>,
    all: Culprits,
}

impl Guard {
    pub(super) fn check(&self, request: impl FnOnce() -> Culprit) -> Result<(), Reject> {
        if self.known.is_empty() {
            return Ok(());
        }
        let (request, now_ms) = (request(), clock::now().steady_ms);
        let is_known = self.known.iter().any(|it| it.culprit == request && now_ms < it.until_ms);
        if is_known { Err(request.refusal()) } else { Ok(()) }
    }

    /// Runs `work`. If it panics, the panic goes on after `blame` has named the culprit.
    pub(super) fn run<T>(
        &self,
        work: impl FnOnce() -> T,
        blame: impl FnOnce() -> Option<Culprit>,
    ) -> T {
        catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
            blame().into_iter().for_each(|culprit| self.remember(culprit));
            resume_unwind(panic)
        })
    }

    fn remember(&self, culprit: Culprit) {
        let until_ms = match culprit {
            Culprit::Action { req_id: Some(_), .. } | Culprit::Errand { .. } => u64::MAX,
            _ => clock::now().steady_ms + WITHOUT_ID_MS,
        };
        let mut all = lock(&self.all.0);
        if all.len() == MAX_CULPRITS {
            all.pop_front();
        }
        all.push_back(Entry { room_id: self.room_id, culprit, until_ms });
    }
}
