//! The sockets of one room. None of them is ever waited for.

use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use tokio_util::task::TaskTracker;
use uuid::Uuid;

use super::activity::Activity;
use super::bursts::{ReadyList, SocketWaker};
use super::culprits::{Culprit, Guard};
use crate::protocol::{ClientMessage, Code, Notice, Refused, Reject, Request, ServerMessage};
use crate::room::{Awaits, ConnectionId, JoinRequest, Room};
use crate::socket::{Incoming, Socket};

/// After this many messages a socket waits its turn again, so that a flood delays no one.
const MESSAGES_PER_TURN: usize = 16;
/// A socket is dead after this many times `ping_after_ms` of silence.
const PINGS_BEFORE_DEAD: u64 = 3;

/// What each message passes on its way into the room.
#[derive(Clone, Copy)]
pub(super) struct Watchers<'a> {
    pub(super) activity: &'a Activity,
    pub(super) guard: &'a Guard,
}

struct Connection {
    socket: Box<Socket>,
    user_id: Uuid,
    socket_waker: Arc<SocketWaker>,
    /// The same, as the socket needs it.
    waker: Waker,
    heard_ms: u64,
    pings_unanswered: u64,
}

pub(super) struct Connections {
    slots: Vec<Option<Connection>>,
    ready: ReadyList,
    woken: Vec<ConnectionId>,
    /// Those with bytes newly queued.
    to_send: Vec<ConnectionId>,
    next_sweep_ms: u64,
    /// Sockets finish closing on tasks of their own.
    closing: TaskTracker,
}

impl Connections {
    pub(super) fn new(task: Waker, closing: TaskTracker) -> Self {
        let ready = ReadyList::new(task);
        Self {
            slots: Vec::new(),
            ready,
            woken: Vec::new(),
            to_send: Vec::new(),
            next_sweep_ms: 0,
            closing,
        }
    }

    /// The room's outputs must be drained first, since they may name a slot that this reuses.
    pub(super) fn join(
        &mut self,
        room: &mut Room,
        guard: &Guard,
        mut socket: Box<Socket>,
        request: JoinRequest,
        now_ms: u64,
    ) {
        if let Err(error) = socket.settle_here() {
            return tracing::warn!(%error, "a socket could not be moved to its room's thread");
        }
        let id =
            ConnectionId(self.slots.iter().position(Option::is_none).unwrap_or(self.slots.len()));
        // Most rooms only ever have one.
        self.slots.reserve_exact(usize::from(self.slots.is_empty()));
        self.slots.resize_with(self.slots.len().max(id.0 + 1), || None);
        let socket_waker = self.ready.socket_waker(id);
        let waker = Waker::from(Arc::clone(&socket_waker));
        waker.wake_by_ref();
        let user_id = request.applicant.identity.user_id;
        self.slots[id.0] = Some(Connection {
            socket,
            user_id,
            socket_waker,
            waker,
            heard_ms: now_ms,
            pings_unanswered: 0,
        });
        if let Err(reason) =
            guard.run(|| room.join(id, request), || Some(Culprit::Join { user_id }))
            && let Some(refused) = self.slots[id.0].take()
        {
            self.closing.spawn(refused.socket.refuse(reason));
        }
    }

    /// Gives the room what the woken sockets have received.
    pub(super) fn receive(
        &mut self,
        room: &mut Room,
        watchers: Watchers<'_>,
        max_depth: usize,
        now_ms: u64,
    ) {
        let mut woken = std::mem::take(&mut self.woken);
        self.ready.take(&mut woken);
        for id in woken.drain(..) {
            let Some(connection) = &mut self.slots[id.0] else { continue };
            match connection.receive(id, room, watchers, max_depth, now_ms) {
                Ok(()) if connection.socket.has_queued() => self.to_send.push(id),
                Ok(()) => {}
                Err(Some(reason)) => room.disconnect(id, Some(reason)),
                Err(None) => self.lose(room, id),
            }
        }
        self.woken = woken;
        watchers.activity.begin("(disconnect)");
    }

    /// The caller must take its next turn by the time that the room's next patch may go out.
    pub(super) fn defer_wake_ups(&self) {
        self.ready.defer_wake_ups();
    }

    /// Pings the silent and drops the dead. Heartbeats wake the room often enough for it.
    pub(super) fn sweep(&mut self, room: &mut Room, ping_after_ms: u64, now_ms: u64) {
        if now_ms < self.next_sweep_ms {
            return;
        }
        self.next_sweep_ms = now_ms + (ping_after_ms / 4).min(500);
        for id in (0..self.slots.len()).map(ConnectionId) {
            let Some(connection) = &mut self.slots[id.0] else { continue };
            if now_ms < connection.heard_ms + ping_after_ms * (connection.pings_unanswered + 1) {
                continue;
            }
            connection.pings_unanswered += 1;
            if connection.pings_unanswered < PINGS_BEFORE_DEAD {
                self.ping(id);
            } else {
                self.lose(room, id);
            }
        }
    }

    pub(super) fn ping(&mut self, id: ConnectionId) {
        if let Some(connection) = &mut self.slots[id.0] {
            connection.socket.queue_ping();
            self.to_send.push(id);
        }
    }

    pub(super) fn queue(&mut self, id: ConnectionId, payload: &[u8]) {
        let Some(connection) = &mut self.slots[id.0] else { return };
        if self.to_send.last() != Some(&id) {
            self.to_send.push(id);
        }
        connection.socket.queue(payload);
    }

    /// Writes what was queued, with one system call per socket. Returns whether any was dropped.
    pub(super) fn send(&mut self, room: &mut Room) -> bool {
        let mut dropped = false;
        while let Some(id) = self.to_send.pop() {
            let Some(Connection { socket, waker, .. }) = &mut self.slots[id.0] else { continue };
            match socket.poll_send(&mut Context::from_waker(waker)) {
                Poll::Ready(Err(_)) => self.lose(room, id),
                _ if socket.is_overflowing() => {
                    let reason = Reject::new(Code::RateLimited, "you are not reading what is sent");
                    room.disconnect(id, Some(reason));
                }
                _ => continue,
            }
            dropped = true;
        }
        self.to_send.shrink_to(64);
        dropped
    }

    fn lose(&mut self, room: &mut Room, id: ConnectionId) {
        room.disconnect(id, None);
        self.close(id, Some(Code::RoomUnavailable));
    }

    pub(super) fn close(&mut self, id: ConnectionId, reason: Option<Code>) {
        if let Some(connection) = self.slots[id.0].take() {
            self.closing.spawn(connection.socket.close(reason));
        }
    }

    pub(super) fn refuse_all(&mut self, reason: &Reject) {
        for connection in self.slots.drain(..).flatten() {
            self.closing.spawn(connection.socket.refuse(reason.clone()));
        }
    }
}

impl Connection {
    /// An error means that the socket has ended, with what the client should be told.
    fn receive(
        &mut self,
        id: ConnectionId,
        room: &mut Room,
        watchers: Watchers<'_>,
        max_depth: usize,
        now_ms: u64,
    ) -> Result<(), Option<Reject>> {
        let mut cx = Context::from_waker(&self.waker);
        for _ in 0..MESSAGES_PER_TURN {
            let Poll::Ready(incoming) = self.socket.poll_incoming(&mut cx) else { return Ok(()) };
            (self.heard_ms, self.pings_unanswered) = (now_ms, 0);
            match incoming {
                Incoming::Message(encoding, bytes) => {
                    let decode = || ClientMessage::decode(encoding, &bytes, max_depth);
                    let message = decode().and_then(|it| watchers.screen(self.user_id, it));
                    if matches!(message, Ok(ClientMessage::Next)) && self.socket.piece_was_read() {
                        self.socket_waker.set_can_wait(false);
                        continue;
                    }
                    let blame = || blame(&mut self.socket, self.user_id, decode().ok()?);
                    let awaits = watchers.guard.run(|| room.receive(id, message), blame);
                    self.socket_waker.set_can_wait(awaits == Awaits::Nothing);
                }
                Incoming::Ping => drop(room.charge(id)),
                Incoming::Pong => room.pong(id),
                Incoming::Lost => return Err(None),
                Incoming::Unreadable(reason) => return Err(Some(reason)),
            }
        }
        self.waker.wake_by_ref();
        Ok(())
    }
}

impl Watchers<'_> {
    fn screen(self, user_id: Uuid, message: ClientMessage) -> Result<ClientMessage, Refused> {
        let ClientMessage::Action(request) = message else {
            self.activity.begin("(message)");
            return Ok(message);
        };
        self.activity.begin(&request.action);
        match self.guard.check(|| Culprit::action(user_id, &request)) {
            Ok(()) => Ok(ClientMessage::Action(request)),
            Err(reject) => Err(Refused::of(request, reject)),
        }
    }
}

/// Answers the action that the room has just crashed on, so that its sender gives it up.
fn blame(socket: &mut Socket, user_id: Uuid, message: ClientMessage) -> Option<Culprit> {
    let ClientMessage::Action(request) = message else { return None };
    let culprit = Culprit::action(user_id, &request);
    let (Request { via, req_id, .. }, Reject { code, message }) = (request, culprit.refusal());
    // The room's revisions end with it, and the client may not have its last.
    let notice = Notice::Reject { via, req_id, code, message, revision: 0 };
    socket.queue(&socket.encoding.encode(&ServerMessage::Notice(&notice)));
    Some(culprit)
}
