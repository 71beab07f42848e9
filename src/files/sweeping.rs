//! Deletes files, and clears away abandoned uploads. A row goes only after its bytes have.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use uuid::Uuid;

use super::error::Result;
use super::file::{File, MAX_PARTS};
use super::storage::Storage;
use crate::protocol::Reject;
use crate::runtime::wall_ms;

/// How long a deletion's caller waits for the bytes to go. The sweep does the rest.
const DELETION_WAIT: Duration = Duration::from_secs(2);
/// The server that sweeps is replaced once it has missed this many rounds.
const MISSED_ROUNDS: u64 = 3;

impl Storage {
    pub(crate) async fn delete(&self, file: &File) -> Result<()> {
        if !self.store.mark_deleted(&file.0, wall_ms()).await? {
            self.find(file.id()).await?;
            return Err(Reject::precondition("this upload has just been completed").into());
        }
        let purge = async {
            // S3 may have begun its upload since the row was read.
            let Some(row) = self.store.find(file.id()).await? else { return Ok(()) };
            self.purge(&File(row)).await
        };
        if let Ok(Err(error)) = tokio::time::timeout(DELETION_WAIT, purge).await {
            self.report(error);
        }
        Ok(())
    }

    /// Removes all that is left of a deleted file. It can be repeated, and run twice at once.
    async fn purge(&self, file: &File) -> Result<()> {
        if let Some(upload) = file.multipart() {
            // In this order, so that a completion which is under way leaves no object behind.
            if !file.is_complete() {
                self.s3()?.abort(upload).await?;
            }
            self.s3()?.delete(upload.key).await?;
        }
        self.store.remove_writes(file.id(), &HashSet::new()).await?;
        Ok(self.store.forget(file.id()).await?)
    }

    /// Removes the bytes of the files that a user's erasure has deleted.
    pub(crate) async fn purge_files_of(&self, user_id: Uuid) -> Result<()> {
        let mut after = Uuid::nil();
        while let Some(row) = self.store.of_owner(user_id, after, 1).await?.pop() {
            after = row.file_id;
            if row.deleted_at_ms.is_some() {
                self.purge(&File(row)).await?;
            }
        }
        Ok(())
    }

    pub(crate) async fn keep_sweeping(self: Arc<Self>) {
        let process_id = Uuid::new_v4();
        loop {
            if let Err(error) = self.sweep(process_id).await {
                tracing::warn!(%error, "files cannot be cleared away for now");
            }
            tokio::time::sleep(self.settings.sweep_ms.millis()).await;
        }
    }

    async fn sweep(&self, process_id: Uuid) -> Result<()> {
        let (round_ms, started_ms) = (self.settings.sweep_ms.get(), wall_ms());
        loop {
            self.metrics().stored_bytes.set(self.store.total_bytes().await? as f64);
            let due = self.store.due(started_ms).await?;
            if due.is_empty() {
                return Ok(());
            }
            for file_id in due {
                let until_ms = wall_ms() + MISSED_ROUNDS * round_ms;
                if !self.store.claim_sweep(process_id, wall_ms(), until_ms).await? {
                    return Ok(());
                }
                self.sweep_one(file_id, started_ms).await?;
            }
        }
    }

    /// Afterwards the file is not due at `now_ms`.
    async fn sweep_one(&self, file_id: Uuid, now_ms: u64) -> Result<()> {
        if self.store.mark_abandoned(file_id, now_ms).await? {
            self.metrics().abandoned.increment(1);
        }
        let Some(file) = self.store.find(file_id).await?.map(File) else { return Ok(()) };
        if file.0.deleted_at_ms.is_some() {
            if let Err(error) = self.purge(&file).await {
                // One that cannot go must not hold up the others.
                self.report(error);
                let later_ms = now_ms.max(wall_ms()) + self.settings.sweep_ms.get();
                self.store.postpone(file_id, later_ms).await?;
            }
        } else if file.is_complete() {
            // A server that was killed in the middle of a part has left its chunks.
            let parts = self.store.parts(file_id, 1, MAX_PARTS).await?;
            let kept = parts.into_iter().filter_map(|part| part.stored_as).collect();
            self.store.remove_writes(file_id, &kept).await?;
            self.store.mark_swept(file_id).await?;
        }
        Ok(())
    }
}
