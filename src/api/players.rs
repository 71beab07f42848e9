//! What players ask: to sign in, to create a room, to join one.

use serde_json::{Map, Value};
use uuid::Uuid;

use super::{Api, Caller, Source};
use crate::protocol::Reject;
use crate::room::{Applicant, Founding, Identity, JoinRequest};
use crate::runtime::{Created, RoomError};
use crate::socket::Socket;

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
        kind: &str,
        options: Map<String, Value>,
        first_player: Option<Applicant>,
    ) -> Result<Created, Reject> {
        let (kind, owner_id) = (self.registry.kind(kind)?, caller.identity.user_id);
        if kind.terms.is_created_by_server {
            return Err(Reject::denied(format!("only the server creates `{}` rooms", kind.name)));
        }
        let room_id = Uuid::new_v4();
        if !kind.one_per_owner {
            self.limits.admit_new_room(caller.source)?;
            if kind.is_temporary() || first_player.is_some() {
                self.limits.admit_load(room_id, Some(owner_id), caller.source)?;
            }
        }
        let founding = Founding {
            options: options.into(),
            first_player,
            ..Founding::plain(room_id, owner_id)
        };
        self.registry.create(kind, founding).await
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
