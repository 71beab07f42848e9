//! Brings commands to a room's task, and starts one for a cold room.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use dashmap::Entry;
use serde_json::Value;
use tokio::sync::oneshot;
use uuid::Uuid;

use super::actor;
use super::command::{Command, Errand, answer};
use super::creation::{Created, Keeping};
use super::errors::{shutting_down, stalled, unavailable};
use super::launch::{Launch, Start};
use super::mailbox::Mailbox;
use super::registry::Handle;
use super::{Registry, RoomError, store_failed};
use crate::protocol::Reject;
use crate::room::{Asked, Blueprint, Founding, GrantRequest, JoinRequest, Room};
use crate::socket::Socket;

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
        let call = Command::Call(Box::new(|room| {
            let outcome = room.map(call);
            Box::new(|| answer(reply, outcome))
        }));
        self.post(room_id, call);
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
        Ok(self.run_errand(room_id, Errand::Grant(request)).await? == true)
    }

    pub(crate) async fn ask(
        self: &Arc<Self>,
        room_id: Uuid,
        asked: Asked,
    ) -> Result<Value, RoomError> {
        self.run_errand(room_id, Errand::Ask(asked)).await
    }

    async fn run_errand(
        self: &Arc<Self>,
        room_id: Uuid,
        errand: Errand,
    ) -> Result<Value, RoomError> {
        let (reply, outcome) = oneshot::channel();
        self.post(room_id, Command::Errand(Box::new(errand), reply));
        awaited(outcome).await
    }

    /// Makes a room, or finds the one that its owner may have.
    pub(crate) async fn create(
        self: &Arc<Self>,
        kind: &Arc<Blueprint>,
        founding: Founding,
    ) -> Result<Created, Reject> {
        self.create_as(kind, founding, Keeping::Unlisted).await
    }

    pub(crate) async fn create_as(
        self: &Arc<Self>,
        kind: &Arc<Blueprint>,
        founding: Founding,
        keeping: Keeping,
    ) -> Result<Created, Reject> {
        if (kind.one_per_owner || founding.is_named)
            && let Some(room_id) = self.room_of(kind, founding.owner_id).await?
        {
            return Ok(Created::without_seats(room_id));
        }
        let needs_seats = !founding.first_players.is_empty() && !kind.one_per_owner;
        if !(kind.is_made_at_once || needs_seats || matches!(keeping, Keeping::Listed(_))) {
            return self.record(kind, &founding).await;
        }
        let (room_id, (reply, outcome)) = (founding.room_id, oneshot::channel());
        match self.rooms.entry(room_id) {
            _ if self.is_draining() => return Err(shutting_down()),
            Entry::Occupied(_) => return Err(unavailable("the room is being made; try again")),
            Entry::Vacant(new) => {
                let start = Start::Make(Box::new((Arc::clone(kind), founding, keeping, reply)));
                new.insert(self.launch(room_id, start)?);
            }
        }
        awaited(outcome).await.map_err(RoomError::into_reject)
    }

    /// A user's one room of a kind, unless they have none or it has expired.
    pub(crate) async fn room_of(
        &self,
        kind: &Blueprint,
        owner_id: Uuid,
    ) -> Result<Option<Uuid>, Reject> {
        let found = self.store.room_of(owner_id, kind.name).await.map_err(store_failed)?;
        let Some(room_id) = found.filter(|_| kind.terms.lifetime.unused_ms().is_some()) else {
            return Ok(found);
        };
        let head = self.store.find_room(room_id, &self.node).await.map_err(store_failed)?;
        let Some(head) = head else { return Ok(None) };
        let is_loaded = head.held_at.is_some() || self.rooms.contains_key(&room_id);
        let is_gone =
            !is_loaded && self.delete_if_expired(kind, &head).await.map_err(store_failed)?;
        Ok(found.filter(|_| !is_gone))
    }

    fn post(self: &Arc<Self>, room_id: Uuid, command: Command) {
        let refused = match self.rooms.entry(room_id) {
            _ if self.is_draining() => Err((command, shutting_down())),
            Entry::Occupied(live) if self.shards.get(live.get().shard).is_stalled() => {
                Err((command, stalled()))
            }
            Entry::Occupied(live) => live.get().mailbox.post(command),
            Entry::Vacant(cold) => {
                match self.check_space(0).and_then(|()| self.launch(room_id, Start::Load)) {
                    Ok(handle) => cold.insert(handle).mailbox.post(command),
                    Err(reason) => Err((command, reason)),
                }
            }
        };
        if let Err((command, reason)) = refused {
            command.refuse(reason.into(), &self.closing);
        }
    }

    fn launch(self: &Arc<Self>, room_id: Uuid, start: Start) -> Result<Handle, Reject> {
        let shard = self.shards.next().ok_or_else(stalled)?;
        self.room_count.fetch_add(1, Ordering::Relaxed);
        let mailbox = Mailbox::default();
        let (registry, activity) = (Arc::clone(self), self.shards.get(shard).activity.clone());
        let launch = Launch { registry, room_id, mailbox: mailbox.clone(), activity };
        self.actors.spawn_on(actor::run(launch, start), &self.shards.get(shard).runtime);
        Ok(Handle { mailbox, shard })
    }
}

async fn awaited<T>(outcome: oneshot::Receiver<Result<T, RoomError>>) -> Result<T, RoomError> {
    let outcome = tokio::time::timeout(ANSWER_TIMEOUT, outcome).await.map_err(|_| stalled())?;
    outcome.unwrap_or_else(|_| Err(unavailable("the room stopped; try again").into()))
}
