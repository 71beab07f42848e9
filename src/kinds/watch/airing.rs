//! What servers have lately said of one live stream. It is not stored: they say it again each second.

use std::collections::BTreeMap;

use super::signal::{Position, Signal, SignalReport, Status};

/// A server that has not checked in for this long is taken to be gone.
const SILENCE_MS: u64 = 4000;
/// More segments, or breaks, than a server makes after its last report.
pub(super) const UNREPORTED: u64 = 4;

#[derive(Default)]
pub(super) struct Airing {
    pub(super) origin: Option<Holder>,
    /// When there last was something to play, or a publisher came.
    pub(super) heard_ms: u64,
    /// When the first server checked in.
    known_since_ms: Option<u64>,
    /// By server: how many, and as of when.
    viewers: BTreeMap<String, (u32, u64)>,
}

/// The server that had the latest turn.
pub(super) struct Holder {
    pub(super) server: String,
    pub(super) turn: u64,
    pub(super) next: Position,
    signal: Signal,
    /// `None` once it has let go.
    reported_ms: Option<u64>,
}

impl Airing {
    pub(super) fn begin(&mut self, server: String, turn: u64, next: Position, now_ms: u64) {
        let signal = Signal { status: Status::Starting, ..Signal::default() };
        self.origin = Some(Holder { server, turn, next, signal, reported_ms: Some(now_ms) });
        self.heard_ms = now_ms;
    }

    pub(super) fn note(
        &mut self,
        server: String,
        viewers: u32,
        report: Option<SignalReport>,
        now_ms: u64,
    ) {
        self.known_since_ms.get_or_insert(now_ms);
        self.viewers.retain(|_, (_, at_ms)| now_ms < *at_ms + SILENCE_MS);
        self.viewers.insert(server.clone(), (viewers, now_ms));
        match (report, &mut self.origin) {
            (Some(SignalReport { turn, next, signal, .. }), origin) => {
                if signal.status == Status::Live {
                    self.heard_ms = now_ms;
                }
                *origin = Some(Holder { server, turn, next, signal, reported_ms: Some(now_ms) });
            }
            (None, Some(origin)) if origin.server == server => origin.reported_ms = None,
            (None, _) => {}
        }
    }

    /// What is arriving, if a server is there to say.
    pub(super) fn signal(&self, now_ms: u64) -> Option<&Signal> {
        let origin = self.origin.as_ref()?;
        origin.reported_ms.filter(|at_ms| now_ms < at_ms + SILENCE_MS).map(|_| &origin.signal)
    }

    /// Whether a server that has the stream from before the room was loaded may yet say so.
    pub(super) fn may_be_unreported(&self, now_ms: u64) -> bool {
        self.origin.is_none()
            && self.known_since_ms.is_some_and(|at_ms| now_ms < at_ms + SILENCE_MS / 2)
    }

    pub(super) fn last_problem(&self) -> Option<&str> {
        self.origin.as_ref()?.signal.problem.as_deref()
    }

    pub(super) fn viewers(&self, now_ms: u64) -> u32 {
        let recent = self.viewers.values().filter(|(_, at_ms)| now_ms < at_ms + SILENCE_MS);
        recent.fold(0, |sum, (count, _)| count.saturating_add(sum))
    }
}
