//! The steps of an upload. All its state is in the store, so any server can take the next one.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::Stream;
use tokio::runtime::Handle;
use uuid::Uuid;

use super::arriving::Arriving;
use super::digest::Sha256;
use super::error::{FileError, Result};
use super::file::{File, MAX_PARTS, NewFile};
use super::storage::Storage;
use crate::protocol::{Code, Reject};
use crate::runtime::wall_ms;
use crate::store::{Exceeded, FileRow, PartRow, Quotas};
use crate::tally::Counted;

/// An upload whose ID no client knows, and which is deleted if its request fails or is dropped.
struct Unfinished(Option<(Arc<Storage>, File)>);

impl Drop for Unfinished {
    fn drop(&mut self) {
        if let (Some((storage, file)), Ok(runtime)) = (self.0.take(), Handle::try_current()) {
            runtime
                .spawn(async move { storage.delete(&file).await.map_err(|it| storage.report(it)) });
        }
    }
}

impl Storage {
    pub(crate) async fn begin(&self, owner_id: Uuid, new: &NewFile) -> Result<File> {
        let (settings, file_id) = (&self.settings, Uuid::new_v4());
        let (name, content_type) = (new.checked_name()?, new.checked_type()?);
        if new.size > settings.file_bytes.get() {
            let most = settings.file_bytes.get();
            return Err(self.over_quota(format!("a file may have at most {most} bytes")));
        }
        let goes_to_s3 = settings.stores_new_files_in_s3() && new.size > 0;
        let mut file = File(FileRow {
            file_id,
            owner_user_id: owner_id,
            name,
            content_type,
            size_bytes: new.size as i64,
            part_size_bytes: new.part_size(settings.part_bytes.get()) as i64,
            s3_key: goes_to_s3.then(|| format!("{}{file_id}", settings.s3_prefix)),
            created_at_ms: wall_ms() as i64,
            ..FileRow::default()
        });
        self.reserve(&file).await?;
        if let Some(key) = &file.0.s3_key {
            let begun = async {
                let s3_upload_id = self.s3()?.begin(key).await?;
                self.store.set_s3_upload(file_id, &s3_upload_id).await?;
                Ok(s3_upload_id)
            };
            match begun.await {
                Ok(s3_upload_id) => file.0.s3_upload_id = Some(s3_upload_id),
                Err(error) => return self.delete(&file).await.and(Err(error)),
            }
        }
        self.metrics().begun.increment(1);
        Ok(file)
    }

    async fn reserve(&self, file: &File) -> Result<()> {
        let quotas = Quotas {
            files_per_user: self.settings.per_user.get(),
            user_bytes: self.settings.user_bytes.get(),
            total_bytes: self.settings.total_bytes.get(),
        };
        let message = match self.store.add(&file.0, &quotas, self.abandoned_at_ms()).await? {
            None => return Ok(()),
            Some(Exceeded::FilesPerUser) => {
                format!("you may have at most {} files and uploads", quotas.files_per_user)
            }
            Some(Exceeded::UserBytes) => {
                format!("your files and uploads may have at most {} bytes", quotas.user_bytes)
            }
            Some(Exceeded::TotalBytes) => "the server has no space for this file".into(),
        };
        Err(self.over_quota(message))
    }

    fn over_quota(&self, message: String) -> FileError {
        self.metrics().over_quota.increment(1);
        Reject::new(Code::QuotaExceeded, message).into()
    }

    /// A right part replaces an earlier one of its number. A wrong one changes nothing.
    pub(crate) async fn put_part(
        self: &Arc<Self>,
        file: &File,
        number: u32,
        sha256: Sha256,
        body: impl Stream<Item = std::result::Result<Bytes, Reject>> + Unpin,
        transfer: Counted,
    ) -> Result<()> {
        let (length, stall) = (file.length_of_part(number)?, self.settings.stall_ms.millis());
        let part = Arriving::new(body, length, sha256, stall, self.metrics());
        if file.is_in_s3() {
            self.relay_part(file, number, part).await
        } else {
            self.write_chunks(file, number, part, transfer).await
        }
    }

    /// Begins, fills and completes an upload of one part.
    pub(crate) async fn put_whole(
        self: &Arc<Self>,
        owner_id: Uuid,
        new: &NewFile,
        sha256: Sha256,
        body: impl Stream<Item = std::result::Result<Bytes, Reject>> + Unpin,
        transfer: Counted,
    ) -> Result<File> {
        let file = self.begin(owner_id, new).await?;
        let mut unfinished = Unfinished(Some((Arc::clone(self), file.clone())));
        self.put_part(&file, 1, sha256, body, transfer).await?;
        let file = self.complete(self.find(file.id()).await?, None).await?;
        unfinished.0 = None;
        Ok(file)
    }

    /// The parts that have arrived, in order.
    pub(crate) async fn parts_done(&self, file: &File) -> Result<Vec<PartRow>> {
        let mut rows = self.store.parts(file.id(), 1, MAX_PARTS).await?;
        if file.is_in_s3() && !file.is_complete() {
            rows = self.learn_parts(file, rows).await?;
        }
        rows.retain(|row| row.sha256.is_some());
        Ok(rows)
    }

    pub(crate) async fn complete(&self, mut file: File, expected: Option<Sha256>) -> Result<File> {
        let check = |found: &str| match expected {
            Some(expected) if expected.to_string() != found => Err(Reject::precondition(format!(
                "the parts have the manifest digest {found}, not {expected}"
            ))),
            _ => Ok(()),
        };
        if !file.is_complete() {
            let parts = self.all_parts(&file).await?;
            let manifest = Sha256::of_manifest(parts.iter().map(|(sha256, _)| *sha256)).to_string();
            check(&manifest)?;
            if file.is_in_s3() {
                self.join_parts(&file, &parts).await?;
            }
            // S3 has made its object of just those parts, whatever has come since.
            let revision = (!file.is_in_s3()).then_some(file.0.revision);
            if self.store.validate(file.id(), revision, &manifest, wall_ms()).await? {
                self.metrics().completed.increment(1);
            }
            file = self.find(file.id()).await?;
        }
        let changed = || Reject::precondition("a part came in meanwhile; send this again");
        check(file.manifest_sha256().ok_or_else(changed)?)?;
        Ok(file)
    }

    /// Each part's digest, and what it is stored as.
    async fn all_parts(&self, file: &File) -> Result<Vec<(Sha256, String)>> {
        let mut rows = self.parts_done(file).await?.into_iter();
        let part = |number: u32| {
            let row = rows.next().filter(|row| row.number == i64::from(number));
            let (sha256, stored_as) = row
                .and_then(|row| row.sha256.zip(row.stored_as))
                .ok_or_else(|| Reject::precondition(format!("part {number} has not arrived")))?;
            Ok((sha256.parse()?, stored_as))
        };
        (1..=file.part_count()).map(part).collect()
    }
}
