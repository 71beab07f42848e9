//! One live stream on one server: what has arrived, where from, and who is watching.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard};

use tokio::sync::{Notify, watch};
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use super::metrics::LiveMetrics;
use super::remote::{Remote, Requests};
use super::remux::Remuxer;
use crate::kinds::watch::{Position, Signal, SignalReport, Status, Turn};
use crate::locks::lock;
use crate::runtime::now;
use crate::settings;

/// Someone who has fetched nothing of HLS for this long is no longer counted.
const HLS_VIEWER_MS: u64 = 15_000;
const MAX_COUNTED_HLS_VIEWERS: usize = 100_000;
/// After this long without anything to play, viewers are told why.
const QUIET_MS: u64 = 2000;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct ChannelId {
    pub(crate) room_id: Uuid,
    pub(crate) entry_id: String,
}

/// `config/houseroom.toml` explains these.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub(super) buffer_bytes: usize,
    pub(super) kbps: u64,
    pub(super) segment_ms: u64,
    pub(super) idle_ms: u64,
    pub(super) timeout_ms: u64,
}

impl Limits {
    pub(super) fn new(settings: &settings::Media) -> Self {
        Self {
            buffer_bytes: settings.live_buffer_bytes.count(),
            kbps: settings.live_kbps.get(),
            segment_ms: settings.live_segment_ms.get(),
            idle_ms: settings.live_idle_ms.get(),
            timeout_ms: settings.timeout_ms.get(),
        }
    }
}

pub(crate) struct Channel {
    pub(crate) id: ChannelId,
    /// Whoever queued it.
    pub(super) owner_id: Uuid,
    /// Where it is pulled from. `None` if it is published.
    pub(super) source_url: Option<String>,
    pub(super) limits: Limits,
    pub(super) metrics: LiveMetrics,
    state: Mutex<State>,
    /// Wakes the FLV viewers.
    pub(super) batches: watch::Sender<()>,
    /// The room should hear of a change before the next regular report.
    pub(crate) news: Notify,
    /// It may be time to pull, or to ask another server.
    pub(super) demand: Notify,
}

/// Where a stream comes from.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    Publisher,
    Source,
    Server,
}

pub(super) struct State {
    pub(super) remuxer: Remuxer,
    pub(super) feeder: Option<Feeder>,
    /// The room's number for this server's latest turn at taking the stream in.
    turn: Option<u64>,
    /// That turn is not over.
    pub(super) is_origin: bool,
    /// The server whose turn it is, if that is another.
    pub(super) remote: Option<Arc<Remote>>,
    /// Why the latest feed ended.
    pub(super) problem: Option<String>,
    pub(super) played_ms: u64,
    pub(super) flv_viewers: HashMap<u64, FlvViewer>,
    hls_viewers: HashMap<Uuid, u64>,
    pub(super) wanted_ms: u64,
    pub(super) is_closed: bool,
    next_id: u64,
    counted_bytes: usize,
}

/// The connection that the stream is arriving on.
pub(super) struct Feeder {
    pub(super) id: u64,
    pub(super) role: Role,
    pub(super) cut: CancellationToken,
    pub(super) began_ms: u64,
    /// When its latest tag came.
    pub(super) heard_ms: Option<u64>,
    pub(super) bits_per_second: Option<u64>,
}

pub(super) struct FlvViewer {
    /// `None` until there is a keyframe to begin with.
    pub(super) next_batch: Option<u64>,
    pub(super) is_server: bool,
    pub(super) hang_up: CancellationToken,
}

impl State {
    pub(super) fn new_id(&mut self) -> u64 {
        self.next_id += 1;
        self.next_id
    }

    pub(super) fn end_feed(&mut self) {
        if let Some(feeder) = self.feeder.take() {
            feeder.cut.cancel();
            self.remuxer.interrupt(now().steady_ms);
        }
    }

    pub(super) fn is_fed_by(&self, role: Role) -> bool {
        self.feeder.as_ref().is_some_and(|it| it.role == role)
    }

    /// Gives whether it is this server's turn now, as a later one may have overtaken it.
    pub(super) fn take_turn(&mut self, turn: &Turn) -> bool {
        if self.is_closed || self.turn > Some(turn.number) {
            return false;
        }
        self.end_feed();
        if self.turn.is_none() || self.turn != turn.follows {
            self.remuxer.segments.restart(turn.position);
        }
        (self.turn, self.is_origin, self.remote) = (Some(turn.number), true, None);
        (self.problem, self.played_ms) = (None, now().steady_ms);
        true
    }

    fn signal(&self, now_ms: u64) -> Signal {
        let Some(feeder) = &self.feeder else {
            let status = if self.problem.is_some() { Status::Away } else { Status::Starting };
            return Signal { status, problem: self.problem.clone(), ..Signal::default() };
        };
        let is_long_ago = |at_ms: u64| at_ms + QUIET_MS <= now_ms;
        let (status, problem) = if is_long_ago(feeder.heard_ms.unwrap_or(feeder.began_ms)) {
            (Status::Stalled, Some("there is a connection, but no data is arriving".into()))
        } else if self.remuxer.is_playing() {
            (Status::Live, None)
        } else if is_long_ago(feeder.began_ms) {
            (Status::Starting, Some("data is arriving, but no keyframe has come yet".into()))
        } else {
            (Status::Starting, self.problem.clone())
        };
        Signal {
            status,
            problem,
            video: self.remuxer.video().cloned(),
            audio: self.remuxer.audio().cloned(),
            bits_per_second: feeder.bits_per_second,
        }
    }
}

impl Channel {
    pub(super) fn new(
        id: ChannelId,
        owner_id: Uuid,
        source_url: Option<String>,
        limits: Limits,
        metrics: LiveMetrics,
    ) -> Self {
        let state = State {
            remuxer: Remuxer::new(limits.segment_ms, limits.buffer_bytes),
            feeder: None,
            turn: None,
            is_origin: false,
            remote: None,
            problem: None,
            played_ms: 0,
            flv_viewers: HashMap::new(),
            hls_viewers: HashMap::new(),
            wanted_ms: now().steady_ms,
            is_closed: false,
            next_id: 0,
            counted_bytes: 0,
        };
        metrics.streams.increment(1);
        Self {
            id,
            owner_id,
            source_url,
            limits,
            metrics,
            state: Mutex::new(state),
            batches: watch::Sender::new(()),
            news: Notify::new(),
            demand: Notify::new(),
        }
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    pub(crate) fn is_pulled(&self) -> bool {
        self.source_url.is_some()
    }

    /// The room has chosen this server to pull the stream.
    pub(crate) fn begin_pulling(&self, turn: &Turn) {
        self.state().take_turn(turn);
        self.demand.notify_one();
    }

    /// Cuts this server's publisher or source if the room has given a later turn.
    pub(crate) fn yield_to(&self, latest_turn: u64) {
        let mut state = self.state();
        if state.turn < Some(latest_turn) && std::mem::take(&mut state.is_origin) {
            state.end_feed();
        }
    }

    /// Gets the stream from another server from now on, or from none.
    pub(crate) fn follow(&self, remote: Option<(String, Requests)>) {
        let mut state = self.state();
        let has_moved =
            state.remote.as_ref().map(|it| &it.address) != remote.as_ref().map(|it| &it.0);
        if has_moved && !state.is_origin {
            state.end_feed();
            let max_bytes = self.limits.buffer_bytes / 3 * 2;
            state.remote = remote.map(|(at, requests)| Remote::new(at, requests, max_bytes).into());
            state.remuxer.segments.restart(Position::default());
            state.turn = None;
            self.demand.notify_one();
        }
    }

    pub(crate) fn count_hls_viewer(&self, user_id: Uuid) {
        let viewers = &mut self.state().hls_viewers;
        if viewers.len() < MAX_COUNTED_HLS_VIEWERS {
            viewers.insert(user_id, now().steady_ms);
        }
    }

    /// Drops viewers who have fallen behind, and what nobody needs. Call it about once a second.
    pub(crate) fn tidy(&self) {
        let (state, now_ms) = (&mut *self.state(), now().steady_ms);
        if state.feeder.is_none() {
            state.remuxer.backlog.seal(now_ms);
        }
        state.hls_viewers.retain(|_, seen_ms| now_ms < *seen_ms + HLS_VIEWER_MS);
        let backlog = &state.remuxer.backlog;
        let is_lost =
            |_: &u64, it: &mut FlvViewer| it.next_batch.is_some_and(|at| backlog.has_lost(at));
        for (_, viewer) in state.flv_viewers.extract_if(is_lost) {
            // One who reads nothing would never find out.
            viewer.hang_up.cancel();
            self.metrics.dropped_viewers.increment(1);
        }
        if !state.flv_viewers.is_empty() {
            state.wanted_ms = now_ms;
        } else if state.is_fed_by(Role::Server) {
            state.end_feed();
        }
        let bytes = state.remuxer.bytes();
        let before = std::mem::replace(&mut state.counted_bytes, bytes);
        self.metrics.buffered_bytes.increment(bytes as f64 - before as f64);
    }

    /// How many watch on this server, and what is arriving if this server takes the stream in.
    pub(crate) fn report(&self) -> (u32, Option<SignalReport>) {
        let (state, now_ms) = (self.state(), now().steady_ms);
        let flv_viewers = state.flv_viewers.values().filter(|it| !it.is_server).count();
        let report = state.turn.filter(|_| state.is_origin).map(|turn| SignalReport {
            turn,
            next: state.remuxer.segments.next(),
            missing_ms: now_ms.saturating_sub(state.played_ms),
            signal: state.signal(now_ms),
        });
        ((flv_viewers + state.hls_viewers.len()) as u32, report)
    }

    pub(super) fn is_idle(&self) -> bool {
        let state = self.state();
        !state.is_fed_by(Role::Publisher)
            && state.flv_viewers.is_empty()
            && state.wanted_ms + self.limits.idle_ms <= now().steady_ms
    }

    /// Ends the feed and every viewer's stream, and frees the buffers at once: a viewer who has
    /// stopped reading may hold on to the rest.
    pub(super) fn close(&self) {
        let state = &mut *self.state();
        if std::mem::replace(&mut state.is_closed, true) {
            return;
        }
        state.end_feed();
        for (_, viewer) in state.flv_viewers.drain() {
            if viewer.next_batch.is_some_and(|at| at + 2 < state.remuxer.backlog.end()) {
                viewer.hang_up.cancel();
            }
        }
        state.remuxer = Remuxer::new(self.limits.segment_ms, self.limits.buffer_bytes);
        (state.is_origin, state.remote) = (false, None);
        self.metrics.buffered_bytes.decrement(std::mem::take(&mut state.counted_bytes) as f64);
        self.metrics.streams.decrement(1);
        self.batches.send_replace(());
    }
}
