//! Tells a room's task which of its sockets have something for it, so that it need not poll all.
//!
//! While a room merges a burst, a further move cannot go out before the next patch anyway. So the
//! sockets of players who are only moving do not wake the task then, and are read just before that
//! patch. The task then wakes once per patch rather than once per move.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::task::{Wake, Waker};
use std::time::Duration;

use crate::locks::lock;
use crate::room::ConnectionId;

/// Waking a thread costs more than handling a move. So one that was woken only for moves that can
/// wait lets this much gather before it looks again. A quiet server never pauses.
const PAUSE: Duration = Duration::from_millis(2);

/// What a room thread has done since it last ran out of work, from least to most.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Done {
    Nothing,
    PutOffMoves,
    /// Timers may have fallen due meanwhile, and a pause would make them later still.
    RanRooms,
}

thread_local! {
    static DONE: Cell<Done> = const { Cell::new(Done::Nothing) };
}

/// Called when a room thread has run out of work.
pub(super) fn pause_if_woken_for_nothing() {
    if DONE.replace(Done::Nothing) == Done::PutOffMoves {
        std::thread::sleep(PAUSE);
    }
}

/// A room and its sockets share one thread, so the flags need no ordering.
#[derive(Clone)]
pub(super) struct ReadyList(Arc<Shared>);

struct Shared {
    ready: Mutex<Vec<ConnectionId>>,
    /// The task has a timer set for the next patch.
    deferring: AtomicBool,
    task: Waker,
}

pub(super) struct SocketWaker {
    connection: ConnectionId,
    can_wait: AtomicBool,
    list: ReadyList,
}

impl ReadyList {
    pub(super) fn new(task: Waker) -> Self {
        Self(Arc::new(Shared { ready: Mutex::default(), deferring: false.into(), task }))
    }

    pub(super) fn socket_waker(&self, connection: ConnectionId) -> Arc<SocketWaker> {
        Arc::new(SocketWaker { connection, can_wait: false.into(), list: self.clone() })
    }

    /// Stops deferring, and moves the woken connections into `empty`, each once.
    pub(super) fn take(&self, empty: &mut Vec<ConnectionId>) {
        DONE.set(Done::RanRooms);
        self.0.deferring.store(false, Relaxed);
        std::mem::swap(&mut *lock(&self.0.ready), empty);
        empty.sort_unstable();
        empty.dedup();
    }

    pub(super) fn defer_wake_ups(&self) {
        self.0.deferring.store(true, Relaxed);
    }
}

impl SocketWaker {
    pub(super) fn set_can_wait(&self, can_wait: bool) {
        self.can_wait.store(can_wait, Relaxed);
    }
}

impl Wake for SocketWaker {
    fn wake(self: Arc<Self>) {
        self.wake_by_ref();
    }

    fn wake_by_ref(self: &Arc<Self>) {
        let Shared { ready, deferring, task } = &*self.list.0;
        lock(ready).push(self.connection);
        if self.can_wait.load(Relaxed) && deferring.load(Relaxed) {
            DONE.set(DONE.get().max(Done::PutOffMoves));
        } else {
            task.wake_by_ref();
        }
    }
}
