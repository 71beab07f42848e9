//! When to look for messages, and how many of the room's own are waiting.

/// How often a room with a long backlog checks whether it has shrunk.
const RECOUNT_MS: u64 = 100;

#[derive(Default)]
pub(crate) struct Post {
    /// Never too low. The room does not hear of deliveries, so this only falls when it looks.
    waiting: usize,
    is_wanted: bool,
    recount_ms: Option<u64>,
    /// While a look is under way: how many messages the store's count may miss.
    uncounted: Option<usize>,
    /// A look before this is committed would show messages that are settled already.
    settled_revision: u64,
}

impl Post {
    pub(crate) fn new(waiting: usize) -> Self {
        Self { waiting, ..Self::default() }
    }

    pub(crate) fn waiting(&self) -> usize {
        self.waiting
    }

    pub(crate) fn count_sent(&mut self, count: usize) {
        self.waiting += count;
        self.uncounted = self.uncounted.map(|uncounted| uncounted + count);
    }

    pub(crate) fn recount_if_long(&mut self, limit: usize, now_ms: u64) {
        if self.waiting >= limit.div_ceil(4) {
            self.recount_ms.get_or_insert(now_ms + RECOUNT_MS);
        }
    }

    pub(crate) fn want(&mut self) {
        self.is_wanted = true;
    }

    pub(crate) fn is_busy(&self) -> bool {
        self.is_wanted || self.uncounted.is_some()
    }

    pub(crate) fn next_look_ms(&self, persisted_revision: u64) -> Option<u64> {
        let may_look = self.uncounted.is_none() && self.settled_revision <= persisted_revision;
        self.is_wanted.then_some(0).or(self.recount_ms).filter(|_| may_look)
    }

    pub(crate) fn begin_look(&mut self, unsaved: usize) {
        (self.is_wanted, self.recount_ms, self.uncounted) = (false, None, Some(unsaved));
    }

    /// `counted` is `None` if the store could not be read.
    pub(crate) fn end_look(&mut self, counted: Option<usize>) {
        let uncounted = self.uncounted.take().expect("a look was asked for");
        self.waiting = counted.map_or(self.waiting, |counted| counted + uncounted);
    }

    pub(crate) fn settled(&mut self, revision: u64) {
        self.settled_revision = revision;
    }
}
