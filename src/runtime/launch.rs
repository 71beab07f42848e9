//! How a room's task comes by its room.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::task::Waker;

use futures_util::FutureExt;
use tokio::sync::oneshot;
use uuid::Uuid;

use super::activity::Activity;
use super::command::answer;
use super::creation::{Created, Keeping};
use super::errors::unavailable;
use super::mailbox::Mailbox;
use super::{Registry, RoomError};
use crate::protocol::{Code, Reject};
use crate::room::{Blueprint, Founding, Room};

type CreationReply = oneshot::Sender<Result<Created, RoomError>>;

pub(super) enum Start {
    Load,
    Make(Box<(Arc<Blueprint>, Founding, Keeping, CreationReply)>),
}

pub(super) struct Launch {
    pub(super) registry: Arc<Registry>,
    pub(super) room_id: Uuid,
    pub(super) mailbox: Mailbox,
    pub(super) activity: Activity,
}

impl Launch {
    /// `None` if there is no room to run, in which case the task has left the registry.
    pub(super) async fn start(self, start: Start) -> Option<(Self, Box<Room>)> {
        match start {
            Start::Load => self.load().await,
            Start::Make(parts) => self.make(parts.0, parts.1, parts.2, parts.3).await,
        }
    }

    async fn load(self) -> Option<(Self, Box<Room>)> {
        let loading = AssertUnwindSafe(self.registry.load(self.room_id, &self.activity));
        match loading.catch_unwind().await.unwrap_or_else(|_| Err(self.crashed().into())) {
            Ok(room) => return Some((self, room)),
            Err(why) => self.abandon(&why),
        }
        None
    }

    async fn make(
        self,
        kind: Arc<Blueprint>,
        founding: Founding,
        keeping: Keeping,
        reply: CreationReply,
    ) -> Option<(Self, Box<Room>)> {
        let making = AssertUnwindSafe(self.registry.make(kind, founding, keeping, &self.activity));
        let made = making.catch_unwind().await.unwrap_or_else(|_| {
            self.crashed();
            Err(Reject::new(
                Code::Internal,
                "making the room ran into a bug; the server's log says which",
            ))
        });
        let (outcome, room) =
            made.map_or_else(|why| (Err(why.into()), None), |(it, room)| (Ok(it), room));
        let running = match room {
            Some(room) => Some((self, room)),
            None => {
                // First, so that the creator's join finds the room cold and loads it.
                self.abandon(&unavailable("the room was being made; connect again").into());
                None
            }
        };
        answer(reply, outcome);
        running
    }

    pub(super) fn crashed(&self) -> Reject {
        self.registry.metrics.room_crashes.increment(1);
        let (room_id, action) = (self.room_id, self.activity.latest().action);
        tracing::error!(%room_id, action = action.as_str(), "a room panicked, and was stopped without saving");
        unavailable("the room crashed; connect again")
    }

    pub(super) fn abandon(self, why: &RoomError) {
        self.registry.remove(self.room_id);
        while let Some(command) = self.mailbox.take(Waker::noop()) {
            command.refuse(why.clone(), &self.registry.closing);
        }
    }
}
