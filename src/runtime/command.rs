//! What the rest of the server can ask of a room's task.

use tokio::sync::oneshot;
use tokio_util::task::TaskTracker;

use super::RoomError;
use crate::room::{GrantRequest, JoinRequest, Room};
use crate::socket::Socket;

pub(super) type Call = Box<dyn FnOnce(Result<&mut Room, RoomError>) + Send>;
pub(super) type GrantReply = oneshot::Sender<Result<bool, RoomError>>;

pub(super) enum Command {
    Join(Box<Socket>, Box<JoinRequest>),
    Grant(Box<GrantRequest>, GrantReply),
    Call(Call),
    /// The store shows that the room was loaded again after this epoch.
    Fenced(u64),
}

impl Command {
    pub(super) fn refuse(self, why: RoomError, closing: &TaskTracker) {
        match self {
            Command::Join(socket, _) => drop(closing.spawn(socket.refuse(why.into_reject()))),
            Command::Grant(_, reply) => answer(reply, Err(why)),
            Command::Call(call) => call(Err(why)),
            Command::Fenced(_) => {}
        }
    }
}

pub(super) fn answer<T>(reply: oneshot::Sender<T>, value: T) {
    if reply.send(value).is_err() {
        tracing::trace!("whoever asked has stopped waiting");
    }
}
