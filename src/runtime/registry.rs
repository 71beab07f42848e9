//! The rooms that are live on this server, and all that their tasks share.
//!
//! Commands are posted only while the room's entry is locked, and a task leaves only under that
//! lock, with an empty mailbox. So a room has at most one task, and no command is lost.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use dashmap::DashMap;
use tokio::runtime;
use tokio::sync::mpsc;
use tokio::task::JoinError;
use tokio_util::task::TaskTracker;
use uuid::Uuid;

use super::command::Command;
use super::culprits::Culprits;
use super::mailbox::Mailbox;
use super::persistence::Persistence;
use super::publishing::Unpublished;
use super::unsaved::UnsavedActions;
use super::{Commission, Metrics, Refusal, Shards};
use crate::game::Destination;
use crate::protocol::{Code, Reject, excerpt};
use crate::room::{Blueprint, RoomConfig, Status};
use crate::settings::Settings;
use crate::store::{Node, Store};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Presence {
    Unloaded,
    /// Loaded or loading, without a connection.
    Empty,
    Occupied,
}

pub(super) struct Handle {
    pub(super) mailbox: Mailbox,
    pub(super) shard: usize,
}

pub(crate) struct RegistryParts {
    pub(crate) kinds: Vec<Arc<Blueprint>>,
    pub(crate) store: Arc<Store>,
    pub(crate) node: Node,
    pub(crate) shards: Shards,
    pub(crate) workers: mpsc::Sender<Commission>,
    /// Takes the rooms that must be told of their messages.
    pub(crate) courier: mpsc::Sender<Destination>,
}

pub(crate) struct Registry {
    pub(super) rooms: DashMap<Uuid, Handle>,
    /// `rooms.len()` would take the locks that an entry already holds.
    pub(super) room_count: AtomicUsize,
    max_rooms: usize,
    pub(super) unsaved: UnsavedActions,
    pub(crate) kinds: Vec<Arc<Blueprint>>,
    pub(crate) shards: Shards,
    pub(super) culprits: Culprits,
    draining: AtomicBool,
    pub(super) actors: TaskTracker,
    /// Room threads use it only through [`Self::off_thread`] and `persistence`.
    pub(crate) store: Arc<Store>,
    main_runtime: runtime::Handle,
    pub(crate) node: Node,
    pub(crate) metrics: Metrics,
    pub(super) closing: TaskTracker,
    pub(super) persistence: Persistence,
    pub(super) unpublished: Unpublished,
    pub(super) workers: mpsc::Sender<Commission>,
    pub(super) courier: mpsc::Sender<Destination>,
    pub(super) room_config: Arc<RoomConfig>,
    pub(super) message_depth: usize,
    pub(super) ping_after_ms: u64,
    pub(super) retry_first: Duration,
    pub(super) retry_cap: Duration,
}

impl Registry {
    pub(crate) fn new(parts: RegistryParts, settings: &Settings) -> Arc<Self> {
        let RegistryParts { kinds, store, node, shards, workers, courier } = parts;
        let max_rooms = settings.limits.live_rooms.count();
        Arc::new(Self {
            rooms: DashMap::new(),
            room_count: AtomicUsize::new(0),
            max_rooms,
            unsaved: UnsavedActions::new(settings.limits.unsaved_actions_per_server.count()),
            shards,
            culprits: Culprits::default(),
            draining: AtomicBool::new(false),
            actors: TaskTracker::new(),
            main_runtime: runtime::Handle::current(),
            node,
            metrics: Metrics::new(&kinds),
            closing: TaskTracker::new(),
            unpublished: Unpublished::default(),
            // Twice over, since an abandoned room's last checkpoint may still be queued.
            persistence: Persistence::start(Arc::clone(&store), max_rooms * 2),
            room_config: Arc::new(settings.room_config()),
            message_depth: settings.limits.message_depth.count(),
            ping_after_ms: settings.room.ping_after_ms.get(),
            retry_first: settings.persistence.retry_first_ms.millis(),
            retry_cap: settings.persistence.retry_cap_ms.millis(),
            kinds,
            store,
            workers,
            courier,
        })
    }

    pub(crate) fn kind(&self, name: &str) -> Result<&Arc<Blueprint>, Reject> {
        self.kinds.iter().find(|kind| kind.name == name).ok_or_else(|| {
            let known = self.kinds.iter().map(|kind| kind.name).collect::<Vec<_>>().join(", ");
            Reject::bad_request(format!(
                "`{}` is not a kind of room here; there are: {known}",
                excerpt(name, 64)
            ))
        })
    }

    /// Runs a room's work in the store away from the room's thread. A rule can block that thread,
    /// and would then keep the store's connections from everyone else.
    pub(super) fn off_thread<F, W>(
        self: &Arc<Self>,
        work: W,
    ) -> impl Future<Output = F::Output> + use<F, W>
    where
        W: FnOnce(Arc<Self>) -> F,
        F: Future<Output: Send> + Send + 'static,
    {
        let task = self.main_runtime.spawn(work(Arc::clone(self)));
        async {
            match task.await.map_err(JoinError::try_into_panic) {
                Ok(output) => output,
                Err(Ok(panic)) => std::panic::resume_unwind(panic),
                // The runtime is gone, and with it the server.
                Err(Err(_)) => std::future::pending().await,
            }
        }
    }

    /// Whether another room may stay in memory, beside the `starting` that are counted already.
    pub(super) fn check_space(&self, starting: usize) -> Result<(), Reject> {
        if self.room_count.load(Ordering::Relaxed) < self.max_rooms + starting {
            return Ok(());
        }
        self.metrics.refused(Refusal::LiveRooms);
        Err(Reject::new(Code::RateLimited, "the server has too many live rooms"))
    }

    pub(crate) fn presence(&self, room_id: Uuid) -> Presence {
        match self.rooms.get(&room_id).map(|live| live.mailbox.status()) {
            None => Presence::Unloaded,
            Some(Some(status)) if status.players > 0 => Presence::Occupied,
            Some(_) => Presence::Empty,
        }
    }

    /// `None` unless the room is loaded here.
    pub(crate) fn status(&self, room_id: Uuid) -> Option<Status> {
        self.rooms.get(&room_id)?.mailbox.status()
    }

    pub(crate) fn statuses(&self) -> Vec<Status> {
        self.rooms.iter().filter_map(|handle| handle.mailbox.status()).collect()
    }

    pub(super) fn fence(&self, room_id: Uuid, epoch: u64) {
        // With a full mailbox the room learns it from its next checkpoint, or the next check.
        if let Some(Err(_)) =
            self.rooms.get(&room_id).map(|live| live.mailbox.post(Command::Fenced(epoch)))
        {
            tracing::warn!(%room_id, "a lost room is too busy to be told");
        }
    }

    pub(super) fn remove_if(&self, room_id: Uuid, condition: impl FnOnce() -> bool) -> bool {
        let removed = self.rooms.remove_if(&room_id, |_, _| condition()).is_some();
        self.room_count.fetch_sub(removed.into(), Ordering::Relaxed);
        removed
    }

    pub(super) fn remove(&self, room_id: Uuid) {
        self.remove_if(room_id, || true);
    }

    pub(crate) fn is_draining(&self) -> bool {
        self.draining.load(Ordering::SeqCst)
    }

    /// Refuses all further commands, and resolves when every room is saved and gone.
    pub(crate) async fn drain(&self) {
        self.draining.store(true, Ordering::SeqCst);
        // Any command makes a task look at the flag; a full mailbox has woken it already.
        self.rooms
            .iter()
            .for_each(|live| drop(live.mailbox.post(Command::Call(Box::new(|_| Box::new(|| ()))))));
        self.actors.close();
        self.actors.wait().await;
    }

    /// Resolves when the sockets that were sent away have finished closing.
    pub(crate) async fn sockets_closed(&self) {
        self.closing.close();
        self.closing.wait().await;
    }
}
