//! Whether a room is open or closing, and when it is no longer wanted.

use crate::protocol::{Code, Reject};

/// How long a closing room keeps its clients, so that they can hear that all was saved.
const FAREWELL_MS: u64 = 1000;

pub(crate) struct Phase {
    last_needed_ms: u64,
    /// Why it is closing, and when its clients are sent away at the latest.
    closing: Option<(Reject, u64)>,
    /// Why it has ended, for as long as a crash could still undo that.
    unsaved_end: Option<String>,
    /// A rule has ended it. It stays until its jobs are done.
    is_over: bool,
    /// It must leave memory, and its jobs with it.
    is_leaving: bool,
}

impl Phase {
    pub(crate) fn new(last_needed_ms: u64) -> Self {
        Self { last_needed_ms, closing: None, unsaved_end: None, is_over: false, is_leaving: false }
    }

    pub(crate) fn session_ended(&mut self, now_ms: u64) {
        self.last_needed_ms = now_ms;
    }

    pub(crate) fn last_needed_ms(&self) -> u64 {
        self.last_needed_ms
    }

    pub(crate) fn leave(&mut self, reason: Reject, now_ms: u64) {
        self.is_leaving = true;
        self.close(reason, now_ms);
    }

    pub(crate) fn is_over(&self) -> bool {
        self.is_over
    }

    pub(crate) fn is_leaving(&self) -> bool {
        self.is_leaving
    }

    /// The first reason stands.
    fn close(&mut self, reason: Reject, now_ms: u64) {
        self.closing.get_or_insert((reason, now_ms + FAREWELL_MS));
    }

    /// Closes for good, but tells nobody so before [`confirm_end`](Self::confirm_end).
    pub(crate) fn end(&mut self, reason: String, now_ms: u64) {
        self.close(Reject::new(Code::RoomUnavailable, "the room is ending; connect again"), now_ms);
        (self.unsaved_end, self.is_over) = (Some(reason), true);
    }

    /// The store holds nothing that could bring the room back.
    pub(crate) fn confirm_end(&mut self) {
        if let (Some(message), Some((reason, _))) = (self.unsaved_end.take(), &mut self.closing) {
            *reason = Reject::new(Code::RoomEnded, message);
        }
    }

    /// Whether it is closing for good.
    pub(crate) fn has_ended(&self) -> bool {
        self.unsaved_end.is_some()
            || self.closing_reason().is_some_and(|reason| reason.code == Code::RoomEnded)
    }

    pub(crate) fn check_open(&self) -> Result<(), Reject> {
        self.closing_reason().cloned().map_or(Ok(()), Err)
    }

    pub(crate) fn closing_reason(&self) -> Option<&Reject> {
        self.closing.as_ref().map(|(reason, _)| reason)
    }

    pub(crate) fn farewell_ms(&self) -> Option<u64> {
        self.closing.as_ref().map(|(_, farewell_ms)| *farewell_ms)
    }
}
