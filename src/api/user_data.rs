//! Exports and erases all that is stored of a user.

use std::sync::Arc;

use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::mpsc;
use uuid::Uuid;

use super::operators::RoomCommand;
use super::peers::Retries;
use super::{Api, Source};
use crate::protocol::{Code, Reject};
use crate::runtime::{Remover, store_failed};
use crate::store::{FILES, SECTIONS, Scope, Section};

/// The pieces of one JSON text. After an error it is incomplete.
pub(crate) type Export = mpsc::Receiver<Result<String, Reject>>;

/// A user, and the ID that their account had before it was linked to them.
#[derive(Clone, Copy)]
struct Person {
    user_id: Uuid,
    account_id: Option<Uuid>,
}

impl Person {
    fn ids(self) -> impl Iterator<Item = Uuid> {
        [self.user_id].into_iter().chain(self.account_id)
    }
}

/// Goes through the rooms that one user owns or owned, a page in memory at a time.
struct OwnedRooms {
    user_id: Uuid,
    last: Uuid,
    page: std::vec::IntoIter<Uuid>,
}

impl OwnedRooms {
    fn of(user_id: Uuid) -> Self {
        Self { user_id, last: Uuid::nil(), page: Vec::new().into_iter() }
    }

    async fn next(&mut self, api: &Api) -> Result<Option<Uuid>, Reject> {
        if self.page.len() == 0 {
            let page = api.registry.store.rooms_ever_owned(self.user_id, self.last).await;
            self.page = page.map_err(store_failed)?.into_iter();
        }
        Ok(self.page.next().inspect(|room_id| self.last = *room_id))
    }
}

struct Writer {
    api: Arc<Api>,
    pieces: mpsc::Sender<Result<String, Reject>>,
    /// What goes before the next rows of the open list.
    separator: &'static str,
}

impl Writer {
    async fn write(&self, piece: String) -> Result<(), Reject> {
        let sent = self.pieces.send(Ok(piece)).await;
        sent.map_err(|_| Reject::precondition("the export's reader has gone"))
    }

    async fn write_person(&mut self, person: Person) -> Result<(), Reject> {
        let (user_id, account_id) = (json!(person.user_id), json!(person.account_id));
        self.write(format!(r#"{{"user_id":{user_id},"linked_account_id":{account_id}"#)).await?;
        for section in &SECTIONS {
            self.write(format!(",\n\"{}\":[", section.name)).await?;
            self.separator = "\n";
            for id in person.ids() {
                let mut rooms = OwnedRooms::of(id);
                while let Some(room_id) = rooms.next(&self.api).await? {
                    self.write_rows(section, Scope::Room(room_id)).await?;
                }
                if section.names_users {
                    self.write_rows(section, Scope::Visitor(id)).await?;
                }
            }
            self.write("]".into()).await?;
        }
        self.write(format!(",\n\"{}\":[", FILES.name)).await?;
        self.separator = "\n";
        for id in person.ids() {
            self.write_rows(&FILES, Scope::FileOwner(id)).await?;
        }
        self.write("]}\n".into()).await
    }

    async fn write_rows(&mut self, section: &Section, scope: Scope) -> Result<(), Reject> {
        let mut cursor = None;
        loop {
            let page = self.api.registry.store.export(section, scope, cursor.as_deref()).await;
            let page = page.map_err(store_failed)?;
            if !page.rows.is_empty() {
                self.write(format!("{}{}", self.separator, page.rows.join(",\n"))).await?;
                self.separator = ",\n";
            }
            cursor = page.cursor;
            if cursor.is_none() {
                return Ok(());
            }
        }
    }
}

impl Api {
    async fn person_named(&self, subject: &str, issuer: Option<&str>) -> Result<Person, Reject> {
        let user_id = self.auth.stored_user_named(subject, issuer).await?;
        let account_id = self.registry.store.account_of(user_id).await.map_err(store_failed)?;
        Ok(Person { user_id, account_id })
    }

    /// The store is read only as fast as the export is, and no connection is held in between.
    pub(crate) async fn export_user(
        self: &Arc<Self>,
        subject: &str,
        issuer: Option<&str>,
    ) -> Result<Export, Reject> {
        let person = self.person_named(subject, issuer).await?;
        for id in person.ids() {
            let mut rooms = OwnedRooms::of(id);
            while let Some(room_id) = rooms.next(self).await? {
                self.save_if_loaded(room_id).await?;
            }
        }
        let (pieces, export) = mpsc::channel(1);
        let mut writer = Writer { api: Arc::clone(self), pieces, separator: "" };
        tokio::spawn(async move {
            if let Err(why) = writer.write_person(person).await
                && writer.pieces.send(Err(why)).await.is_err()
            {
                tracing::debug!("an export was not read to its end");
            }
        });
        Ok(export)
    }

    /// Resolves once the store has all that the room had done when this was called.
    async fn save_if_loaded(&self, room_id: Uuid) -> Result<(), Reject> {
        #[derive(Deserialize)]
        struct Progress {
            revision: u64,
            oldest_unpersisted_revision: Option<u64>,
        }

        let (mut retries, mut wanted) = (Retries::new(), None);
        loop {
            let status = match self.command_room(Source::Server, room_id, RoomCommand::Save).await {
                Err(why) if why.code == Code::RoomNotFound => return Ok(()),
                status => status?,
            };
            let progress: Progress = serde_json::from_str(status.get())
                .map_err(|cause| Reject::new(Code::Internal, cause.to_string()))?;
            let wanted = *wanted.get_or_insert(progress.revision);
            if progress.oldest_unpersisted_revision.is_none_or(|oldest| oldest > wanted) {
                return Ok(());
            }
            retries.wait().await.map_err(|_| {
                let message = format!("the room {room_id} cannot be saved; try again");
                Reject::new(Code::PersistenceUnavailable, message)
            })?;
        }
    }

    /// The store has hidden these files, but cannot remove their bytes.
    async fn erase_files_in_s3(&self, user_id: Uuid) -> Result<(), Reject> {
        #[cfg(feature = "files")]
        if let Some(files) = &self.files {
            files.reported(files.storage.purge_files_of(user_id).await)?;
        }
        if self.registry.store.has_files(user_id).await.map_err(store_failed)? {
            return Err(Reject::precondition(
                "the user still has files, which this server cannot remove if they are in S3; \
                 send this again to one with `files.enabled` and the S3 settings",
            ));
        }
        Ok(())
    }

    /// Each step can be repeated, and the link goes last, so a second call finishes a failed one.
    pub(crate) async fn erase_user(
        &self,
        subject: &str,
        issuer: Option<&str>,
    ) -> Result<Value, Reject> {
        let (store, person) = (&self.registry.store, self.person_named(subject, issuer).await?);
        let mut rooms_deleted = 0;
        for id in person.ids() {
            let mut rooms = OwnedRooms::of(id);
            while let Some(room_id) = rooms.next(self).await? {
                match self.delete_room(Source::Server, room_id, Remover::Operator).await {
                    Ok(()) => rooms_deleted += 1,
                    Err(why) if why.code == Code::RoomNotFound => {}
                    Err(why) => return Err(why),
                }
            }
        }
        for id in person.ids() {
            while store.erase_some(id).await.map_err(store_failed)? {}
        }
        for id in person.ids() {
            self.erase_files_in_s3(id).await?;
        }
        if person.account_id.is_some() {
            store.unlink(person.user_id).await.map_err(store_failed)?;
            if let Err(why) = self.spread_links().await {
                let why = why.to_string();
                tracing::warn!(why, "a server learns of an erased link only from the store");
            }
        }
        tracing::info!(rooms_deleted, "a user was erased");
        Ok(json!({ "user_id": person.user_id, "rooms_deleted": rooms_deleted }))
    }
}
