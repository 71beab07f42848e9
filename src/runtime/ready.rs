//! Tells a room's task which of its sockets woke it, so that it need not poll them all.

use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Wake, Waker};

use crate::room::ConnectionId;

#[derive(Clone)]
pub(super) struct ReadyList(Arc<Shared>);

struct Shared {
    ready: Mutex<Vec<ConnectionId>>,
    task: Waker,
}

struct SocketWaker {
    connection: ConnectionId,
    list: ReadyList,
}

impl ReadyList {
    pub(super) fn new(task: Waker) -> Self {
        Self(Arc::new(Shared { ready: Mutex::default(), task }))
    }

    pub(super) fn waker(&self, connection: ConnectionId) -> Waker {
        Arc::new(SocketWaker { connection, list: self.clone() }).into()
    }

    /// Moves the woken connections into `empty`, each once.
    pub(super) fn take(&self, empty: &mut Vec<ConnectionId>) {
        std::mem::swap(&mut *self.0.ready.lock().unwrap_or_else(PoisonError::into_inner), empty);
        empty.sort_unstable();
        empty.dedup();
    }
}

impl Wake for SocketWaker {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        let Shared { ready, task } = &*self.list.0;
        ready.lock().unwrap_or_else(PoisonError::into_inner).push(self.connection);
        task.wake_by_ref();
    }
}
