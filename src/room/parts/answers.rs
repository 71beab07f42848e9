//! Answers that wait for a commit.

use std::collections::VecDeque;

use crate::game::Reply;
use crate::protocol::{Reject, Via};
use crate::room::ConnectionId;

pub(crate) enum Answer {
    Action {
        connection: ConnectionId,
        via: Via,
        req_id: String,
        outcome: Result<Reply, Reject>,
    },
    /// For a grant or a question.
    Ticket {
        ticket: u64,
        value: serde_json::Value,
    },
}

/// An answer that waits until `revision` is committed, or until its deadline.
pub(crate) struct Waiting {
    pub(crate) revision: u64,
    pub(crate) deadline_ms: u64,
    pub(crate) answer: Answer,
}

impl Waiting {
    pub(crate) fn is_for(&self, wanted: ConnectionId) -> bool {
        matches!(self.answer, Answer::Action { connection, .. } if connection == wanted)
    }
}

/// In the order of their deadlines.
#[derive(Default)]
pub(crate) struct Answers(VecDeque<Waiting>);

impl Answers {
    pub(crate) fn add(&mut self, waiting: Waiting) {
        self.0.push_back(waiting);
    }

    pub(crate) fn next_deadline_ms(&self) -> Option<u64> {
        self.0.front().map(|first| first.deadline_ms)
    }

    pub(crate) fn take(&mut self, is_ready: impl Fn(&Waiting) -> bool) -> VecDeque<Waiting> {
        let ready;
        (ready, self.0) = std::mem::take(&mut self.0).into_iter().partition(is_ready);
        ready
    }
}
