//! What operators ask. The transport has checked their token with [`Api::check_admin_token`].

use std::cmp::Reverse;

use serde::Deserialize;
use serde_json::value::{RawValue, to_raw_value};
use serde_json::{Value, json};
use uuid::Uuid;

use super::peers::Forward;
use super::{Api, Source};
use crate::protocol::{Code, MAX_SAFE_INTEGER, Reject};
use crate::room::{Asked, Room};
use crate::runtime::{store_failed, wall_ms};

const MAX_JOURNAL_PAGE: u32 = 1000;
const LISTED_MESSAGES: u32 = 50;

#[derive(Deserialize)]
pub(crate) struct RoomPage {
    search: Option<String>,
    offset: Option<usize>,
    limit: Option<usize>,
}

#[derive(Deserialize)]
pub(crate) struct JournalPage {
    before_revision: Option<u64>,
    limit: Option<u32>,
}

/// A user's ID, or the subject and issuer of their tokens.
#[derive(Deserialize)]
pub(crate) struct UserName {
    user_id: String,
    issuer: Option<String>,
}

/// What an operator can have a loaded room do.
#[derive(Clone, Copy)]
pub(crate) enum RoomCommand {
    Inspect,
    Kick(Uuid),
    Save,
    Unload,
}

impl RoomCommand {
    fn run(self, room: &mut Room) -> Result<Box<RawValue>, Reject> {
        let answer = match self {
            RoomCommand::Inspect => to_raw_value(&room.inspect()),
            RoomCommand::Kick(user_id) => to_raw_value(&json!({ "kicked": room.kick(user_id) })),
            RoomCommand::Save => {
                room.save_now();
                to_raw_value(&room.status())
            }
            // Closing it would lock its players out until the store is back.
            RoomCommand::Unload if room.status().dirty_persist_failed => {
                let message = "the room cannot be saved, so it stays";
                return Err(Reject::new(Code::PersistenceUnavailable, message));
            }
            RoomCommand::Unload => {
                let message = "an operator unloaded the room; connect again";
                room.begin_closing(Reject::new(Code::RoomUnavailable, message));
                to_raw_value(&room.status())
            }
        };
        Ok(answer.expect("answers have only text keys"))
    }

    fn forward(self, room_id: Uuid) -> Forward<'static> {
        let (route, body) = match self {
            RoomCommand::Inspect => ("", None),
            RoomCommand::Kick(user_id) => ("/kick", Some(json!({ "user_id": user_id }))),
            RoomCommand::Save => ("/save", Some(json!({}))),
            RoomCommand::Unload => ("/unload", Some(json!({}))),
        };
        Forward { path: format!("/admin/v1/rooms/{room_id}{route}"), body, token: None }
    }
}

impl Api {
    pub(crate) fn check_admin_token(&self, token: Option<&str>) -> Result<(), Reject> {
        if token.is_some_and(|given| self.admin_token.matches(given.as_bytes())) {
            return Ok(());
        }
        let message = "this needs the admin token, which `houseroom token --admin` prints";
        Err(Reject::new(Code::Unauthenticated, message))
    }

    pub(crate) async fn kick(
        &self,
        source: Source,
        room_id: Uuid,
        name: &UserName,
    ) -> Result<Box<RawValue>, Reject> {
        let user_id = self.auth.user_named(&name.user_id, name.issuer.as_deref()).await?;
        self.command_room(source, room_id, RoomCommand::Kick(user_id)).await
    }

    /// Operators are trusted like the server's own code.
    pub(crate) async fn ask_as_operator(
        &self,
        source: Source,
        room_id: Uuid,
        asked: Asked,
    ) -> Result<Value, Reject> {
        let source = if source == Source::Peer { source } else { Source::Server };
        self.ask(source, room_id, asked).await
    }

    pub(crate) async fn command_room(
        &self,
        source: Source,
        room_id: Uuid,
        command: RoomCommand,
    ) -> Result<Box<RawValue>, Reject> {
        let here = || async {
            self.registry.require_live(room_id).await?;
            Ok(self.registry.with_room(room_id, move |room| command.run(room)).await??)
        };
        self.peers.here_or_there(source, here, || command.forward(room_id)).await
    }

    pub(crate) fn list_rooms(&self, RoomPage { search, offset, limit }: RoomPage) -> Value {
        let mut rooms = self.registry.statuses();
        if let Some(search) = search.map(|search| search.trim().to_lowercase()) {
            let starts = |id: Uuid| {
                id.hyphenated().encode_lower(&mut Uuid::encode_buffer()).starts_with(&search)
            };
            rooms.retain(|room| {
                room.kind == search || starts(room.room_id) || starts(room.owner_user_id)
            });
        }
        rooms.sort_unstable_by_key(|room| {
            (!room.dirty_persist_failed, Reverse(room.players), room.room_id)
        });
        let page: Vec<_> =
            rooms.iter().skip(offset.unwrap_or(0)).take(limit.unwrap_or(usize::MAX)).collect();
        json!({
            "node_id": self.registry.node.id,
            "server_time_ms": wall_ms(),
            "total": rooms.len(),
            "rooms": page,
        })
    }

    pub(crate) async fn journal(&self, room_id: Uuid, page: JournalPage) -> Result<Value, Reject> {
        let limit = page.limit.unwrap_or(100);
        if limit > MAX_JOURNAL_PAGE {
            return Err(Reject::bad_request(format!("`limit` may be at most {MAX_JOURNAL_PAGE}")));
        }
        let before_revision = page.before_revision.unwrap_or(u64::MAX).min(MAX_SAFE_INTEGER);
        let lines = self.registry.store.journal(room_id, before_revision, limit).await;
        Ok(json!({ "lines": lines.map_err(store_failed)? }))
    }

    /// The backlog of all servers' messages, and its oldest.
    pub(crate) async fn outbox(&self) -> Result<Value, Reject> {
        let store = &self.registry.store;
        let total = store.backlog().await.map_err(store_failed)?.messages;
        let oldest = store.oldest_messages(LISTED_MESSAGES).await.map_err(store_failed)?;
        Ok(json!({ "server_time_ms": wall_ms(), "total": total, "messages": oldest }))
    }

    pub(crate) async fn list_nodes(&self) -> Result<Value, Reject> {
        let nodes = match self.registry.store.leases() {
            Some(leases) => leases.list().await.map_err(store_failed)?,
            None => Vec::new(),
        };
        Ok(json!({ "nodes": nodes }))
    }

    /// Only a restart frees a thread from a rule that never ends.
    pub(crate) fn check_alive(&self) -> Result<(), &'static str> {
        let shards = &self.registry.shards;
        if shards.are_all_stalled() || shards.has_one_stuck() {
            return Err("a room thread is stalled");
        }
        Ok(())
    }

    /// The store's health is left out on purpose: in an outage, evicting this server would cut
    /// players off from the only copy of their rooms.
    pub(crate) fn check_ready(&self) -> Result<(), &'static str> {
        if self.registry.is_draining() {
            return Err("shutting down");
        }
        if self.registry.shards.are_all_stalled() {
            return Err("every room thread is stalled");
        }
        Ok(())
    }
}
