//! Holds a seat in a known room, for clients that ask over HTTP before they connect.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use uuid::Uuid;

use super::peers::Forward;
use super::players::keeping;
use super::{Api, Caller, Match, Seat, Source};
use crate::ledger::SessionId;
use crate::protocol::Reject;
use crate::room::{Applicant, Room, Ticket, seat_expired};
use crate::runtime::{Created, RoomError};

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct Reservation {
    #[serde(rename = "name")]
    kind: String,
    session_id: String,
    room_id: Uuid,
}

impl Reservation {
    pub(crate) fn new(kind: &str, Seat { room_id, seat }: Seat) -> Self {
        Self { kind: kind.into(), session_id: seat, room_id }
    }
}

type Options = Map<String, Value>;

/// What a client that comes back shows.
#[derive(Clone, Copy)]
pub(crate) struct Proof<'a> {
    pub(crate) reconnection_token: &'a str,
    /// The user's own.
    pub(crate) token: Option<&'a str>,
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
        options: &Options,
    ) -> Result<Reservation, Reject> {
        let here = || self.seat_here(caller, room_id, options);
        let there = || Forward {
            path: format!("/matchmake/joinById/{room_id}"),
            body: Some(json!(options)),
            token: Some(&caller.token),
        };
        self.peers.here_or_there(caller.source, here, there).await
    }

    /// Makes a room, or finds the one that the caller may have. The same options go to its making
    /// and to the join.
    pub(crate) async fn seat_in_own_room(
        &self,
        caller: &Caller,
        wanted: &Match,
    ) -> Result<Seat, Reject> {
        let Match { kind, options, .. } = wanted;
        let keeping = keeping(kind, options, wanted.is_listed && !kind.one_per_owner)?;
        let first_player = Applicant::new(caller.identity.clone(), options.clone());
        let Created { room_id, mut seats, .. } =
            self.found_room(caller, kind, options.clone(), vec![first_player], keeping).await?;
        let seat = match seats.pop() {
            Some(seat) => seat.to_string(),
            None => self.seat_by_id(caller, room_id, options).await?.session_id,
        };
        Ok(Seat { room_id, seat })
    }

    pub(crate) async fn seat_again(
        &self,
        source: Source,
        room_id: Uuid,
        proof: Proof<'_>,
    ) -> Result<Reservation, Reject> {
        let ticket = self.ticket(room_id, proof).await.ok_or_else(seat_expired)?;
        let here = || async {
            self.limits.admit_load(room_id, Some(ticket.identity.user_id), source)?;
            let (ticket, session_id) = (ticket.clone(), ticket.session_id.clone());
            self.reserve(room_id, |room| room.reserve_seat_again(ticket).map(|()| session_id)).await
        };
        let there = || Forward {
            path: format!("/matchmake/reconnect/{room_id}"),
            body: Some(json!({ "reconnectionToken": proof.reconnection_token })),
            token: proof.token,
        };
        self.peers.here_or_there(source, here, there).await
    }

    /// A ticket holds no claims, and its expiry may be out of date. So if the user has sent a
    /// valid token too, their identity comes from that.
    async fn ticket(&self, room_id: Uuid, proof: Proof<'_>) -> Option<Ticket> {
        let ticket = self.reconnection_tokens.verify(room_id, proof.reconnection_token)?;
        Some(match self.auth.verify(proof.token).await {
            Ok(identity) if identity.user_id == ticket.identity.user_id => {
                Ticket { identity, ..ticket }
            }
            _ => ticket,
        })
    }

    async fn seat_here(
        &self,
        caller: &Caller,
        room_id: Uuid,
        options: &Options,
    ) -> Result<Reservation, RoomError> {
        self.limits.admit_load(room_id, Some(caller.identity.user_id), caller.source)?;
        let applicant = Applicant::new(caller.identity.clone(), options.clone());
        self.reserve(room_id, |room| Ok(room.reserve_seats(vec![applicant])?.remove(0))).await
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
        proof: Option<Proof<'_>>,
    ) -> Result<Result<Seated, Reject>, RoomError> {
        let session_id = SessionId(session_id.into());
        let former = match proof {
            Some(proof) => match self.ticket(room_id, proof).await {
                Some(ticket) if ticket.session_id == session_id => {
                    self.limits.admit_load(room_id, Some(ticket.identity.user_id), source)?;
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
