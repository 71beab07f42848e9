//! The threads that run rooms.
//!
//! Each has a runtime of its own, so a room, its timer and its sockets never leave one thread.
//! That costs markedly less than work stealing, and rooms are small enough to spread evenly.

use std::io;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

use tokio::runtime::{Builder, Handle};
use tokio_util::sync::CancellationToken;

use super::activity::Activity;
use super::bursts::pause_if_woken_for_nothing;

/// A thread is stalled once it is found at the same work so many looks in a row.
pub(super) const LOOKS_UNTIL_STALLED: u64 = 8;
/// After this many it is not expected back.
const LOOKS_UNTIL_STUCK: u64 = 15 * LOOKS_UNTIL_STALLED;

pub(super) struct Shard {
    pub(super) runtime: Handle,
    pub(super) activity: Activity,
    seen_serial: AtomicU64,
    /// How many looks in a row have found it at the same work.
    looks: AtomicU64,
}

impl Shard {
    fn looks(&self) -> u64 {
        self.looks.load(Ordering::Relaxed)
    }

    pub(super) fn is_stalled(&self) -> bool {
        self.looks() >= LOOKS_UNTIL_STALLED
    }

    fn look(&self, index: usize) {
        let work = self.activity.latest();
        let is_same = self.seen_serial.swap(work.serial, Ordering::Relaxed) == work.serial;
        let looks = if is_same && work.room_id.is_some() { self.looks() + 1 } else { 0 };
        let was_stalled = self.looks.swap(looks, Ordering::Relaxed) >= LOOKS_UNTIL_STALLED;
        match work.room_id {
            Some(room_id) if looks == LOOKS_UNTIL_STALLED => tracing::error!(
                thread = index,
                %room_id,
                action = work.action.as_str(),
                "a room is blocking its thread, and every other room on it",
            ),
            _ if was_stalled && looks == 0 => {
                tracing::info!(thread = index, "a stalled thread runs again")
            }
            _ => {}
        }
    }
}

pub(crate) struct Shards {
    shards: Vec<Shard>,
    next: AtomicUsize,
    stop: CancellationToken,
}

impl Shards {
    pub(crate) fn start(count: usize) -> io::Result<Self> {
        let stop = CancellationToken::new();
        let start = |index| {
            let stopped = stop.clone().cancelled_owned();
            let runtime = Builder::new_current_thread()
                .on_thread_park(pause_if_woken_for_nothing)
                .enable_all()
                .build()?;
            let handle = runtime.handle().clone();
            let thread = std::thread::Builder::new().name(format!("rooms-{index}"));
            thread.spawn(move || runtime.block_on(stopped))?;
            let (seen_serial, looks) = Default::default();
            Ok(Shard { runtime: handle, activity: Activity::default(), seen_serial, looks })
        };
        Ok(Self { shards: (0..count).map(start).collect::<io::Result<_>>()?, next: 0.into(), stop })
    }

    /// Ends the threads, and any room that is still on them.
    pub(crate) fn stop(&self) {
        self.stop.cancel();
    }

    pub(super) fn get(&self, index: usize) -> &Shard {
        &self.shards[index]
    }

    /// The thread for a new room: each in turn, passing over those that are held up.
    pub(super) fn next(&self) -> Option<usize> {
        let (first, count) = (self.next.fetch_add(1, Ordering::Relaxed), self.shards.len());
        let in_turn = (0..count).map(|offset| first.wrapping_add(offset) % count);
        in_turn
            .min_by_key(|index| self.shards[*index].looks())
            .filter(|it| !self.get(*it).is_stalled())
    }

    /// Looks at what each thread is doing, and returns how many are stalled.
    pub(super) fn look(&self) -> usize {
        self.shards.iter().enumerate().for_each(|(index, shard)| shard.look(index));
        self.shards.iter().filter(|shard| shard.is_stalled()).count()
    }

    pub(crate) fn are_all_stalled(&self) -> bool {
        self.shards.iter().all(Shard::is_stalled)
    }

    pub(crate) fn has_one_stuck(&self) -> bool {
        self.shards.iter().any(|shard| shard.looks() >= LOOKS_UNTIL_STUCK)
    }
}
