//! Parts that S3 holds.
//!
//! Even a file of one part is a multipart upload. A signed URL for a whole object would still
//! work after the file was completed or deleted, while one for a part dies with its upload.

use std::collections::HashMap;

use bytes::Bytes;
use futures_util::Stream;
use tokio::sync::mpsc;

use super::arriving::Arriving;
use super::digest::Sha256;
use super::error::{FileError, Result, upload_has_ended};
use super::file::File;
use super::s3::{Multipart, S3Error, SignedRequest};
use super::storage::Storage;
use super::versions::reconciled;
use crate::protocol::Reject;
use crate::store::PartRow;

const RECORDED_AT_ONCE: usize = 50;

impl File {
    /// `None` if its bytes are in the database, or S3 never began the upload.
    pub(super) fn multipart(&self) -> Option<Multipart<'_>> {
        Some(Multipart { key: self.0.s3_key.as_deref()?, id: self.0.s3_upload_id.as_deref()? })
    }

    pub(super) fn is_in_s3(&self) -> bool {
        self.0.s3_key.is_some()
    }

    fn begun_multipart(&self) -> Result<Multipart<'_>> {
        self.multipart().ok_or_else(lost)
    }
}

fn lost() -> FileError {
    Reject::precondition("S3 does not have this upload; delete it and begin again").into()
}

impl Storage {
    /// Where a client can send a part without us, if the settings let it and S3 will check it.
    pub(crate) async fn sign_part(
        &self,
        file: &File,
        number: u32,
        sha256: Sha256,
    ) -> Result<Option<SignedRequest>> {
        if !file.is_in_s3() || !self.settings.s3_direct_uploads {
            return Ok(None);
        }
        if !self.s3()?.checks_digests(&self.settings.s3_prefix).await? {
            return Ok(None);
        }
        let (upload, length) = (file.begun_multipart()?, file.length_of_part(number)?);
        self.announce(file, number, sha256).await?;
        Ok(Some(self.s3()?.sign_part_for_client(upload, number, length, sha256)?))
    }

    /// Not every S3 lists its parts' digests, so we note what a part that turns up will have.
    async fn announce(&self, file: &File, number: u32, sha256: Sha256) -> Result<()> {
        let sha256 = sha256.to_string();
        let before = self.store.parts(file.id(), number, number).await?;
        if before.iter().any(|it| it.announced_sha256.as_ref() != Some(&sha256)) {
            // What came under the earlier digest must not be put down to this one.
            self.learn_parts(file, before).await?;
        }
        let until_ms = self.abandoned_at_ms();
        let is_open = self.store.announce_part(file.id(), number, &sha256, until_ms).await?;
        if is_open { Ok(()) } else { Err(upload_has_ended()) }
    }

    /// Brings rows, which are in order, up to date with what clients have sent to S3.
    pub(super) async fn learn_parts(
        &self,
        file: &File,
        mut rows: Vec<PartRow>,
    ) -> Result<Vec<PartRow>> {
        let (Some(first), Some(last)) = (rows.first(), rows.last()) else { return Ok(rows) };
        let numbers = first.number as u32..=last.number as u32;
        let listed = match self.s3()?.list_parts(file.begun_multipart()?, numbers).await {
            // S3 may have completed it, just before the server that asked for that was killed.
            Err(error) if error.is("NoSuchUpload") => return Ok(rows),
            listed => listed?,
        };
        let by_number = listed.chunk_by(|one, other| one.number == other.number);
        let by_number: HashMap<_, _> = by_number.map(|it| (i64::from(it[0].number), it)).collect();
        let mut news = Vec::new();
        for row in &mut rows {
            let now = reconciled(row, by_number.get(&row.number).copied().unwrap_or_default());
            if now != *row {
                news.push(now.clone());
                *row = now;
            }
        }
        for batch in news.chunks(RECORDED_AT_ONCE) {
            self.store.record_parts(file.id(), batch, self.abandoned_at_ms()).await?;
        }
        Ok(rows)
    }

    /// Passes a part on to S3 as it comes.
    pub(super) async fn relay_part(
        &self,
        file: &File,
        number: u32,
        mut part: Arriving<'_, impl Stream<Item = std::result::Result<Bytes, Reject>> + Unpin>,
    ) -> Result<()> {
        let (upload, length) = (file.begun_multipart()?, file.length_of_part(number)?);
        let (sha256, stall) = (part.sha256, self.settings.stall_ms.millis());
        self.announce(file, number, sha256).await?;
        let (chunks, queue) = mpsc::channel(1);
        let feed = async {
            while let Some(chunk) = part.next_chunk().await? {
                // If S3 has hung up, its answer says why.
                if !matches!(tokio::time::timeout(stall, chunks.send(chunk)).await, Ok(Ok(()))) {
                    break;
                }
            }
            tokio::time::sleep(stall).await;
            Err(S3Error::Stalled.into())
        };
        let etag = tokio::select! {
            failed = feed => return failed,
            etag = self.s3()?.put_part(upload, number, length, sha256, queue) => match etag {
                Err(error) if error.is("NoSuchUpload") => return Err(lost()),
                etag => etag?,
            },
        };
        let row = PartRow {
            number: number.into(),
            sha256: Some(sha256.to_string()),
            stored_as: Some(etag),
            ..PartRow::default()
        };
        let recorded = self.store.record_parts(file.id(), &[row], self.abandoned_at_ms()).await?;
        recorded.map(drop).ok_or_else(upload_has_ended)
    }

    /// Has S3 make one object of all the parts, each given with its ETag.
    pub(super) async fn join_parts(&self, file: &File, parts: &[(Sha256, String)]) -> Result<()> {
        let (s3, upload) = (self.s3()?, file.begun_multipart()?);
        match s3.complete(upload, parts).await {
            Err(error) if error.is("NoSuchUpload") => {
                if s3.size_of(upload.key).await? == Some(file.size()) {
                    Ok(())
                } else {
                    Err(lost())
                }
            }
            Err(error) if error.is("InvalidPart") || error.is("BadDigest") => {
                let message = "a part in S3 is not the one that was last announced; send that one";
                Err(Reject::precondition(message).into())
            }
            outcome => Ok(outcome?),
        }
    }
}
