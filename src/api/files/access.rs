//! Who may read, share and delete a file. It is its owner's until they share it with a room.

use std::ops::{Deref, Range};

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use serde::Serialize;
use uuid::Uuid;

use super::service::Files;
use crate::api::{Api, Caller, Source};
use crate::files::{Download, File, file_not_found};
use crate::protocol::{Code, Reject};
use crate::runtime::room_not_found;
use crate::store::{MAX_SHARES, Sharing};

#[derive(Serialize)]
pub(crate) struct FileInfo {
    pub(crate) file_id: Uuid,
    pub(crate) owner_user_id: Uuid,
    pub(crate) name: String,
    pub(crate) size: u64,
    pub(crate) content_type: String,
    pub(crate) created_at_ms: u64,
    pub(crate) part_size_bytes: u64,
    /// `None` for an upload that is not complete.
    pub(crate) manifest_sha256: Option<String>,
    /// Only its owner is told.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) room_ids: Option<Vec<Uuid>>,
}

impl From<&File> for FileInfo {
    fn from(file: &File) -> Self {
        Self {
            file_id: file.id(),
            owner_user_id: file.owner_id(),
            name: file.name().into(),
            size: file.size(),
            content_type: file.content_type().into(),
            created_at_ms: file.created_at_ms(),
            part_size_bytes: file.part_size(),
            manifest_sha256: file.manifest_sha256().map(Into::into),
            room_ids: None,
        }
    }
}

/// A complete file, for which the permission has been checked.
pub(crate) struct Readable {
    file: File,
    /// Whose transfer a read counts as.
    reader_id: Option<Uuid>,
}

impl Deref for Readable {
    type Target = File;

    fn deref(&self) -> &File {
        &self.file
    }
}

impl Readable {
    fn new(file: File, reader_id: Option<Uuid>) -> Result<Self, Reject> {
        if file.is_complete() { Ok(Self { file, reader_id }) } else { Err(file_not_found()) }
    }
}

impl Api {
    pub(super) fn files(&self) -> Result<&Files, Reject> {
        let off =
            || Reject::new(Code::FileNotFound, "this server keeps no files; see `files.enabled`");
        self.files.as_ref().ok_or_else(off)
    }

    /// For its owner, or a user who is now in a room that it is shared with.
    pub(crate) async fn open_file(&self, caller: &Caller, id: Uuid) -> Result<Readable, Reject> {
        let (files, user_id) = (self.files()?, caller.identity.user_id);
        let file = Readable::new(files.find(id).await?, Some(user_id))?;
        if file.owner_id() == user_id {
            return Ok(file);
        }
        let rooms = files.reported(files.storage.store.shares(id).await)?;
        let mut answers: FuturesUnordered<_> =
            rooms.into_iter().map(|room| self.is_present(caller.source, room, user_id)).collect();
        let mut refusal = Reject::denied("this file is not shared with a room that you are in");
        while let Some(answer) = answers.next().await {
            match answer {
                Ok(true) => return Ok(file),
                // They may well be in the room that did not answer.
                Err(why) if why.code != Code::RoomNotFound => refusal = why,
                Ok(false) | Err(_) => {}
            }
        }
        Err(refusal)
    }

    /// Fails unless the file is shared with that room. Who may read for the room is for the caller
    /// to decide. Reads count against `reader_id`'s transfers.
    #[cfg(feature = "media")]
    pub(crate) async fn open_file_for_room(
        &self,
        room_id: Uuid,
        id: Uuid,
        reader_id: Option<Uuid>,
    ) -> Result<Readable, Reject> {
        let files = self.files()?;
        let file = Readable::new(files.find(id).await?, reader_id)?;
        if !files.reported(files.storage.store.shares(id).await)?.contains(&room_id) {
            return Err(Reject::denied("this file is not shared with the room"));
        }
        Ok(file)
    }

    pub(crate) async fn open_file_as_operator(&self, id: Uuid) -> Result<Readable, Reject> {
        Readable::new(self.files()?.find(id).await?, None)
    }

    pub(crate) async fn read_file(
        &self,
        source: Source,
        file: &Readable,
        range: Range<u64>,
    ) -> Result<Download, Reject> {
        let files = self.files()?;
        let transfer = files.admit_transfer(source, file.reader_id)?;
        files.reported(files.storage.read(file, range, transfer).await)
    }

    pub(crate) async fn file_info(&self, caller: &Caller, id: Uuid) -> Result<FileInfo, Reject> {
        let (files, file) = (self.files()?, self.open_file(caller, id).await?);
        let mut info = FileInfo::from(&*file);
        if file.owner_id() == caller.identity.user_id {
            info.room_ids = Some(files.reported(files.storage.store.shares(id).await)?);
        }
        Ok(info)
    }

    /// A page of the caller's files and uploads, and the cursor of the next.
    pub(crate) async fn list_files(
        &self,
        caller: &Caller,
        cursor: Option<Uuid>,
    ) -> Result<(Vec<FileInfo>, Option<Uuid>), Reject> {
        let (files, after) = (self.files()?, cursor.unwrap_or_default());
        let (page, cursor) =
            files.reported(files.storage.list(caller.identity.user_id, after).await)?;
        Ok((page.iter().map(FileInfo::from).collect(), cursor))
    }

    /// `user_id` has been verified, and must be the file's owner. A repeat changes nothing.
    pub(crate) async fn share_file(
        &self,
        user_id: Uuid,
        id: Uuid,
        room_id: Uuid,
    ) -> Result<(), Reject> {
        let files = self.files()?;
        Readable::new(files.owned_by(user_id, id).await?, None)?;
        match files.reported(files.storage.store.share(id, room_id).await)? {
            Sharing::Shared => Ok(()),
            Sharing::NoSuchFile => Err(file_not_found()),
            Sharing::NoSuchRoom => Err(room_not_found()),
            Sharing::TooManyRooms => Err(Reject::precondition(format!(
                "a file can be shared with at most {MAX_SHARES} rooms"
            ))),
        }
    }

    pub(crate) async fn unshare_file(
        &self,
        user_id: Uuid,
        id: Uuid,
        room_id: Uuid,
    ) -> Result<(), Reject> {
        let files = self.files()?;
        files.owned_by(user_id, id).await?;
        files.reported(files.storage.store.unshare(id, room_id).await)
    }

    pub(crate) async fn delete_own_file(&self, caller: &Caller, id: Uuid) -> Result<(), Reject> {
        let files = self.files()?;
        let file = files.owned_by(caller.identity.user_id, id).await?;
        files.reported(files.storage.delete(&file).await)
    }

    pub(crate) async fn delete_file_as_operator(&self, id: Uuid) -> Result<(), Reject> {
        let files = self.files()?;
        files.reported(files.storage.delete(&files.find(id).await?).await)
    }
}
