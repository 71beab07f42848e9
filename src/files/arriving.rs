//! A part on its way in, held to its length and its digest.

use std::time::Duration;

use bytes::Bytes;
use futures_util::{Stream, StreamExt};

use super::digest::{Hasher, Sha256};
use crate::protocol::Reject;
use crate::runtime::FileMetrics;

/// The most that a transfer holds in memory, and that the database writes in one transaction.
const CHUNK_BYTES: usize = 256 * 1024;
/// Less than this within `files.stall_ms` is no progress.
const PROGRESS_BYTES: usize = 16 * 1024;

pub(super) struct Arriving<'a, Body> {
    body: Body,
    /// Read from `body`, but not yet handed on.
    rest: Bytes,
    length: u64,
    missing: u64,
    is_checked: bool,
    hasher: Hasher,
    pub(super) sha256: Sha256,
    stall: Duration,
    metrics: &'a FileMetrics,
}

impl<'a, Body: Stream<Item = Result<Bytes, Reject>> + Unpin> Arriving<'a, Body> {
    pub(super) fn new(
        body: Body,
        length: u64,
        sha256: Sha256,
        stall: Duration,
        metrics: &'a FileMetrics,
    ) -> Self {
        let (rest, hasher, missing) = (Bytes::new(), Hasher::new(), length);
        Self { body, rest, length, missing, is_checked: false, hasher, sha256, stall, metrics }
    }

    /// The last chunk comes only once the whole part has proved right, so that no backend can
    /// ever hold all of a wrong one.
    pub(super) async fn next_chunk(&mut self) -> Result<Option<Bytes>, Reject> {
        if self.is_checked {
            return Ok(None);
        }
        let wanted = self.missing.min(CHUNK_BYTES as u64) as usize;
        let mut chunk = Vec::with_capacity(wanted);
        while chunk.len() < wanted {
            let (stall, goal) = (self.stall, wanted.min(chunk.len() + PROGRESS_BYTES));
            within(stall, self.fill(&mut chunk, goal)).await?;
        }
        self.hasher.update(&chunk);
        self.missing -= wanted as u64;
        self.metrics.received_bytes.increment(wanted as u64);
        if self.missing == 0 {
            within(self.stall, self.check()).await?;
        }
        Ok((wanted > 0).then(|| chunk.into()))
    }

    async fn fill(&mut self, chunk: &mut Vec<u8>, goal: usize) -> Result<(), Reject> {
        while chunk.len() < goal {
            if !self.has_more().await? {
                return Err(self.wrong(format!("has fewer than its {} bytes", self.length)));
            }
            chunk.extend_from_slice(&self.rest.split_to(self.rest.len().min(goal - chunk.len())));
        }
        Ok(())
    }

    async fn has_more(&mut self) -> Result<bool, Reject> {
        while self.rest.is_empty() {
            let Some(piece) = self.body.next().await else { return Ok(false) };
            self.rest = piece?;
        }
        Ok(true)
    }

    async fn check(&mut self) -> Result<(), Reject> {
        if self.has_more().await? {
            return Err(self.wrong(format!("has more than its {} bytes", self.length)));
        }
        let found = self.hasher.digest();
        if found != self.sha256 {
            return Err(self.wrong(format!("has the SHA-256 {found}, not {}", self.sha256)));
        }
        self.is_checked = true;
        Ok(())
    }

    fn wrong(&self, how: String) -> Reject {
        self.metrics.wrong_parts.increment(1);
        Reject::bad_request(format!("the part {how}"))
    }
}

async fn within(
    stall: Duration,
    work: impl Future<Output = Result<(), Reject>>,
) -> Result<(), Reject> {
    let outcome = tokio::time::timeout(stall, work).await;
    outcome.map_err(|_| Reject::bad_request("the part took too long to arrive"))?
}
