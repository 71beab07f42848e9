//! Brings commands to a room's task, and starts one for a cold room.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use dashmap::Entry;
use tokio::sync::{mpsc, oneshot};
use uuid::Uuid;

use super::actor::{self, Launch};
use super::command::{Command, answer};
use super::errors::{shutting_down, stalled, unavailable};
use super::registry::{Handle, StatusCell};
use super::{Refusal, Registry, RoomError};
use crate::protocol::{Code, Reject};
use crate::room::{GrantRequest, JoinRequest, Room};
use crate::socket::Socket;

const MAILBOX_COMMANDS: usize = 4096;
/// Far longer than a load or a grant may take, so only a stalled thread runs into it.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(30);

impl Registry {
    /// Runs `call` on the room's task, loading the room if need be.
    pub(crate) async fn with_room<T: Send + 'static>(
        self: &Arc<Self>,
        room_id: Uuid,
        call: impl FnOnce(&mut Room) -> T + Send + 'static,
    ) -> Result<T, RoomError> {
        let (reply, outcome) = oneshot::channel();
        self.post(room_id, Command::Call(Box::new(|room| answer(reply, room.map(call)))));
        awaited(outcome).await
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
    ) -> Result<bool, RoomError> {
        let (reply, outcome) = oneshot::channel();
        self.post(room_id, Command::Grant(Box::new(request), reply));
        awaited(outcome).await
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
}

async fn awaited<T>(outcome: oneshot::Receiver<Result<T, RoomError>>) -> Result<T, RoomError> {
    let outcome = tokio::time::timeout(ANSWER_TIMEOUT, outcome).await.map_err(|_| stalled())?;
    outcome.unwrap_or_else(|_| Err(unavailable("the room stopped; try again").into()))
}
