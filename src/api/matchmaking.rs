//! Finds a room and holds a seat in it, for clients that ask over HTTP before they connect.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};
use serde_json::json;
use uuid::Uuid;

use super::peers::Forward;
use super::{Api, Caller, Source};
use crate::ledger::SessionId;
use crate::protocol::{Code, Reject};
use crate::room::{Room, Ticket, seat_expired};
use crate::runtime::RoomError;

/// How many listed rooms one request tries before it gives up, or makes a new one.
const MAX_CANDIDATES: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Method {
    Join,
    Create,
    JoinOrCreate,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Reservation {
    #[serde(rename = "name")]
    kind: String,
    session_id: String,
    room_id: Uuid,
}

/// A seat whose socket has arrived.
pub(crate) struct Seated {
    pub(crate) ticket: Ticket,
    pub(crate) kind: &'static str,
    /// True for an automatic reconnection, which comes without a reservation.
    pub(crate) keeps_state: bool,
}

impl Api {
    pub(crate) async fn seat_by_id(
        &self,
        caller: &Caller,
        room_id: Uuid,
    ) -> Result<Reservation, Reject> {
        let there = || Forward {
            path: format!("/matchmake/joinById/{room_id}"),
            body: Some(json!({})),
            token: Some(&caller.token),
        };
        self.peers.here_or_there(caller.source, || self.seat_here(caller, room_id), there).await
    }

    pub(crate) async fn seat_by_kind(
        &self,
        caller: &Caller,
        method: Method,
        kind: &str,
        is_private: bool,
    ) -> Result<Reservation, Reject> {
        let is_shared = !self.registry.kind(kind)?.one_per_owner;
        let searches = method != Method::Create && is_shared;
        // One search at a time, so that players who arrive together land in one room.
        let _turn = if searches { Some(self.matchmaking.lock().await) } else { None };
        if searches {
            if let Some(reservation) = self.seat_in_listed_room(caller, kind).await? {
                return Ok(reservation);
            }
            if method == Method::Join {
                return Err(Reject::precondition("no room of this kind has a free place"));
            }
        }
        let room_id = self.create_room(caller, kind).await?;
        let reservation = self.seat_by_id(caller, room_id).await?;
        if is_shared && !is_private {
            let listing = self.registry.with_room(room_id, Room::list_publicly);
            listing.await.map_err(RoomError::into_reject)?;
        }
        Ok(reservation)
    }

    async fn seat_in_listed_room(
        &self,
        caller: &Caller,
        kind: &str,
    ) -> Result<Option<Reservation>, Reject> {
        let mut listed = self.registry.statuses();
        listed.retain(|room| room.listed && room.kind == kind);
        listed.sort_by_key(|room| (room.is_full, Reverse(room.players)));
        for room in listed.iter().take(MAX_CANDIDATES) {
            match self.seat_here(caller, room.room_id).await {
                Ok(reservation) => return Ok(Some(reservation)),
                Err(RoomError::Refused(reject)) if reject.code == Code::RateLimited => {
                    return Err(reject);
                }
                Err(_) => {}
            }
        }
        Ok(None)
    }

    pub(crate) async fn seat_again(
        &self,
        source: Source,
        room_id: Uuid,
        reconnection_token: &str,
    ) -> Result<Reservation, Reject> {
        let ticket = self.reconnection_tokens.verify(room_id, reconnection_token);
        let ticket = ticket.ok_or_else(seat_expired)?;
        let here = || async {
            self.limits.admit_load(room_id, ticket.identity.user_id, source)?;
            let (ticket, session_id) = (ticket.clone(), ticket.session_id.clone());
            self.reserve(room_id, |room| room.reserve_seat_again(ticket).map(|()| session_id)).await
        };
        let there = || Forward {
            path: format!("/matchmake/reconnect/{room_id}"),
            body: Some(json!({ "reconnectionToken": reconnection_token })),
            token: None,
        };
        self.peers.here_or_there(source, here, there).await
    }

    async fn seat_here(&self, caller: &Caller, room_id: Uuid) -> Result<Reservation, RoomError> {
        self.limits.admit_load(room_id, caller.identity.user_id, caller.source)?;
        let identity = caller.identity.clone();
        self.reserve(room_id, |room| room.reserve_seat(identity)).await
    }

    async fn reserve(
        &self,
        room_id: Uuid,
        reserve: impl FnOnce(&mut Room) -> Result<SessionId, Reject> + Send + 'static,
    ) -> Result<Reservation, RoomError> {
        let reserving =
            self.registry.with_room(room_id, |room| (reserve(room), room.status().kind));
        let (session_id, kind) = reserving.await?;
        Ok(Reservation { kind: kind.into(), session_id: session_id?.to_string(), room_id })
    }

    /// Takes a seat for the socket that has come for it. The inner error is the room's refusal.
    pub(crate) async fn take_seat(
        &self,
        source: Source,
        room_id: Uuid,
        session_id: &str,
        reconnection_token: Option<&str>,
    ) -> Result<Result<Seated, Reject>, RoomError> {
        let session_id = SessionId(session_id.into());
        let former = match reconnection_token {
            Some(token) => match self.reconnection_tokens.verify(room_id, token) {
                Some(ticket) if ticket.session_id == session_id => {
                    self.limits.admit_load(room_id, ticket.identity.user_id, source)?;
                    Some(ticket)
                }
                _ => return Ok(Err(seat_expired())),
            },
            // Seats are in loaded rooms, and a stranger must not make one load.
            None => self.registry.require_live(room_id).await.map(|()| None)?,
        };
        let take = move |room: &mut Room| {
            let kind = room.status().kind;
            if let Some(ticket) = room.claim_seat(&session_id, former.is_some()) {
                return Ok(Seated { ticket, kind, keeps_state: false });
            }
            room.reserve_seat_again(former.ok_or_else(seat_expired)?)?;
            let ticket = room.claim_seat(&session_id, true).ok_or_else(seat_expired)?;
            Ok(Seated { ticket, kind, keeps_state: true })
        };
        self.registry.with_room(room_id, take).await
    }
}
