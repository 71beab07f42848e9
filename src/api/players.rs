//! What players ask: to sign in, to create a room, to join one.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use uuid::Uuid;

use super::directory::Filters;
use super::{Api, Caller, Source};
use crate::protocol::{self, Reject};
use crate::room::{Applicant, Blueprint, Founding, Identity, JoinRequest};
use crate::runtime::{Created, Keeping, RoomError};
use crate::socket::Socket;

#[derive(Deserialize)]
pub(crate) struct NewRoom {
    kind: String,
    options: Option<Value>,
    #[serde(default)]
    listed: bool,
}

#[derive(Serialize)]
pub(crate) struct FoundedRoom {
    room_id: Uuid,
    invite_code: String,
}

impl Api {
    pub(crate) async fn caller(
        &self,
        token: Option<&str>,
        source: Source,
    ) -> Result<Caller, Reject> {
        let identity = self.auth.verify(token).await?;
        Ok(Caller { identity, source, token: token.unwrap_or_default().trim().into() })
    }

    /// A new user, and their token.
    pub(crate) fn sign_in_guest(
        &self,
        source: Source,
        name: Option<String>,
    ) -> Result<(Identity, String), Reject> {
        self.limits.admit_sign_in(source)?;
        self.auth.new_guest(name)
    }

    pub(crate) async fn create_room(
        &self,
        caller: &Caller,
        NewRoom { kind, options, listed }: NewRoom,
    ) -> Result<FoundedRoom, Reject> {
        let options = protocol::options(options)?;
        let kind = self.registry.kind(&kind)?;
        let keeping = keeping(kind, &options, listed)?;
        let room_id = self.found_room(caller, kind, options, Vec::new(), keeping).await?.room_id;
        Ok(FoundedRoom { room_id, invite_code: self.invite_code(room_id).await? })
    }

    pub(super) async fn found_room(
        &self,
        caller: &Caller,
        kind: &Arc<Blueprint>,
        options: Map<String, Value>,
        first_players: Vec<Applicant>,
        keeping: Keeping,
    ) -> Result<Created, Reject> {
        if kind.terms.is_created_by_server {
            return Err(Reject::denied(format!("only the server creates `{}` rooms", kind.name)));
        }
        let (room_id, owner_id) = (Uuid::new_v4(), caller.identity.user_id);
        if !kind.one_per_owner {
            self.limits.admit_new_room(caller.source)?;
            if kind.is_temporary() || !first_players.is_empty() {
                self.limits.admit_load(room_id, Some(owner_id), caller.source)?;
            }
        }
        let founding = Founding {
            options: options.into(),
            first_players,
            ..Founding::plain(room_id, owner_id)
        };
        self.registry.create_as(kind, founding, keeping).await
    }

    /// Has the room loaded here for a join, or says where it is.
    pub(crate) async fn load_room(&self, caller: &Caller, room_id: Uuid) -> Result<(), RoomError> {
        self.limits.admit_load(room_id, Some(caller.identity.user_id), caller.source)?;
        self.registry.with_room(room_id, |_| ()).await
    }

    /// The room answers on the socket, whatever happens.
    pub(crate) fn join(&self, room_id: Uuid, socket: Box<Socket>, request: JoinRequest) {
        self.registry.join(room_id, socket, request);
    }
}

pub(super) fn keeping(
    kind: &Blueprint,
    options: &Map<String, Value>,
    is_listed: bool,
) -> Result<Keeping, Reject> {
    match (is_listed, kind.one_per_owner) {
        (false, _) => Ok(Keeping::Unlisted),
        (true, true) => {
            Err(Reject::bad_request(format!("a `{}` room cannot be listed", kind.name)))
        }
        (true, false) => {
            Ok(Keeping::Listed(Filters::in_options(kind, &options.clone().into())?.filing()))
        }
    }
}
