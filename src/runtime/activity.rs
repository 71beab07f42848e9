//! What a room thread is doing, so that a stall or a panic can be put down to a room and an action.

use std::sync::{Arc, Mutex, MutexGuard};

use compact_str::CompactString;
use uuid::Uuid;

use crate::locks::lock;

#[derive(Clone, Default)]
pub(super) struct Work {
    /// Counts the pieces of work begun, which tells one long piece from many short ones.
    pub(super) serial: u64,
    /// `None` while the thread is in no room.
    pub(super) room_id: Option<Uuid>,
    /// An action's name, or a word for what else a room does.
    pub(super) action: CompactString,
}

#[derive(Clone, Default)]
pub(super) struct Activity(Arc<Mutex<Work>>);

impl Activity {
    fn lock(&self) -> MutexGuard<'_, Work> {
        lock(&self.0)
    }

    /// Runs `work`, which must not wait for anything, in the name of a room.
    pub(super) fn in_room<T>(&self, room_id: Uuid, action: &str, work: impl FnOnce() -> T) -> T {
        struct Leave<'a>(&'a Activity);

        impl Drop for Leave<'_> {
            fn drop(&mut self) {
                self.0.lock().room_id = None;
            }
        }

        self.lock().room_id = Some(room_id);
        self.begin(action);
        let _leave = Leave(self);
        work()
    }

    pub(super) fn begin(&self, action: &str) {
        let mut work = self.lock();
        (work.serial, work.action) = (work.serial + 1, action.into());
    }

    /// What is under way, or else what was last.
    pub(super) fn latest(&self) -> Work {
        self.lock().clone()
    }
}
