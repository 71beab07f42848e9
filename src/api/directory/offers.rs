//! The open rooms that this server has lately heard of, for each search that players make.
//!
//! Requests for the same thing take turns here. One asks the store or makes a room, and those
//! behind it share what it got. So a rush fills rooms, and costs a query per room, not per player.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use uuid::Uuid;

use crate::locks::lock;
use crate::protocol::Reject;
use crate::store::Vacancy;

/// After this the store knows at least as much.
const FRESH: Duration = Duration::from_millis(250);
const MAX_OFFERS: usize = 128;
const MAX_SUSPECTS: usize = 64;

struct Offer {
    vacancy: Vacancy,
    /// Places that requests are on their way to.
    promised: usize,
    heard: Instant,
}

#[derive(Default)]
pub(super) struct Pool {
    /// Whoever holds it has the turn. It keeps the store's latest failure, with its time.
    pub(super) turn: tokio::sync::Mutex<Option<(Instant, Reject)>>,
    offers: Mutex<Vec<Offer>>,
    settled: tokio::sync::Notify,
}

/// Places in a room that no other request is sent to while this lasts.
pub(super) struct Promise<'a> {
    pool: &'a Pool,
    pub(super) vacancy: Vacancy,
    places: usize,
}

impl Pool {
    /// `open` says how many places of a room the caller could have.
    pub(super) fn promise(
        &self,
        places: usize,
        open: impl Fn(&Vacancy) -> usize,
    ) -> Option<Promise<'_>> {
        let mut offers = lock(&self.offers);
        let offer = offers.iter_mut().find(|it| it.promised + places <= open(&it.vacancy))?;
        offer.promised += places;
        Some(Promise { pool: self, vacancy: offer.vacancy, places })
    }

    pub(super) fn forget_stale(&self) {
        lock(&self.offers).retain(|offer| offer.promised > 0 || offer.heard.elapsed() < FRESH);
    }

    fn has_promised(&self) -> bool {
        lock(&self.offers).iter().any(|offer| offer.promised > 0)
    }

    /// Resolves when no request is on its way to a room.
    pub(super) async fn promises_settled(&self) {
        while self.has_promised() {
            self.settled.notified().await;
        }
    }

    pub(super) fn known_rooms(&self) -> Vec<Uuid> {
        lock(&self.offers).iter().map(|offer| offer.vacancy.room_id).collect()
    }

    pub(super) fn add(&self, vacancies: impl IntoIterator<Item = Vacancy>) {
        let mut offers = lock(&self.offers);
        let heard = Instant::now();
        offers.extend(vacancies.into_iter().map(|vacancy| Offer { vacancy, promised: 0, heard }));
        let excess = offers.len().saturating_sub(MAX_OFFERS);
        offers.drain(..excess);
    }

    fn change(&self, room_id: Uuid, change: impl FnOnce(&mut Offer)) {
        lock(&self.offers).iter_mut().find(|it| it.vacancy.room_id == room_id).map(change);
    }
}

impl Promise<'_> {
    /// Notes what the room has said of itself.
    pub(super) fn settle(self, open_places: usize) {
        self.pool.change(self.vacancy.room_id, |offer| {
            // Answers may overtake each other, and the lowest is then the newest.
            offer.vacancy.open_places = offer.vacancy.open_places.min(open_places);
            offer.heard = Instant::now();
        });
    }
}

impl Drop for Promise<'_> {
    fn drop(&mut self) {
        self.pool.change(self.vacancy.room_id, |it| {
            it.promised = it.promised.saturating_sub(self.places)
        });
        self.pool.settled.notify_one();
    }
}

/// It holds the pools of the requests under way, and of those that have just ended.
#[derive(Default)]
struct BySearch {
    pools: HashMap<(Uuid, bool), Arc<Pool>>,
    sweep_at: usize,
}

#[derive(Default)]
pub(crate) struct Pools {
    by_search: Mutex<BySearch>,
    /// Servers that did not answer, and until when their rooms are passed over.
    suspects: Mutex<Vec<(Uuid, Instant)>>,
}

impl Pools {
    pub(super) fn get(&self, key: Uuid, has_password: bool) -> Arc<Pool> {
        let BySearch { pools, sweep_at } = &mut *lock(&self.by_search);
        if pools.len() >= *sweep_at {
            pools.retain(|_, pool| {
                pool.forget_stale();
                Arc::strong_count(pool) > 1 || !lock(&pool.offers).is_empty()
            });
            *sweep_at = 64 + pools.len() * 2;
        }
        Arc::clone(pools.entry((key, has_password)).or_default())
    }

    pub(super) fn suspect(&self, process_id: Uuid, time: Duration) {
        let mut suspects = lock(&self.suspects);
        suspects.retain(|(other, _)| *other != process_id);
        if suspects.len() < MAX_SUSPECTS {
            suspects.push((process_id, Instant::now() + time));
        }
    }

    pub(super) fn suspects(&self) -> Vec<Uuid> {
        let mut suspects = lock(&self.suspects);
        suspects.retain(|(_, until)| Instant::now() < *until);
        suspects.iter().map(|(process_id, _)| *process_id).collect()
    }
}
