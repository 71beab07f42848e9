//! A job, as it passes from a room to its driver.

use uuid::Uuid;

use crate::game::Wish;

/// One try at one job.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Attempt {
    pub(crate) job_id: Uuid,
    /// Counts from 1 each time the room is loaded.
    pub(crate) number: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct Order {
    pub(crate) attempt: Attempt,
    pub(crate) name: String,
    /// JSON.
    pub(crate) input: String,
    pub(crate) timeout_ms: u64,
}

impl Order {
    pub(super) fn new(wish: &Wish, number: u32) -> Self {
        let Wish { id: job_id, name, input, timeout_ms, .. } = wish.clone();
        Self { attempt: Attempt { job_id, number }, name, input, timeout_ms }
    }
}
