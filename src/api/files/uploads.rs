//! Uploading a file, in parts or at once.

use bytes::Bytes;
use futures_util::Stream;
use serde::Serialize;
use uuid::Uuid;

use super::access::FileInfo;
use crate::api::{Api, Caller};
use crate::files::{File, NewFile, SignedRequest};
use crate::protocol::Reject;

/// Carries the digest of a part that comes to us.
pub(crate) const SHA256_HEADER: &str = "x-houseroom-sha256";

#[derive(Serialize)]
pub(crate) struct Upload {
    pub(crate) upload_id: Uuid,
    pub(crate) size: u64,
    pub(crate) part_size_bytes: u64,
    pub(crate) parts_done: Vec<u32>,
    /// The digests of those parts, by which a client can tell that it resumes the same file.
    pub(crate) parts_sha256: Vec<String>,
    pub(crate) complete: bool,
}

impl From<&File> for Upload {
    fn from(file: &File) -> Self {
        Self {
            upload_id: file.id(),
            size: file.size(),
            part_size_bytes: file.part_size(),
            parts_done: Vec::new(),
            parts_sha256: Vec::new(),
            complete: file.is_complete(),
        }
    }
}

impl Api {
    pub(crate) async fn begin_upload(
        &self,
        caller: &Caller,
        new: &NewFile,
    ) -> Result<Upload, Reject> {
        let files = self.files()?;
        files.admit_upload(caller.source)?;
        Ok(Upload::from(&files.reported(files.storage.begin(caller.identity.user_id, new).await)?))
    }

    pub(crate) async fn upload_status(&self, caller: &Caller, id: Uuid) -> Result<Upload, Reject> {
        let files = self.files()?;
        let file = files.owned_by(caller.identity.user_id, id).await?;
        let parts = files.reported(files.storage.parts_done(&file).await)?;
        let (parts_done, parts_sha256) =
            parts.into_iter().filter_map(|it| Some((it.number as u32, it.sha256?))).unzip();
        Ok(Upload { parts_done, parts_sha256, ..Upload::from(&file) })
    }

    /// Where a part is to be sent over HTTP: straight to S3 where that can be, or else to us.
    pub(crate) async fn part_target(
        &self,
        caller: &Caller,
        id: Uuid,
        number: u32,
        sha256: &str,
        through_server: bool,
    ) -> Result<SignedRequest, Reject> {
        let (files, sha256) = (self.files()?, sha256.parse()?);
        let file = files.owned_by(caller.identity.user_id, id).await?;
        require_open(&file)?;
        file.length_of_part(number)?;
        if !through_server
            && let Some(signed) =
                files.reported(files.storage.sign_part(&file, number, sha256).await)?
        {
            return Ok(signed);
        }
        let authorization = ("authorization", format!("Bearer {}", caller.token));
        Ok(SignedRequest {
            url: format!("/v1/uploads/{id}/parts/{number}"),
            headers: [authorization, (SHA256_HEADER, sha256.to_string())].into(),
        })
    }

    /// Takes a part's bytes, in pieces of any size. It needs no [`part_target`](Self::part_target).
    pub(crate) async fn put_part(
        &self,
        caller: &Caller,
        id: Uuid,
        number: u32,
        sha256: &str,
        body: impl Stream<Item = Result<Bytes, Reject>> + Unpin,
    ) -> Result<(), Reject> {
        let (files, user_id, sha256) = (self.files()?, caller.identity.user_id, sha256.parse()?);
        let transfer = files.admit_transfer(caller.source, Some(user_id))?;
        let file = files.owned_by(user_id, id).await?;
        require_open(&file)?;
        files.reported(files.storage.put_part(&file, number, sha256, body, transfer).await)
    }

    /// A repeat gets the same answer.
    pub(crate) async fn complete_upload(
        &self,
        caller: &Caller,
        id: Uuid,
        manifest_sha256: Option<&str>,
    ) -> Result<FileInfo, Reject> {
        let (files, expected) = (self.files()?, manifest_sha256.map(str::parse).transpose()?);
        let file = files.owned_by(caller.identity.user_id, id).await?;
        Ok(FileInfo::from(&files.reported(files.storage.complete(file, expected).await)?))
    }

    pub(crate) async fn abort_upload(&self, caller: &Caller, id: Uuid) -> Result<(), Reject> {
        let files = self.files()?;
        let file = files.owned_by(caller.identity.user_id, id).await?;
        require_open(&file)?;
        files.reported(files.storage.delete(&file).await)
    }

    /// All three steps, for a file of one part. A failure leaves nothing behind.
    pub(crate) async fn put_file(
        &self,
        caller: &Caller,
        new: &NewFile,
        sha256: &str,
        body: impl Stream<Item = Result<Bytes, Reject>> + Unpin,
    ) -> Result<FileInfo, Reject> {
        let (files, user_id, sha256) = (self.files()?, caller.identity.user_id, sha256.parse()?);
        let most = self.settings.files.part_bytes.get();
        if new.size > most {
            let message = format!("a file of more than {most} bytes must be uploaded in parts");
            return Err(Reject::bad_request(message));
        }
        files.admit_upload(caller.source)?;
        let transfer = files.admit_transfer(caller.source, Some(user_id))?;
        let file =
            files.reported(files.storage.put_whole(user_id, new, sha256, body, transfer).await)?;
        Ok(FileInfo::from(&file))
    }
}

fn require_open(file: &File) -> Result<(), Reject> {
    if file.is_complete() {
        return Err(Reject::precondition("this upload is complete already"));
    }
    Ok(())
}
