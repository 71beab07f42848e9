//! What passes between a room's task and the rest of the server: commands in, and its status out.
//!
//! A channel would do, but an idle one takes a seventh of a small room's memory.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::task::Waker;

use tokio::sync::oneshot;

use super::command::Command;
use crate::locks::lock;
use crate::protocol::{Code, Reject};
use crate::room::Status;

const MAX_COMMANDS: usize = 4096;

#[derive(Clone, Default)]
pub(super) struct Mailbox(Arc<Mutex<Contents>>);

#[derive(Default)]
struct Contents {
    commands: VecDeque<Command>,
    task: Option<Waker>,
    /// `None` while the room loads.
    status: Option<Status>,
    /// Dropped with the mailbox, which tells their receivers that the task has gone.
    deleters: Vec<oneshot::Sender<()>>,
}

impl Contents {
    fn push(&mut self, command: Command) {
        self.commands.push_back(command);
        self.task.take().into_iter().for_each(Waker::wake);
    }
}

impl Mailbox {
    pub(super) fn post(&self, command: Command) -> Result<(), (Command, Reject)> {
        let mut contents = lock(&self.0);
        if contents.commands.len() >= MAX_COMMANDS {
            return Err((command, Reject::new(Code::RateLimited, "the room is too busy")));
        }
        contents.push(command);
        Ok(())
    }

    /// Gets in however full the mailbox is. The result fails once the task has gone.
    pub(super) fn post_deletion(&self, reason: Reject) -> oneshot::Receiver<()> {
        let (mut contents, (deleter, gone)) = (lock(&self.0), oneshot::channel());
        if contents.deleters.is_empty() {
            contents.push(Command::Deleted(reason.into()));
        }
        contents.deleters.retain(|deleter| !deleter.is_closed());
        contents.deleters.push(deleter);
        gone
    }

    /// If there is no command, the next one wakes `task`.
    pub(super) fn take(&self, task: &Waker) -> Option<Command> {
        let mut contents = lock(&self.0);
        let command = contents.commands.pop_front();
        if command.is_none() && contents.task.is_none() {
            (contents.task, contents.commands) = (Some(task.clone()), VecDeque::new());
        }
        command
    }

    pub(super) fn is_empty(&self) -> bool {
        lock(&self.0).commands.is_empty()
    }

    pub(super) fn status(&self) -> Option<Status> {
        lock(&self.0).status
    }

    pub(super) fn set_status(&self, status: Status) {
        lock(&self.0).status = Some(status);
    }
}
