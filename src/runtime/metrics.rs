//! Every metric, registered at zero from the start. No label holds a room or a user.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use metrics::{Counter, Gauge, Histogram, counter, gauge, histogram};
use metrics_exporter_prometheus::{PrometheusBuilder, PrometheusRecorder};

use super::clock;
use crate::locks::lock;
use crate::room::{Blueprint, Outcome, Status, Trigger};
use crate::store::Backlog;

const BUCKETS_SECONDS: [f64; 15] =
    [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 5.0, 15.0, 60.0, 300.0];

/// These are in the order of their enums.
const TRIGGERS: [&str; 5] = ["debounce", "critical", "lifecycle", "periodic", "retry"];
const OUTCOMES: [&str; 3] = ["accepted", "rejected", "duplicate"];
const REFUSALS: [&str; 9] = [
    "connections",
    "connections_per_address",
    "sign_ins",
    "new_rooms",
    "live_rooms",
    "open_files",
    "idle_rooms",
    "wrong_invites",
    "waiting_players",
];

const JOB_OUTCOMES: [&str; 6] =
    ["succeeded", "failed", "timed_out", "panicked", "busy", "cancelled"];
const DELIVERIES: [&str; 5] = ["applied", "returned", "taken_back", "postponed", "dropped"];

/// How an attempt at a job ended.
#[derive(Clone, Copy)]
pub(crate) enum JobOutcome {
    Succeeded,
    Failed,
    TimedOut,
    Panicked,
    Busy,
    Cancelled,
}

/// What became of a message at one stop on its way.
#[derive(Clone, Copy)]
pub(crate) enum Delivery {
    Applied,
    Returned,
    TakenBack,
    Postponed,
    Dropped,
}

/// The limit that turned a client away.
#[derive(Clone, Copy)]
pub(crate) enum Refusal {
    Connections,
    ConnectionsPerAddress,
    SignIns,
    NewRooms,
    LiveRooms,
    OpenFiles,
    IdleRooms,
    WrongInvites,
    WaitingPlayers,
}

/// Declares a metric together with its help text.
macro_rules! described {
    ($kind:ident, $describe:ident, $name:literal, $help:literal $(, $label:literal => $value:expr)*) => {{
        metrics::$describe!($name, $help);
        $kind!($name $(, $label => $value)*)
    }};
}

#[cfg(feature = "media")]
pub(crate) use described;

macro_rules! new_counter {
    ($($part:tt)*) => { described!(counter, describe_counter, $($part)*) };
}

macro_rules! new_gauge {
    ($($part:tt)*) => { described!(gauge, describe_gauge, $($part)*) };
}

macro_rules! new_histogram {
    ($($part:tt)*) => { described!(histogram, describe_histogram, $($part)*) };
}

/// One kind's counters, in the order of its policy table, with unknown actions last.
#[derive(Clone)]
pub(super) struct ActionCounters(Arc<[[Counter; 3]]>);

impl ActionCounters {
    fn new(kind: &Blueprint) -> Self {
        let of_action = |action: &'static str| {
            OUTCOMES.map(|outcome| {
                new_counter!("houseroom_actions_total", "Actions received.", "action" => action, "outcome" => outcome)
            })
        };
        Self(kind.action_names().chain(["unknown"]).map(of_action).collect())
    }

    pub(super) fn count(&self, action: Option<usize>, outcome: Outcome) {
        self.0[action.unwrap_or(self.0.len() - 1)][outcome as usize].increment(1);
    }
}

pub(crate) struct Metrics {
    recorder: Arc<PrometheusRecorder>,
    actions: Vec<(&'static str, ActionCounters)>,
    checkpoints: [Counter; 5],
    checkpoint_duration: Histogram,
    refusals: [Counter; 9],
    rooms: Gauge,
    connections: Gauge,
    rooms_persist_failed: Gauge,
    oldest_unpersisted_revision: Gauge,
    oldest_unpersisted_age: Gauge,
    jobs: [Counter; 6],
    job_duration: Histogram,
    messages: [Counter; 5],
    outbox_messages: Gauge,
    outbox_oldest_age: Gauge,
    /// As the latest sweep found it.
    backlog: Mutex<Backlog>,
    pub(crate) jobs_running: Gauge,
    pub(super) delivery_latency: Histogram,
    pub(super) persist_failures: Counter,
    pub(super) retry_latency: Histogram,
    pub(super) store_up: Gauge,
    pub(super) threads_stalled: Gauge,
    pub(super) ticks_skipped: Counter,
    pub(super) room_crashes: Counter,
    pub(super) room_open_failures: Counter,
    pub(super) rooms_fenced: Counter,
    pub(crate) forwarded: Counter,
    #[cfg(feature = "files")]
    pub(crate) files: super::FileMetrics,
}

impl Metrics {
    /// The recorder is our own, so a program that embeds the server keeps the global one.
    pub(super) fn new(kinds: &[Arc<Blueprint>]) -> Self {
        let builder = PrometheusBuilder::new().set_buckets(&BUCKETS_SECONDS);
        let recorder =
            Arc::new(builder.expect("the list of buckets is not empty").build_recorder());
        metrics::with_local_recorder(&*recorder, || Self::register(Arc::clone(&recorder), kinds))
    }

    /// Lets a service beside the runtime register metrics of its own.
    #[cfg(feature = "media")]
    pub(crate) fn add<T>(&self, register: impl FnOnce() -> T) -> T {
        metrics::with_local_recorder(&*self.recorder, register)
    }

    #[rustfmt::skip]
    fn register(recorder: Arc<PrometheusRecorder>, kinds: &[Arc<Blueprint>]) -> Self {
        Self {
            recorder,
            actions: kinds.iter().map(|kind| (kind.name, ActionCounters::new(kind))).collect(),
            checkpoints: TRIGGERS.map(|trigger| new_counter!(
                "houseroom_checkpoints_total", "Checkpoints committed.", "trigger" => trigger)),
            checkpoint_duration: new_histogram!(
                "houseroom_checkpoint_duration_seconds", "From taking a checkpoint to its commit."),
            refusals: REFUSALS.map(|limit| new_counter!(
                "houseroom_refusals_total", "Clients turned away by a limit.", "limit" => limit)),
            rooms: new_gauge!("houseroom_rooms", "Rooms in memory."),
            connections: new_gauge!("houseroom_connections", "Sockets joined to those rooms."),
            rooms_persist_failed: new_gauge!(
                "houseroom_rooms_persist_failed", "Rooms whose latest checkpoint failed."),
            oldest_unpersisted_revision: new_gauge!(
                "houseroom_persist_oldest_unpersisted_revision",
                "The first unsaved revision of the room that has waited longest, or 0."),
            oldest_unpersisted_age: new_gauge!(
                "houseroom_persist_oldest_unpersisted_age_seconds", "How long that room has waited."),
            jobs: JOB_OUTCOMES.map(|outcome| new_counter!(
                "houseroom_jobs_total", "Attempts at jobs that have ended.", "outcome" => outcome)),
            job_duration: new_histogram!("houseroom_job_duration_seconds", "How long those attempts took."),
            jobs_running: new_gauge!("houseroom_jobs_running", "Attempts at jobs that are under way."),
            messages: DELIVERIES.map(|outcome| new_counter!(
                "houseroom_messages_total", "Messages between rooms that were handled.", "outcome" => outcome)),
            delivery_latency: new_histogram!(
                "houseroom_message_delivery_seconds", "From the step that sent a message to the one that applied it."),
            outbox_messages: new_gauge!("houseroom_outbox_messages", "Undelivered messages, of all servers."),
            outbox_oldest_age: new_gauge!(
                "houseroom_outbox_oldest_age_seconds", "How long the oldest of them has waited."),
            backlog: Mutex::default(),
            persist_failures: new_counter!("houseroom_persist_failures_total", "Checkpoints that failed."),
            retry_latency: new_histogram!(
                "houseroom_persist_retry_latency_seconds",
                "From a room's first failed checkpoint to its next committed one."),
            store_up: new_gauge!("houseroom_store_up", "1 if the latest lease renewal worked."),
            threads_stalled: new_gauge!(
                "houseroom_room_threads_stalled", "Room threads that one room is blocking."),
            ticks_skipped: new_counter!("houseroom_ticks_skipped_total", "Ticks that were too late to run."),
            room_crashes: new_counter!("houseroom_room_crashes_total", "Rooms stopped by a panic."),
            room_open_failures: new_counter!(
                "houseroom_room_open_failures_total", "Loads of stored state that this server cannot read."),
            rooms_fenced: new_counter!(
                "houseroom_rooms_fenced_total", "Rooms dropped because another process loaded them."),
            forwarded: new_counter!(
                "houseroom_forwarded_total", "Requests and sockets handed to a room's server."),
            #[cfg(feature = "files")]
            files: super::FileMetrics::register(),
        }
    }

    pub(super) fn actions_of(&self, kind: &str) -> ActionCounters {
        self.actions
            .iter()
            .find(|(name, _)| *name == kind)
            .expect("rooms have registered kinds")
            .1
            .clone()
    }

    pub(super) fn checkpoint_saved(&self, trigger: Trigger, duration: Duration) {
        self.checkpoints[trigger as usize].increment(1);
        self.checkpoint_duration.record(duration);
    }

    pub(crate) fn count_job(&self, outcome: JobOutcome, duration: Duration) {
        self.jobs[outcome as usize].increment(1);
        self.job_duration.record(duration);
    }

    pub(crate) fn count_message(&self, delivery: Delivery) {
        self.messages[delivery as usize].increment(1);
    }

    pub(crate) fn set_backlog(&self, backlog: Backlog) {
        *lock(&self.backlog) = backlog;
    }

    pub(crate) fn refused(&self, limit: Refusal) {
        self.refusals[limit as usize].increment(1);
    }

    /// Without this, histograms grow between scrapes.
    pub(super) fn run_upkeep(&self) {
        self.recorder.handle().run_upkeep();
    }

    /// The gauges are worked out here, so they cannot drift from the rooms.
    pub(crate) fn render(&self, rooms: &[Status]) -> String {
        self.rooms.set(rooms.len() as f64);
        self.connections.set(rooms.iter().map(|room| room.players).sum::<usize>() as f64);
        self.rooms_persist_failed
            .set(rooms.iter().filter(|room| room.dirty_persist_failed).count() as f64);
        let waits = rooms
            .iter()
            .filter_map(|room| room.unsaved_since_ms.zip(room.oldest_unpersisted_revision));
        let now_ms = clock::wall_ms();
        let (since_ms, revision) = waits.min().unwrap_or((now_ms, 0));
        self.oldest_unpersisted_revision.set(revision as f64);
        self.oldest_unpersisted_age.set(Duration::from_millis(now_ms.saturating_sub(since_ms)));
        let Backlog { messages, oldest_ms } = *lock(&self.backlog);
        self.outbox_messages.set(messages as f64);
        self.outbox_oldest_age
            .set(Duration::from_millis(now_ms.saturating_sub(oldest_ms.unwrap_or(now_ms))));
        self.recorder.handle().render()
    }
}
