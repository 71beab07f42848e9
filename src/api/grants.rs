//! Purchases made elsewhere. The store ties an ID to its content; the room applies it once.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::json;
use uuid::Uuid;

use super::peers::Forward;
use super::{Api, Source};
use crate::game::Grant;
use crate::protocol::Reject;
use crate::room::{Blueprint, Founding, GrantRequest};
use crate::runtime::{RoomError, room_not_found, store_failed, wall_ms};

const MAX_ID_BYTES: usize = 256;

/// Unknown fields are refused here, because a misspelt `gems` would lose a paid purchase.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct NewGrant {
    grant_id: String,
    user_id: String,
    issuer: Option<String>,
    kind: Option<String>,
    #[serde(default)]
    coins: u64,
    #[serde(default)]
    gems: u64,
    #[serde(default)]
    items: BTreeMap<String, u64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Granted {
    /// Whether this call was the one that applied it.
    applied: bool,
}

impl Api {
    pub(crate) async fn grant(&self, source: Source, new: NewGrant) -> Result<Granted, Reject> {
        let NewGrant { grant_id, user_id, issuer, kind, coins, gems, mut items } = new;
        if !(1..=MAX_ID_BYTES).contains(&grant_id.len()) || user_id.is_empty() {
            let message =
                format!("`grant_id` must have 1 to {MAX_ID_BYTES} bytes, and `user_id` some");
            return Err(Reject::bad_request(message));
        }
        let kind = self.registry.kind(kind.as_deref().unwrap_or("house"))?;
        if !kind.one_per_owner {
            return Err(Reject::bad_request(format!(
                "a user has no one room of kind `{}`",
                kind.name
            )));
        }
        items.retain(|_, count| *count > 0);
        let grant = Grant { coins, gems, items };
        let user_id = self.auth.stored_user_named(&user_id, issuer.as_deref()).await?;
        let here = || self.apply_grant(kind, user_id, &grant_id, &grant);
        let there = || {
            let body = json!({
                "grant_id": grant_id, "user_id": user_id, "kind": kind.name,
                "coins": coins, "gems": gems, "items": grant.items,
            });
            Forward { path: "/admin/v1/grants".into(), body: Some(body), token: None }
        };
        self.peers.here_or_there(source, here, there).await
    }

    async fn apply_grant(
        &self,
        kind: &Arc<Blueprint>,
        user_id: Uuid,
        id: &str,
        grant: &Grant,
    ) -> Result<Granted, RoomError> {
        let store = &self.registry.store;
        let content = serde_json::to_string(grant).expect("a grant has only text keys");
        let mut record = store.find_grant(id).await.map_err(store_failed)?;
        // An applied grant stays a success even if the catalog has dropped its items since.
        if record.is_none() {
            kind.check_grant(grant)?;
        }
        // Its room is gone, and the user's next one must not get it again.
        if let Some(record) = record.as_ref().filter(|it| it.room_revision.is_none()) {
            if record.applied && record.content == content {
                return Ok(Granted { applied: false });
            }
            let message = "this `grant_id` was used for a room that has been deleted";
            return Err(Reject::precondition(message).into());
        }
        let room_id =
            self.registry.create(kind, Founding::plain(Uuid::new_v4(), user_id)).await?.room_id;
        if record.is_none() {
            store.reserve_grant(id, room_id, &content, wall_ms()).await.map_err(store_failed)?;
            record = store.find_grant(id).await.map_err(store_failed)?;
        }
        let record = record.filter(|record| record.room_id == room_id && record.content == content);
        let record = record.ok_or_else(|| {
            Reject::precondition("this `grant_id` was used for a different grant")
        })?;
        let request = GrantRequest {
            id: id.into(),
            grant: grant.clone(),
            unapplied_at_revision: record.room_revision.ok_or_else(room_not_found)?,
        };
        let applied = !record.applied && self.registry.grant(room_id, request).await?;
        Ok(Granted { applied })
    }
}
