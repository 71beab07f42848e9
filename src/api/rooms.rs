//! The way from a program's own code to its rooms.

use std::sync::Arc;

use serde::Serialize;
use serde_json::{Value, json};
use uuid::Uuid;

use super::peers::Forward;
use super::players::keeping;
use super::{Api, Source};
use crate::game::{Address, Question};
use crate::protocol::{self, Code, Reject};
use crate::room::{Asked, Founding};
use crate::runtime::store_failed;

const MAX_REQ_ID_BYTES: usize = 256;

/// Reaches rooms, on whichever server they are. It is cheap to clone.
///
/// A route gets one from [`Request::rooms`](crate::http::Request::rooms), and a program from
/// [`Running::rooms`](crate::Running::rooms). It checks no permission: that is up to its user.
#[derive(Clone)]
pub struct Rooms {
    pub(crate) api: Arc<Api>,
    pub(crate) source: Source,
}

impl Rooms {
    /// Asks a room, which is loaded if need be.
    ///
    /// # Errors
    /// The room's rejection, or why it could not be reached. After `ERR_ROOM_UNAVAILABLE` or
    /// `ERR_PERSISTENCE_UNAVAILABLE`, a question that changes the room may or may not have done so;
    /// [`ask_once`](Self::ask_once) makes it safe to try again.
    pub async fn ask<Q: Question>(&self, room_id: Uuid, question: Q) -> Result<Q::Answer, Reject> {
        self.ask_once(room_id, &Uuid::new_v4().to_string(), question).await
    }

    /// Like [`ask`](Self::ask). If an earlier call with this `req_id` changed the room, this one
    /// only gets its answer. A room remembers the newest 1,000 such calls, for 24 hours.
    ///
    /// # Errors
    /// As for `ask`.
    pub async fn ask_once<Q: Question>(
        &self,
        room_id: Uuid,
        req_id: &str,
        question: Q,
    ) -> Result<Q::Answer, Reject> {
        let asked = Asked {
            question: Q::NAME.into(),
            args: self.as_input(question)?,
            req_id: req_id.into(),
        };
        serde_json::from_value(self.api.ask(self.source, room_id, asked).await?).map_err(|cause| {
            Reject::new(
                Code::Internal,
                format!("the answer to {} does not fit its type: {cause}", Q::NAME),
            )
        })
    }

    /// Creates a room for `owner_id`, or finds their one room of that kind. `options` may be `()`.
    ///
    /// # Errors
    /// The kind's rejection of the options, or the store's failure.
    pub async fn create(
        &self,
        kind: &str,
        owner_id: Uuid,
        options: impl Serialize,
    ) -> Result<Uuid, Reject> {
        self.create_with(Uuid::new_v4(), kind, owner_id, self.as_input(options)?, false).await
    }

    /// Like [`create`](Self::create), for a room that players can list and be matched into.
    ///
    /// # Errors
    /// As for `create`.
    pub async fn create_listed(
        &self,
        kind: &str,
        owner_id: Uuid,
        options: impl Serialize,
    ) -> Result<Uuid, Reject> {
        self.create_with(Uuid::new_v4(), kind, owner_id, self.as_input(options)?, true).await
    }

    /// Like [`create`](Self::create), unless the room with this ID is there already.
    pub(super) async fn create_once(
        &self,
        room_id: Uuid,
        kind: &str,
        owner_id: Uuid,
        options: Value,
    ) -> Result<Uuid, Reject> {
        let registry = &self.api.registry;
        match registry.store.find_room(room_id, &registry.node).await.map_err(store_failed)? {
            Some(_) => Ok(room_id),
            None => self.create_with(room_id, kind, owner_id, self.as_input(options)?, false).await,
        }
    }

    async fn create_with(
        &self,
        room_id: Uuid,
        kind: &str,
        owner_id: Uuid,
        options: Value,
        is_listed: bool,
    ) -> Result<Uuid, Reject> {
        let options = protocol::options(Some(options).filter(|it| !it.is_null()))?;
        let kind = self.api.registry.kind(kind)?;
        let keeping = keeping(kind, &options, is_listed)?;
        let founding = Founding { options: options.into(), ..Founding::plain(room_id, owner_id) };
        Ok(self.api.registry.create_as(kind, founding, keeping).await?.room_id)
    }

    /// The room of this kind that has this name, as in [`Address::named`]. It is created if need be.
    ///
    /// # Errors
    /// An unknown kind, its rejection of the name, or the store's failure.
    pub async fn named(&self, kind: &str, name: &str) -> Result<Uuid, Reject> {
        Address::named(kind, name).check().map_err(Reject::bad_request)?;
        self.api.named_room(kind, name).await
    }

    /// A user's one room of this kind, such as their house, if they have it.
    ///
    /// # Errors
    /// An unknown kind, or the store's failure.
    pub async fn room_of(&self, kind: &str, user_id: Uuid) -> Result<Option<Uuid>, Reject> {
        self.api.registry.room_of(self.api.registry.kind(kind)?, user_id).await
    }

    /// The form that a value would have after a hop to another server, which holds it to the same
    /// limits as any input.
    fn as_input(&self, value: impl Serialize) -> Result<Value, Reject> {
        let json =
            serde_json::to_vec(&value).map_err(|cause| Reject::bad_request(cause.to_string()))?;
        let limits = &self.api.settings.limits;
        let max_bytes = limits.message_bytes.count() - 2 * MAX_REQ_ID_BYTES;
        if json.len() > max_bytes {
            return Err(Reject::bad_request(format!(
                "it may have at most {max_bytes} bytes as JSON"
            )));
        }
        protocol::from_json(&json, limits.message_depth.count() - 1)
    }
}

impl Api {
    pub(crate) fn rooms(self: &Arc<Self>, source: Source) -> Rooms {
        Rooms { api: Arc::clone(self), source }
    }

    pub(crate) async fn ask(
        &self,
        source: Source,
        room_id: Uuid,
        asked: Asked,
    ) -> Result<Value, Reject> {
        if !(1..=MAX_REQ_ID_BYTES).contains(&asked.req_id.len()) || asked.req_id.contains('\0') {
            return Err(Reject::bad_request(format!(
                "`req_id` must have 1 to {MAX_REQ_ID_BYTES} bytes, and no NUL"
            )));
        }
        let here = || async {
            self.limits.admit_load(room_id, None, source)?;
            self.registry.ask(room_id, asked.clone()).await
        };
        let path = format!("/admin/v1/rooms/{room_id}/ask");
        let there = || Forward { path: path.clone(), body: Some(json!(asked)), token: None };
        self.peers.here_or_there(source, here, there).await
    }
}
