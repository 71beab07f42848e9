//! The threads that run rooms.
//!
//! Each has a runtime of its own, so a room, its timer and its sockets never leave one thread.
//! That costs markedly less than work stealing, and rooms are small enough to spread evenly.

use std::cell::Cell;
use std::io;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use tokio::runtime::{Builder, Handle};

/// Waking a thread costs more than handling a move. So one that was woken only for moves that can
/// wait lets this much gather before it looks again. A quiet server never naps.
const NAP: Duration = Duration::from_millis(2);

thread_local! {
    static WOKE_FOR_NOTHING: Cell<bool> = const { Cell::new(false) };
}

pub(super) fn note_idle_wake() {
    WOKE_FOR_NOTHING.set(true);
}

fn nap() {
    if WOKE_FOR_NOTHING.take() {
        std::thread::sleep(NAP);
    }
}

pub(crate) struct Shards {
    handles: Vec<Handle>,
    next: AtomicUsize,
}

impl Shards {
    /// The threads live as long as the process.
    pub(crate) fn start(count: usize) -> io::Result<Self> {
        let start = |index| {
            let runtime = Builder::new_current_thread().on_thread_park(nap).enable_all().build()?;
            let handle = runtime.handle().clone();
            let thread = std::thread::Builder::new().name(format!("rooms-{index}"));
            thread.spawn(move || runtime.block_on(std::future::pending::<()>()))?;
            Ok(handle)
        };
        Ok(Self { handles: (0..count).map(start).collect::<io::Result<_>>()?, next: 0.into() })
    }

    pub(super) fn next(&self) -> &Handle {
        &self.handles[self.next.fetch_add(1, Ordering::Relaxed) % self.handles.len()]
    }
}
