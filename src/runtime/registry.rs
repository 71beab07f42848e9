//! Finds the task of a live room, and starts one for a cold room.
//!
//! Commands are posted only while the room's entry is locked, and a task leaves only under that
//! lock, with an empty mailbox. So a room has at most one task, and no command is lost.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use dashmap::{DashMap, Entry};
use tokio::sync::{mpsc, oneshot};
use tokio_util::task::TaskTracker;
use uuid::Uuid;

use super::actor::{self, Launch};
use super::command::{Command, answer};
use super::culprits::Culprits;
use super::persistence::Persistence;
use super::{
    Absent, Metrics, Refusal, Shards, Socket, clock, shutting_down, store_failed, unavailable,
};
use crate::protocol::{Code, Reject, excerpt};
use crate::room::{Blueprint, GrantRequest, JoinRequest, Room, RoomConfig, Status};
use crate::settings::Settings;
use crate::store::{NewRoom, Node, Store};

const MAILBOX_COMMANDS: usize = 4096;
/// Far longer than a load or a grant may take, so only a stalled thread runs into it.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Presence {
    Unloaded,
    /// Loaded or loading, without a connection.
    Empty,
    Occupied,
}

/// A room's latest status, readable without disturbing its task. Empty while it loads.
#[derive(Clone, Default)]
pub(super) struct StatusCell(Arc<Mutex<Option<Status>>>);

impl StatusCell {
    pub(super) fn set(&self, status: Status) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(status);
    }

    fn get(&self) -> Option<Status> {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

struct Handle {
    mailbox: mpsc::Sender<Command>,
    status: StatusCell,
    shard: usize,
}

pub(crate) struct RegistryParts {
    pub(crate) kinds: Vec<Arc<Blueprint>>,
    pub(crate) store: Arc<Store>,
    pub(crate) node: Node,
    pub(crate) shards: Shards,
}

pub(crate) struct Registry {
    rooms: DashMap<Uuid, Handle>,
    /// `rooms.len()` would take the locks that an entry already holds.
    room_count: AtomicUsize,
    max_rooms: usize,
    kinds: Vec<Arc<Blueprint>>,
    pub(crate) shards: Shards,
    pub(super) culprits: Culprits,
    draining: AtomicBool,
    actors: TaskTracker,
    pub(crate) store: Arc<Store>,
    pub(crate) node: Node,
    pub(crate) metrics: Metrics,
    pub(super) closing: TaskTracker,
    pub(super) persistence: Persistence,
    pub(super) room_config: Arc<RoomConfig>,
    pub(super) message_depth: usize,
    pub(super) ping_after_ms: u64,
    pub(super) retry_first: Duration,
    pub(super) retry_cap: Duration,
}

impl Registry {
    pub(crate) fn new(parts: RegistryParts, settings: &Settings) -> Arc<Self> {
        let RegistryParts { kinds, store, node, shards } = parts;
        let max_rooms = settings.limits.live_rooms.count();
        Arc::new(Self {
            rooms: DashMap::new(),
            room_count: AtomicUsize::new(0),
            max_rooms,
            shards,
            culprits: Culprits::default(),
            draining: AtomicBool::new(false),
            actors: TaskTracker::new(),
            node,
            metrics: Metrics::new(&kinds),
            closing: TaskTracker::new(),
            // Twice over, since an abandoned room's last checkpoint may still be queued.
            persistence: Persistence::start(Arc::clone(&store), max_rooms * 2),
            room_config: Arc::new(settings.room_config()),
            message_depth: settings.limits.message_depth.count(),
            ping_after_ms: settings.room.ping_after_ms.get(),
            retry_first: settings.persistence.retry_first_ms.millis(),
            retry_cap: settings.persistence.retry_cap_ms.millis(),
            kinds,
            store,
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

    /// Only records the room. It is set up when it is first loaded.
    pub(crate) async fn create(&self, kind: &Blueprint, owner_id: Uuid) -> Result<Uuid, Reject> {
        let Blueprint { name: kind, one_per_owner, .. } = *kind;
        let room = NewRoom {
            id: Uuid::new_v4(),
            kind,
            owner_id,
            one_per_owner,
            created_at_ms: clock::wall_ms(),
        };
        self.store.create_room(&room).await.map_err(store_failed)
    }

    /// Runs `visit` on the room's task, loading the room if need be.
    pub(crate) async fn visit<T: Send + 'static>(
        self: &Arc<Self>,
        room_id: Uuid,
        visit: impl FnOnce(&mut Room) -> T + Send + 'static,
    ) -> Result<T, Absent> {
        let (reply, outcome) = oneshot::channel();
        self.post(room_id, Command::Visit(Box::new(|room| answer(reply, room.map(visit)))));
        awaited(outcome).await
    }

    /// Succeeds if the room is live here, and never loads it.
    pub(crate) async fn require_live(&self, room_id: Uuid) -> Result<(), Absent> {
        if self.rooms.contains_key(&room_id) {
            return Ok(());
        }
        self.find_free(room_id).await?;
        Err(Reject::new(Code::RoomNotFound, "the room is not loaded").into())
    }

    /// The room answers on the socket, whatever happens.
    pub(crate) fn join(self: &Arc<Self>, room_id: Uuid, socket: Box<Socket>, request: JoinRequest) {
        self.post(room_id, Command::Join(socket, Box::new(request)));
    }

    /// Resolves once the grant is committed, to whether this call applied it.
    pub(crate) async fn grant(
        self: &Arc<Self>,
        room_id: Uuid,
        request: GrantRequest,
    ) -> Result<bool, Absent> {
        let (reply, outcome) = oneshot::channel();
        self.post(room_id, Command::Grant(Box::new(request), reply));
        awaited(outcome).await
    }

    pub(crate) fn presence(&self, room_id: Uuid) -> Presence {
        match self.rooms.get(&room_id).map(|live| live.status.get()) {
            None => Presence::Unloaded,
            Some(Some(status)) if status.players > 0 => Presence::Occupied,
            Some(_) => Presence::Empty,
        }
    }

    pub(crate) fn statuses(&self) -> Vec<Status> {
        self.rooms.iter().filter_map(|handle| handle.status.get()).collect()
    }

    fn post(self: &Arc<Self>, room_id: Uuid, command: Command) {
        let refused = match self.rooms.entry(room_id) {
            _ if self.is_draining() => Err((command, shutting_down())),
            Entry::Occupied(live) if self.shards.get(live.get().shard).is_stalled() => {
                Err((command, stalled()))
            }
            Entry::Occupied(live) => live.get().post(command),
            Entry::Vacant(_) if self.room_count.load(Ordering::Relaxed) >= self.max_rooms => {
                self.metrics.refused(Refusal::LiveRooms);
                Err((command, Reject::new(Code::RateLimited, "the server has too many live rooms")))
            }
            Entry::Vacant(cold) => match self.shards.next() {
                Some(shard) => cold.insert(self.launch(room_id, shard)).post(command),
                None => Err((command, stalled())),
            },
        };
        if let Err((command, reason)) = refused {
            command.refuse(reason.into(), &self.closing);
        }
    }

    fn launch(self: &Arc<Self>, room_id: Uuid, shard: usize) -> Handle {
        self.room_count.fetch_add(1, Ordering::Relaxed);
        let (sender, mailbox) = mpsc::channel(MAILBOX_COMMANDS);
        let status = StatusCell::default();
        let (registry, activity) = (Arc::clone(self), self.shards.get(shard).activity.clone());
        let launch = Launch { registry, room_id, mailbox, status: status.clone(), activity };
        self.actors.spawn_on(actor::run(launch), &self.shards.get(shard).runtime);
        Handle { mailbox: sender, status, shard }
    }

    pub(super) fn fence(&self, room_id: Uuid, epoch: u64) {
        // With a full mailbox the room learns it from its next checkpoint, or the next check.
        if let Some(Err(_)) = self.rooms.get(&room_id).map(|live| live.post(Command::Fenced(epoch)))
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

    pub(super) async fn release(&self, room_id: Uuid, epoch: u64) {
        // A server that is shutting down frees all its rooms with one write at the end.
        if let Some(leases) = self.store.leases().filter(|_| !self.is_draining())
            && let Err(error) = leases.release_room(room_id, epoch).await
        {
            tracing::warn!(%room_id, %error, "an unloaded room stays assigned to this server");
        }
    }

    pub(crate) fn is_draining(&self) -> bool {
        self.draining.load(Ordering::SeqCst)
    }

    /// Refuses all further commands, and resolves when every room is saved and gone.
    pub(crate) async fn drain(&self) {
        self.draining.store(true, Ordering::SeqCst);
        // Any command makes a task look at the flag; a full mailbox has woken it already.
        self.rooms.iter().for_each(|live| drop(live.post(Command::Visit(Box::new(|_| ())))));
        self.actors.close();
        self.actors.wait().await;
    }

    /// Resolves when the sockets that were sent away have finished closing.
    pub(crate) async fn sockets_closed(&self) {
        self.closing.close();
        self.closing.wait().await;
    }
}

impl Handle {
    fn post(&self, command: Command) -> Result<(), (Command, Reject)> {
        self.mailbox.try_send(command).map_err(|refused| {
            (refused.into_inner(), Reject::new(Code::RateLimited, "the room is too busy"))
        })
    }
}

async fn awaited<T>(outcome: oneshot::Receiver<Result<T, Absent>>) -> Result<T, Absent> {
    let outcome = tokio::time::timeout(ANSWER_TIMEOUT, outcome).await.map_err(|_| stalled())?;
    outcome.unwrap_or_else(|_| Err(unavailable("the room stopped; try again").into()))
}

fn stalled() -> Reject {
    unavailable("the room's thread is stalled; try again")
}
