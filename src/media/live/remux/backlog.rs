//! The last seconds of a stream as FLV, in batches that all viewers share.

use std::collections::VecDeque;

use bytes::Bytes;

use crate::media::live::flv;

/// A viewer who is further behind than this is dropped.
const MAX_AGE_MS: u64 = 15_000;
/// A viewer who has stopped reading keeps a batch from being freed, so they stay small.
const FULL_BATCH_BYTES: usize = 128 * 1024;
const BATCH_OVERHEAD_BYTES: usize = 64;

pub(in crate::media::live) struct Backlog {
    /// With the time at which each was sealed.
    batches: VecDeque<(Bytes, u64)>,
    /// The number of the oldest batch.
    first: u64,
    open: Vec<u8>,
    /// The batch that a new viewer begins with, and the tags that must come before it.
    start: Option<(u64, Vec<u8>)>,
    sealed_bytes: usize,
    max_bytes: usize,
}

impl Backlog {
    pub(super) fn new(max_bytes: usize) -> Self {
        let batches = VecDeque::new();
        Self { batches, first: 0, open: Vec::new(), start: None, sealed_bytes: 0, max_bytes }
    }

    pub(super) fn push(&mut self, kind: u8, time_ms: u64, body: &[u8], now_ms: u64) {
        flv::write_tag(&mut self.open, kind, time_ms, body);
        if self.open.len() >= FULL_BATCH_BYTES {
            self.seal(now_ms);
        }
    }

    /// New viewers begin with the next tag, or wait if there is no `prelude`.
    pub(super) fn mark_start(&mut self, prelude: Option<Vec<u8>>, now_ms: u64) {
        self.seal(now_ms);
        self.start = prelude.map(|prelude| (self.end(), prelude));
    }

    /// Lets viewers have what has been pushed.
    pub(in crate::media::live) fn seal(&mut self, now_ms: u64) {
        if !self.open.is_empty() {
            let batch = std::mem::take(&mut self.open).into_boxed_slice();
            self.sealed_bytes += batch.len() + BATCH_OVERHEAD_BYTES;
            self.batches.push_back((batch.into(), now_ms));
        }
        while let Some((batch, sealed_ms)) = self.batches.front() {
            let is_start = self.start.as_ref().is_some_and(|(number, _)| *number == self.first);
            let is_old = sealed_ms + MAX_AGE_MS < now_ms && !is_start;
            if !is_old && (self.sealed_bytes <= self.max_bytes || self.batches.len() == 1) {
                break;
            }
            self.sealed_bytes -= batch.len() + BATCH_OVERHEAD_BYTES;
            self.batches.pop_front();
            self.start.take_if(|_| is_start);
            self.first += 1;
        }
    }

    pub(super) fn start(&self) -> Option<&(u64, Vec<u8>)> {
        self.start.as_ref()
    }

    /// The number that the next batch will have.
    pub(in crate::media::live) fn end(&self) -> u64 {
        self.first + self.batches.len() as u64
    }

    pub(in crate::media::live) fn has_lost(&self, number: u64) -> bool {
        number < self.first
    }

    pub(super) fn batch(&self, number: u64) -> Option<Bytes> {
        let index = usize::try_from(number.checked_sub(self.first)?).ok()?;
        self.batches.get(index).map(|(batch, _)| batch.clone())
    }

    pub(super) fn bytes(&self) -> usize {
        self.sealed_bytes + self.open.len()
    }
}
