//! Tells a room's task which of its sockets have something for it, so that it need not poll all.
//!
//! While a room merges a burst, a further move cannot go out before the next patch anyway. So the
//! sockets of players who are only moving do not wake the task then, and are read just before that
//! patch. The task then wakes once per patch rather than once per move.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::task::{Wake, Waker};

use crate::room::ConnectionId;

/// A room and its sockets share one thread, so the flags need no ordering.
#[derive(Clone)]
pub(super) struct ReadyList(Arc<Shared>);

struct Shared {
    ready: Mutex<Vec<ConnectionId>>,
    /// The task has a timer set for the next patch.
    dozing: AtomicBool,
    task: Waker,
}

pub(super) struct Bell {
    connection: ConnectionId,
    can_wait: AtomicBool,
    list: ReadyList,
}

impl ReadyList {
    pub(super) fn new(task: Waker) -> Self {
        Self(Arc::new(Shared { ready: Mutex::default(), dozing: false.into(), task }))
    }

    pub(super) fn bell(&self, connection: ConnectionId) -> Arc<Bell> {
        Arc::new(Bell { connection, can_wait: false.into(), list: self.clone() })
    }

    /// Ends the doze, and moves the woken connections into `empty`, each once.
    pub(super) fn take(&self, empty: &mut Vec<ConnectionId>) {
        self.0.dozing.store(false, Relaxed);
        std::mem::swap(&mut *self.0.ready.lock().unwrap_or_else(PoisonError::into_inner), empty);
        empty.sort_unstable();
        empty.dedup();
    }

    pub(super) fn doze(&self) {
        self.0.dozing.store(true, Relaxed);
    }
}

impl Bell {
    pub(super) fn set_can_wait(&self, can_wait: bool) {
        self.can_wait.store(can_wait, Relaxed);
    }
}

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        let Shared { ready, dozing, task } = &*self.list.0;
        ready.lock().unwrap_or_else(PoisonError::into_inner).push(self.connection);
        if self.can_wait.load(Relaxed) && dozing.load(Relaxed) {
            super::shards::note_idle_wake();
        } else {
            task.wake_by_ref();
        }
    }
}
