//! The way into matchmaking, and the requests that must wait there for other players.
//!
//! Those who wait for the same thing are sent to the same server, which is picked by a hash.

use std::cmp::Reverse;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::oneshot;
use tokio::task::JoinSet;
use tokio::time::{sleep, timeout};
use uuid::Uuid;

use super::filters::Filters;
use super::lines::{Party, Waiter};
use super::matching::seats_of;
use super::wanted::{Match, Seat};
use crate::api::peers::Forward;
use crate::api::{Api, Caller, Source};
use crate::protocol::Reject;
use crate::room::{Applicant, Founding};
use crate::runtime::{Keeping, Refusal, store_failed};

const ROUND: Duration = Duration::from_millis(50);
const MAX_PARTY: usize = 16;
const MAX_PARTY_ID_BYTES: usize = 64;
/// What a server that waits for another allows it beyond the wait itself.
const FORWARDING_SLACK: Duration = Duration::from_secs(3);

#[derive(Deserialize)]
#[serde(untagged)]
enum Forwarded {
    Seated(Seat),
    Waiting {},
}

#[derive(Deserialize)]
pub(crate) struct MatchRequest {
    kind: String,
    options: Option<Value>,
    create: Option<bool>,
    listed: Option<bool>,
    party: Option<Party>,
    /// From a server that forwards the request, since only this one can tell which limits apply.
    client_address: Option<IpAddr>,
}

impl Api {
    /// [`matchmake`](Self::matchmake), as our own protocol asks for it.
    pub(crate) async fn find_match(
        &self,
        caller: &Caller,
        MatchRequest { kind, options, create, listed, party, client_address }: MatchRequest,
    ) -> Result<Option<Seat>, Reject> {
        let wanted = Match {
            kind: Arc::clone(self.registry.kind(&kind)?),
            options: crate::protocol::options(options)?,
            may_create: create.unwrap_or(true),
            is_listed: listed.unwrap_or(true),
        };
        match client_address.filter(|_| caller.source == Source::Peer) {
            None => self.matchmake(caller, wanted, party).await,
            Some(address) => {
                let client = Caller { source: Source::Client(address), ..caller.clone() };
                self.seat_or_wait(&client, Source::Peer, wanted, party).await
            }
        }
    }

    /// `None` if the caller has waited for `matchmaking.wait_ms` without a group, and may ask again.
    pub(crate) async fn matchmake(
        &self,
        caller: &Caller,
        wanted: Match,
        party: Option<Party>,
    ) -> Result<Option<Seat>, Reject> {
        self.seat_or_wait(caller, caller.source, wanted, party).await
    }

    /// `sender` is where the request has just come from, which decides whether it is forwarded.
    async fn seat_or_wait(
        &self,
        caller: &Caller,
        sender: Source,
        wanted: Match,
        party: Option<Party>,
    ) -> Result<Option<Seat>, Reject> {
        let party = party.map(|party| check_party(party, &wanted)).transpose()?.flatten();
        let applicant = Applicant::new(caller.identity.clone(), wanted.options.clone());
        let key = match (&wanted.kind.matching.queue, &party) {
            _ if wanted.kind.one_per_owner => {
                return self.seat_in_own_room(caller, &wanted).await.map(Some);
            }
            (None, None) => {
                return Ok(self.seat_together(caller, &wanted, &[applicant]).await?.pop());
            }
            (None, Some(party)) => {
                Uuid::new_v5(&Uuid::nil(), json!([wanted.kind.name, party]).to_string().as_bytes())
            }
            (Some(_), _) => Filters::in_options(&wanted.kind, &applicant.options)?.key(),
        };
        for address in self.servers_before_this(sender, key).await? {
            let body = json!({
                "kind": wanted.kind.name, "options": wanted.options, "create": wanted.may_create,
                "listed": wanted.is_listed, "party": party, "client_address": caller.source.address(),
            });
            let forward = Forward {
                path: "/v1/matchmake".into(),
                body: Some(body),
                token: Some(&caller.token),
            };
            let patience = self.settings.matchmaking.wait_ms.millis() + FORWARDING_SLACK;
            match self.peers.ask_once(&address, forward, patience).await.transpose()? {
                Some(Forwarded::Seated(seat)) => return Ok(Some(seat)),
                Some(Forwarded::Waiting {}) => return Ok(None),
                None => {}
            }
        }
        self.wait_here(key, caller, wanted, party, applicant).await
    }

    /// The live servers that have a better claim to `key`, best first.
    async fn servers_before_this(&self, source: Source, key: Uuid) -> Result<Vec<String>, Reject> {
        let Some(leases) = self.registry.store.leases().filter(|_| source != Source::Peer) else {
            return Ok(Vec::new());
        };
        let claim = |node_id: &str| Uuid::new_v5(&key, node_id.as_bytes());
        let mut nodes = leases.list().await.map_err(store_failed)?;
        nodes.retain(|node| node.live && claim(&node.node_id) > claim(&self.registry.node.id));
        nodes.sort_by_cached_key(|node| Reverse(claim(&node.node_id)));
        Ok(nodes.into_iter().map(|node| node.address).collect())
    }

    async fn wait_here(
        &self,
        key: Uuid,
        caller: &Caller,
        wanted: Match,
        party: Option<Party>,
        applicant: Applicant,
    ) -> Result<Option<Seat>, Reject> {
        let mut rating = 0.0;
        if let Some(queue) = &wanted.kind.matching.queue {
            rating = queue.rate(&caller.identity.claims, &applicant.options)?;
            // Someone whom the rules would refuse must not cost a whole group its room.
            self.registry
                .create_as(&wanted.kind, founding(vec![applicant]), Keeping::Trial)
                .await?;
        }
        let ((reply, mut seat), now) = (oneshot::channel(), Instant::now());
        let (since, seen, counted) = (now, now, None);
        let waiter =
            Waiter { caller: caller.clone(), wanted, party, rating, since, seen, reply, counted };
        let added = self.lines.add(key, waiter);
        added.inspect_err(|_| self.registry.metrics.refused(Refusal::WaitingPlayers))?;
        if let Ok(answer) = timeout(self.settings.matchmaking.wait_ms.millis(), &mut seat).await {
            return answer.ok().transpose();
        }
        self.lines.give_up(key, caller.identity.user_id, &mut seat);
        seat.await.ok().transpose()
    }

    /// Seats the parties and the groups as they become complete.
    pub(crate) async fn serve_lines(self: Arc<Self>) {
        let mut seatings = JoinSet::new();
        loop {
            self.lines.until_anyone_waits().await;
            sleep(ROUND).await;
            while seatings.try_join_next().is_some() {}
            if self.registry.is_draining() {
                self.lines.clear();
            }
            for group in self.lines.take_groups() {
                seatings.spawn(Arc::clone(&self).seat_group(group));
            }
        }
    }

    async fn seat_group(self: Arc<Self>, group: Vec<Waiter>) {
        let applicant =
            |it: &Waiter| Applicant::new(it.caller.identity.clone(), it.wanted.options.clone());
        let (Waiter { caller, wanted, .. }, party) =
            (&group[0], Vec::from_iter(group.iter().map(applicant)));
        let seats = match wanted.kind.matching.queue {
            Some(_) => self.seat_in_new_room(caller, wanted, party).await,
            None => self.seat_together(caller, wanted, &party).await,
        };
        for (place, waiter) in group.into_iter().enumerate() {
            let seat = seats.as_ref().map(|seats| seats[place].clone()).map_err(Reject::clone);
            if waiter.reply.send(seat).is_err() {
                tracing::debug!("a player stopped waiting just as their group was seated");
            }
        }
    }

    async fn seat_in_new_room(
        &self,
        leader: &Caller,
        wanted: &Match,
        party: Vec<Applicant>,
    ) -> Result<Vec<Seat>, Reject> {
        let founding = founding(party);
        self.limits.admit_new_room(leader.source)?;
        self.limits.admit_load(founding.room_id, Some(founding.owner_id), leader.source)?;
        Ok(seats_of(&self.registry.create(&wanted.kind, founding).await?))
    }
}

/// The first of the players owns the room, and their options make it.
fn founding(first_players: Vec<Applicant>) -> Founding {
    let Applicant { identity, options, .. } = first_players[0].clone();
    Founding { options, first_players, ..Founding::plain(Uuid::new_v4(), identity.user_id) }
}

/// `None` for a party of one.
fn check_party(party: Party, wanted: &Match) -> Result<Option<Party>, Reject> {
    let largest = match wanted.kind.matching.queue {
        _ if wanted.kind.one_per_owner => 1,
        queue => queue.map_or(MAX_PARTY, |queue| queue.size.min(MAX_PARTY)),
    };
    if !(1..=largest).contains(&party.size) || !(1..=MAX_PARTY_ID_BYTES).contains(&party.id.len()) {
        let message = format!(
            "a `party` needs an `id` of 1 to {MAX_PARTY_ID_BYTES} bytes, and a `size` from 1 to {largest}"
        );
        return Err(Reject::bad_request(message));
    }
    Ok((party.size > 1).then_some(party))
}
