//! Finds a listed room for some players, or makes one, and holds their seats in it.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use tokio::time::timeout;
use uuid::Uuid;

use super::filters::Filters;
use super::offers::{Pool, Promise};
use super::wanted::{Match, Seat};
use crate::api::peers::Forward;
use crate::api::{Api, Caller};
use crate::protocol::{Code, Reject};
use crate::room::{Applicant, Identity};
use crate::runtime::{Created, Keeping, RoomError, store_failed};
use crate::store::{Filing, Search, Vacancy};

/// After this many rooms have turned a request away, it gets a new one.
const MAX_REFUSALS: usize = 16;
/// Rooms that turn out full do not count as refusals, but must have a bound too.
const MAX_ROOMS_TRIED: usize = 256;
const TURN_TIMEOUT: Duration = Duration::from_secs(15);
/// How long a request waits to see whether those ahead of it leave a place, before making a room.
const SETTLING_TIME: Duration = Duration::from_millis(100);
const SEAT_TIMEOUT: Duration = Duration::from_secs(2);

/// An applicant on the way to another server.
#[derive(Serialize, Deserialize)]
struct Member {
    user_id: Uuid,
    display_name: String,
    expires_ms: u64,
    claims: Map<String, Value>,
    options: Map<String, Value>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct SeatRequest {
    party: Vec<Member>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Seats {
    seats: Vec<String>,
    open_places: usize,
}

enum Candidate<'a> {
    Listed(Promise<'a>),
    Made(Created),
}

/// Tries one room after another for one request.
struct RoomFinder<'a> {
    api: &'a Api,
    leader: &'a Caller,
    wanted: &'a Match,
    party: &'a [Applicant],
    filters: Filters,
    tried: Vec<Uuid>,
    refusals: usize,
}

impl Api {
    /// A seat for each of `party`, all in one room. The leader's options choose it.
    pub(super) async fn seat_together(
        &self,
        leader: &Caller,
        wanted: &Match,
        party: &[Applicant],
    ) -> Result<Vec<Seat>, Reject> {
        let filters = Filters::in_options(&wanted.kind, &wanted.options.clone().into())?;
        let pool = self.pools.get(filters.key(), filters.has_password);
        let mut finder = RoomFinder {
            api: self,
            leader,
            wanted,
            party,
            filters,
            tried: Vec::new(),
            refusals: 0,
        };
        loop {
            let promise = match finder.next_candidate(&pool).await? {
                Candidate::Made(created) => return Ok(seats_of(&created)),
                Candidate::Listed(promise) => promise,
            };
            let room_id = promise.vacancy.room_id;
            match finder.try_room(promise.vacancy).await {
                Ok(Seats { seats, open_places }) => {
                    promise.settle(open_places);
                    return Ok(seats.into_iter().map(|seat| Seat { room_id, seat }).collect());
                }
                Err(why) => match why.code {
                    // Bad options suit no room, and whoever must slow down may not try the next.
                    Code::BadRequest | Code::RateLimited => return Err(why),
                    Code::PermissionDenied | Code::PreconditionFailed | Code::Internal => {
                        finder.refusals += 1
                    }
                    _ => promise.settle(party.len() - 1),
                },
            }
            finder.tried.push(room_id);
        }
    }

    /// For another server's matchmaking.
    pub(crate) async fn hold_seats(
        &self,
        room_id: Uuid,
        request: SeatRequest,
    ) -> Result<Seats, Reject> {
        let applicant = |Member { user_id, display_name, expires_ms, claims, options }| {
            Applicant::new(
                Identity { user_id, display_name, expires_ms, claims: claims.into() },
                options,
            )
        };
        let party = request.party.into_iter().map(applicant).collect();
        self.hold_seats_here(room_id, party).await.map_err(RoomError::into_reject)
    }

    async fn hold_seats_here(
        &self,
        room_id: Uuid,
        party: Vec<Applicant>,
    ) -> Result<Seats, RoomError> {
        let holding = self
            .registry
            .with_room(room_id, |room| (room.match_party(party), room.status().open_places));
        let (seats, open_places) = holding.await?;
        Ok(Seats { seats: seats?.iter().map(ToString::to_string).collect(), open_places })
    }
}

pub(super) fn seats_of(created: &Created) -> Vec<Seat> {
    created
        .seats
        .iter()
        .map(|seat| Seat { room_id: created.room_id, seat: seat.to_string() })
        .collect()
}

impl RoomFinder<'_> {
    async fn next_candidate<'a>(&self, pool: &'a Pool) -> Result<Candidate<'a>, Reject> {
        let arrived = Instant::now();
        let too_busy = |_| Reject::new(Code::RateLimited, "matchmaking is too busy; try again");
        let mut failure = timeout(TURN_TIMEOUT, pool.turn.lock()).await.map_err(too_busy)?;
        // Those who waited through a time-out do not each wait for another.
        if let Some((_, why)) = failure.as_ref().filter(|(at, _)| *at > arrived) {
            return Err(why.clone());
        }
        self.take_turn(pool).await.inspect_err(|why| {
            if why.code == Code::PersistenceUnavailable {
                *failure = Some((Instant::now(), why.clone()));
            }
        })
    }

    async fn take_turn<'a>(&self, pool: &'a Pool) -> Result<Candidate<'a>, Reject> {
        let (registry, places) = (&self.api.registry, self.party.len());
        if self.refusals >= MAX_REFUSALS || self.tried.len() >= MAX_ROOMS_TRIED {
            return self.make_room(pool, None).await.map(Candidate::Made);
        }
        pool.forget_stale();
        if let Some(promise) = self.promise(pool) {
            return Ok(Candidate::Listed(promise));
        }
        timeout(SETTLING_TIME, pool.promises_settled()).await.unwrap_or_default();
        for _ in 0..MAX_REFUSALS {
            if let Some(promise) = self.promise(pool) {
                return Ok(Candidate::Listed(promise));
            }
            let (key, has_password) = (self.filters.key(), self.filters.has_password);
            let but_rooms = [pool.known_rooms(), self.tried.clone()].concat();
            let search = Search {
                key,
                has_password,
                places,
                but_rooms,
                but_processes: self.api.pools.suspects(),
            };
            let found =
                registry.store.search(&search, &registry.node).await.map_err(store_failed)?;
            if found.is_empty() {
                let created = self.make_room(pool, Some(search)).await?;
                // Otherwise another server has just made one, which the next search finds.
                if !created.seats.is_empty() {
                    return Ok(Candidate::Made(created));
                }
            }
            pool.add(found);
        }
        self.make_room(pool, None).await.map(Candidate::Made)
    }

    fn promise<'a>(&self, pool: &'a Pool) -> Option<Promise<'a>> {
        let suspects = self.api.pools.suspects();
        pool.promise(self.party.len(), |vacancy| match self.api.registry.status(vacancy.room_id) {
            _ if self.tried.contains(&vacancy.room_id) => 0,
            Some(live) => live.open_places,
            None if vacancy.process_id.is_some_and(|it| suspects.contains(&it)) => 0,
            None => vacancy.open_places,
        })
    }

    async fn make_room(
        &self,
        pool: &Pool,
        unless_found: Option<Search>,
    ) -> Result<Created, Reject> {
        let Match { kind, options, may_create, is_listed } = self.wanted;
        if !may_create {
            return Err(Reject::new(Code::RoomNotFound, "no room of this kind has a free place"));
        }
        let keeping = match is_listed {
            true => Keeping::Listed(Filing { unless_found, ..self.filters.filing() }),
            false => Keeping::Unlisted,
        };
        let created = self
            .api
            .found_room(self.leader, kind, options.clone(), self.party.to_vec(), keeping)
            .await?;
        let Created { room_id, open_places, .. } = created;
        let is_new = *is_listed && !created.seats.is_empty();
        pool.add(is_new.then_some(Vacancy { room_id, open_places, process_id: None }));
        Ok(created)
    }

    async fn try_room(
        &self,
        Vacancy { room_id, process_id, .. }: Vacancy,
    ) -> Result<Seats, Reject> {
        let (api, leader) = (self.api, self.leader);
        api.limits.admit_load(room_id, Some(leader.identity.user_id), leader.source)?;
        let address = match api.hold_seats_here(room_id, self.party.to_vec()).await {
            Err(RoomError::Elsewhere(address)) => address,
            outcome => return outcome.map_err(RoomError::into_reject),
        };
        let member = |Applicant { identity, options, .. }: &Applicant| Member {
            user_id: identity.user_id,
            display_name: identity.display_name.clone(),
            expires_ms: identity.expires_ms,
            claims: (*identity.claims).clone(),
            options: options.as_object().cloned().unwrap_or_default(),
        };
        let body = Some(json!(SeatRequest { party: self.party.iter().map(member).collect() }));
        let forward =
            Forward { path: format!("/admin/v1/rooms/{room_id}/seats"), body, token: None };
        api.peers.ask_once(&address, forward, SEAT_TIMEOUT).await.unwrap_or_else(|| {
            process_id.into_iter().for_each(|it| api.pools.suspect(it, api.registry.node.lease));
            Err(Reject::new(Code::RoomUnavailable, "the room's server does not answer"))
        })
    }
}
