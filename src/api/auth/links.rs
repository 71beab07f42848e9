//! Which accounts have become a guest's user.
//!
//! Every server keeps all links in memory: in an outage, nothing less tells an account that has
//! none from one whose link was not cached. Whoever adds one has each server with a lease read it
//! before answering. A server that may have lost its lease reads them before it trusts its copy.

use std::collections::HashMap;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};
use std::time::{Duration, Instant};

use uuid::Uuid;

use crate::protocol::{Code, Reject};
use crate::store::{LinkChange, Store, StoreError};

const MAX_LINKS: usize = 10_000_000;
/// How long a player waits for a store that may be away.
const STORE_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Known {
    /// Each account's user, and the position of that link.
    users: HashMap<Uuid, (Uuid, i64)>,
    position: i64,
    /// When the latest read that reached the end began.
    as_of: Option<Instant>,
}

impl Known {
    /// Reads may overlap, so some of `changes` may be known already.
    fn apply(&mut self, changes: &[LinkChange]) {
        let mut undone = Vec::new();
        for change in changes.iter().filter(|change| change.position > self.position) {
            if let (Some(account_id), Some(user_id)) = (change.account_id, change.user_id) {
                self.users.insert(account_id, (user_id, change.position));
            }
            undone.extend(change.undoes);
        }
        if !undone.is_empty() {
            undone.sort_unstable();
            self.users.retain(|_, (_, position)| undone.binary_search(position).is_err());
        }
        self.position = self.position.max(changes.last().map_or(0, |change| change.position));
    }
}

/// The default has no store and no links, for commands that only issue tokens.
#[derive(Default)]
pub(crate) struct Links {
    store: Option<Arc<Store>>,
    lease: Duration,
    known: RwLock<Known>,
}

impl Links {
    pub(crate) async fn load(store: Arc<Store>, lease: Duration) -> Result<Self, StoreError> {
        let links = Self { store: Some(store), lease, known: RwLock::default() };
        links.refresh().await.map(|()| links)
    }

    fn known(&self) -> RwLockReadGuard<'_, Known> {
        self.known.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) async fn refresh(&self) -> Result<(), StoreError> {
        let Some(store) = &self.store else { return Ok(()) };
        loop {
            let (started, after) = (Instant::now(), self.known().position);
            let changes = store.link_changes(after).await?;
            let mut known = self.known.write().unwrap_or_else(PoisonError::into_inner);
            known.apply(&changes.0);
            if changes.are_the_last() {
                known.as_of = known.as_of.max(Some(started));
                return Ok(());
            }
        }
    }

    pub(crate) async fn keep_fresh(&self) {
        loop {
            tokio::time::sleep(self.lease / 4).await;
            // The lease's renewal warns of an outage.
            if let Err(error) = self.refresh().await {
                tracing::debug!(%error, "links cannot be read");
            }
        }
    }

    /// The user that `id` stands for. It asks the store only if this server has been out of touch.
    pub(super) async fn user_of(&self, id: Uuid) -> Uuid {
        let is_fresh = self.known().as_of.is_some_and(|at| at.elapsed() < self.lease / 2);
        if !is_fresh
            && !matches!(tokio::time::timeout(STORE_TIMEOUT, self.refresh()).await, Ok(Ok(())))
        {
            tracing::debug!("the store is away, so links are taken as they last were");
        }
        self.known().users.get(&id).map_or(id, |(user_id, _)| *user_id)
    }

    pub(in crate::api) fn check_space(&self, account_id: Uuid) -> Result<(), Reject> {
        let users = &self.known().users;
        if users.len() < MAX_LINKS || users.contains_key(&account_id) {
            return Ok(());
        }
        tracing::error!(limit = MAX_LINKS, "no more accounts can be linked");
        Err(Reject::new(Code::RateLimited, "the server has too many linked accounts"))
    }
}
