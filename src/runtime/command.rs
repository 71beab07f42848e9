//! What the rest of the server can ask of a room's task.

use tokio::sync::oneshot;
use tokio_util::task::TaskTracker;

use super::RoomError;
use crate::protocol::Reject;
use crate::room::{Asked, GrantRequest, JoinRequest, Room};
use crate::socket::Socket;

/// Returns what sends its answer.
pub(super) type Call = Box<dyn FnOnce(Result<&mut Room, RoomError>) -> Box<dyn FnOnce()> + Send>;
pub(super) type Reply = oneshot::Sender<Result<serde_json::Value, RoomError>>;

/// Something that the room answers in its own time.
pub(super) enum Errand {
    Grant(GrantRequest),
    Ask(Asked),
}

pub(super) enum Command {
    Join(Box<Socket>, Box<JoinRequest>),
    Errand(Box<Errand>, Reply),
    Call(Call),
    /// The store shows that the room was loaded again after this epoch.
    Fenced(u64),
    /// The store no longer has the room. Its clients are told this.
    Deleted(Box<Reject>),
}

impl Command {
    pub(super) fn refuse(self, why: RoomError, closing: &TaskTracker) {
        match self {
            Command::Join(socket, _) => drop(closing.spawn(socket.refuse(why.into_reject()))),
            Command::Errand(_, reply) => answer(reply, Err(why)),
            Command::Call(call) => call(Err(why))(),
            Command::Fenced(_) | Command::Deleted(_) => {}
        }
    }
}

pub(super) fn answer<T>(reply: oneshot::Sender<T>, value: T) {
    if reply.send(value).is_err() {
        tracing::trace!("whoever asked has stopped waiting");
    }
}
