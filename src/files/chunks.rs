//! Parts that the database holds, a chunk to a row.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::Stream;
use uuid::Uuid;

use super::arriving::Arriving;
use super::error::{Result, file_not_found, upload_has_ended};
use super::file::File;
use super::storage::Storage;
use crate::protocol::Reject;
use crate::store::PartRow;
use crate::tally::Counted;

/// Chunks that belong to no part. They go when this is dropped, so also if the client hangs up.
/// The transfer's place is kept until then, which bounds how many there can be.
struct Unwanted {
    storage: Arc<Storage>,
    file_id: Uuid,
    write_id: Option<String>,
    transfer: Option<Counted>,
}

impl Drop for Unwanted {
    fn drop(&mut self) {
        let Some(write_id) = self.write_id.take() else { return };
        let Ok(runtime) = tokio::runtime::Handle::try_current() else { return };
        let (storage, file_id) = (Arc::clone(&self.storage), self.file_id);
        let transfer = self.transfer.take();
        runtime.spawn(async move {
            if let Err(error) = storage.store.remove_write(file_id, &write_id).await {
                tracing::warn!(%error, %file_id, "unwanted chunks stay until their upload ends");
            }
            drop(transfer);
        });
    }
}

impl Storage {
    pub(super) async fn write_chunks(
        self: &Arc<Self>,
        file: &File,
        number: u32,
        mut part: Arriving<'_, impl Stream<Item = std::result::Result<Bytes, Reject>> + Unpin>,
        transfer: Counted,
    ) -> Result<()> {
        let (file_id, write_id) = (file.id(), Uuid::new_v4().simple().to_string());
        let mut unwanted = Unwanted {
            storage: Arc::clone(self),
            file_id,
            write_id: Some(write_id.clone()),
            transfer: Some(transfer),
        };
        let mut written = 0;
        while let Some(chunk) = part.next_chunk().await? {
            if !self.store.add_chunk(file_id, &write_id, written, &chunk).await? {
                return Err(upload_has_ended());
            }
            written += chunk.len() as u64;
        }
        let row = PartRow {
            number: number.into(),
            sha256: Some(part.sha256.to_string()),
            stored_as: Some(write_id),
            ..PartRow::default()
        };
        // A commit can happen although it is reported as failed, so from here on the chunks stay.
        let ours = unwanted.write_id.take();
        match self.store.record_parts(file_id, &[row], self.abandoned_at_ms()).await? {
            Some(mut replaced) => unwanted.write_id = replaced.pop(),
            None => {
                unwanted.write_id = ours;
                return Err(upload_has_ended());
            }
        }
        Ok(())
    }

    /// Some bytes of a file from `position` on, and at least one.
    pub(super) async fn read_chunk(&self, file: &File, position: u64) -> Result<Bytes> {
        let (index, byte) = (position / file.part_size(), position % file.part_size());
        let chunk = self.store.chunk(file.id(), index as u32 + 1, byte).await?;
        // It may be deleted in the middle of a download.
        let chunk = chunk.ok_or_else(file_not_found)?;
        let skipped = (byte - chunk.first_byte as u64) as usize;
        if skipped >= chunk.bytes.len() {
            return Err(file_not_found().into());
        }
        Ok(Bytes::from(chunk.bytes).slice(skipped..))
    }
}
