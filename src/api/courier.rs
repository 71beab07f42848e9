//! Tells rooms that the outbox has something for them, on whichever server they are.
//!
//! Nothing depends on its getting through: the sweep comes back to whatever is still waiting.

use std::collections::BTreeMap;
use std::sync::Arc;

use futures_util::StreamExt;
use futures_util::stream::FuturesUnordered;
use serde_json::json;
use tokio::sync::mpsc;
use uuid::Uuid;

use super::{Api, Source};
use crate::game::{Destination, owner_of_name};
use crate::protocol::{Code, Reject};
use crate::room::{Founding, Room};
use crate::runtime::{Delivery, Presence, RoomError, store_failed, wall_ms};
use crate::store::StoreError;

/// Enough that the rooms of a server that does not answer leave room for the others.
const VISITS_AT_ONCE: usize = 256;

impl Api {
    /// Visits each room that is announced, and again if that happens during the visit.
    pub(crate) async fn carry_mail(self: Arc<Self>, mut announced: mpsc::Receiver<Destination>) {
        let (mut visits, mut is_due_again) = (FuturesUnordered::new(), BTreeMap::new());
        loop {
            let due = tokio::select! {
                Some(next) = announced.recv(), if visits.len() < VISITS_AT_ONCE => vec![next],
                Some((visited, mut senders)) = visits.next() => {
                    if is_due_again.remove(&visited) == Some(true) {
                        Vec::push(&mut senders, visited);
                    }
                    senders
                }
                else => return,
            };
            for receiver in due {
                if let Some(is_due) = is_due_again.get_mut(&receiver) {
                    *is_due = true;
                } else if visits.len() < 2 * VISITS_AT_ONCE {
                    is_due_again.insert(receiver.clone(), false);
                    visits.push(self.visit(receiver));
                }
            }
        }
    }

    /// Announces the messages and durable jobs that have been left waiting, by any server.
    pub(crate) async fn sweep_outbox(self: Arc<Self>, courier: mpsc::Sender<Destination>) {
        let interval = self.settings.messages.sweep_ms;
        let mut has_failed = false;
        loop {
            let swept = self.sweep_once(interval.get()).await;
            match &swept {
                Err(error) if !has_failed => tracing::warn!(%error, "the outbox cannot be swept"),
                _ => {}
            }
            has_failed = swept.is_err();
            for receiver in swept.into_iter().flatten() {
                if courier.send(receiver).await.is_err() {
                    return;
                }
            }
            tokio::time::sleep(interval.millis()).await;
        }
    }

    async fn sweep_once(&self, interval_ms: u64) -> Result<Vec<Destination>, StoreError> {
        let (registry, now_ms) = (&self.registry, wall_ms());
        let before_ms = now_ms.saturating_sub(interval_ms);
        let backlog = registry.store.backlog().await?;
        let has_late_mail = backlog.oldest_ms.is_some_and(|at_ms| at_ms <= before_ms);
        registry.metrics.set_backlog(backlog);
        let mut due = registry.store.sweep(before_ms, now_ms).await?;
        // Then these rooms are due only to be loaded. Visiting one that is would cost a query.
        if !has_late_mail {
            let is_loaded = |room_id| registry.presence(room_id) != Presence::Unloaded;
            due.retain(|it| !matches!(it, Destination::Room(room_id) if is_loaded(*room_id)));
        }
        Ok(due)
    }

    /// Returns the room, and those whose messages have turned back.
    async fn visit(&self, receiver: Destination) -> (Destination, Vec<Destination>) {
        let told = async { self.announce_mail(Source::Server, self.find(&receiver).await?).await };
        let senders = match told.await {
            Ok(()) => Vec::new(),
            Err(why) if why.code.is_worth_retrying() => {
                tracing::debug!(why = why.to_string(), "a room could not be told of its messages");
                Vec::new()
            }
            Err(why) => self.turn_back(&receiver, &why).await,
        };
        (receiver, senders)
    }

    async fn find(&self, receiver: &Destination) -> Result<Uuid, Reject> {
        let (kind, owner_id, name) = match receiver {
            Destination::Room(room_id) => return Ok(*room_id),
            Destination::Only { kind, owner_id, name } => (kind, *owner_id, name),
        };
        let direct =
            async || self.registry.store.direct_mail(kind, owner_id).await.map_err(store_failed);
        let mut found = direct().await?;
        if let (None, Some(name)) = (found, name) {
            self.named_room(kind, name).await?;
            found = direct().await?;
        }
        found.ok_or_else(|| Reject::new(Code::RoomNotFound, format!("that user has no {kind}")))
    }

    /// Finds the room with a name, or makes it.
    pub(super) async fn named_room(&self, kind: &str, name: &str) -> Result<Uuid, Reject> {
        let plain = Founding::plain(Uuid::new_v4(), owner_of_name(name));
        let founding = Founding { options: json!({ "name": name }), is_named: true, ..plain };
        Ok(self.registry.create(self.registry.kind(kind)?, founding).await?.room_id)
    }

    /// Has the room loaded, if need be, and look at the outbox.
    pub(crate) async fn announce_mail(&self, source: Source, room_id: Uuid) -> Result<(), Reject> {
        match self.registry.with_room(room_id, Room::expect_mail).await {
            Err(RoomError::Elsewhere(address)) if source != Source::Peer => {
                self.peers.hint(&address, &format!("/admin/v1/rooms/{room_id}/deliver")).await
            }
            outcome => outcome.map_err(RoomError::into_reject),
        }
    }

    async fn turn_back(&self, receiver: &Destination, why: &Reject) -> Vec<Destination> {
        let undelivered =
            self.registry.store.return_mail(receiver, why).await.map_err(store_failed);
        let mut senders = Vec::new();
        for message in undelivered.into_iter().flatten() {
            if message.is_dropped {
                let (room_id, name) = (message.sender_id, message.name);
                tracing::warn!(%room_id, name, "a message came back to a room that is gone");
                self.registry.metrics.count_message(Delivery::Dropped);
            } else {
                senders.push(Destination::Room(message.sender_id));
                self.registry.metrics.count_message(Delivery::Returned);
            }
        }
        senders
    }
}
