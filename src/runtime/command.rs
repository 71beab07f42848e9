//! What the rest of the server can ask of a room's task.

use tokio::sync::oneshot;
use tokio_util::task::TaskTracker;

use super::Socket;
use crate::protocol::Reject;
use crate::room::{GrantRequest, JoinRequest, Room};

/// Why a room could not be had here.
#[derive(Clone, Debug)]
pub(crate) enum Absent {
    /// The server at this address holds it.
    Elsewhere(String),
    Refused(Reject),
}

impl Absent {
    /// For a request that cannot be forwarded, or not a second time.
    pub(crate) fn into_reject(self) -> Reject {
        match self {
            Absent::Elsewhere(_) => super::moved(),
            Absent::Refused(reject) => reject,
        }
    }
}

impl From<Reject> for Absent {
    fn from(reject: Reject) -> Self {
        Absent::Refused(reject)
    }
}

pub(super) type Visit = Box<dyn FnOnce(Result<&mut Room, Absent>) + Send>;
pub(super) type GrantReply = oneshot::Sender<Result<bool, Absent>>;

pub(super) enum Command {
    Join(Box<Socket>, Box<JoinRequest>),
    Grant(Box<GrantRequest>, GrantReply),
    Visit(Visit),
    /// The store shows that the room was loaded again after this epoch.
    Fenced(u64),
}

impl Command {
    pub(super) fn refuse(self, why: Absent, closing: &TaskTracker) {
        match self {
            Command::Join(socket, _) => drop(closing.spawn(socket.refuse(why.into_reject()))),
            Command::Grant(_, reply) => answer(reply, Err(why)),
            Command::Visit(visit) => visit(Err(why)),
            Command::Fenced(_) => {}
        }
    }
}

pub(super) fn answer<T>(reply: oneshot::Sender<T>, value: T) {
    if reply.send(value).is_err() {
        tracing::trace!("whoever asked has stopped waiting");
    }
}
