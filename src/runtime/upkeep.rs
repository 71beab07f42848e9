//! The chores that a server does for as long as it runs.

use std::sync::Arc;
use std::time::Duration;

use tokio::time::{MissedTickBehavior, interval, sleep};

use super::shards::LOOKS_UNTIL_STALLED;
use super::{Registry, clock};
use crate::room::StoredReceipt;
use crate::store::{Renewal, StoreError};

const RENEWALS_PER_LEASE: u32 = 4;
const CLEAN_UP_INTERVAL: Duration = Duration::from_secs(60);
const CLEAN_UP_PAUSE: Duration = Duration::from_millis(50);

/// Renews this server's lease, and drops the rooms that it lost while it could not.
pub(crate) async fn keep_lease(registry: Arc<Registry>) {
    let mut ticks = interval(registry.node.lease / RENEWALS_PER_LEASE);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    loop {
        ticks.tick().await;
        let renewed = renew(&registry).await;
        registry.metrics.store_up.set(f64::from(renewed.is_ok()));
        if let Err(error) = renewed {
            tracing::warn!(%error, "the lease could not be renewed");
        }
        registry.metrics.run_upkeep();
    }
}

async fn renew(registry: &Registry) -> Result<(), StoreError> {
    let Some(leases) = registry.store.leases() else { return Ok(()) };
    match leases.renew(&registry.node).await? {
        Renewal::Unbroken => return Ok(()),
        Renewal::Interrupted => {}
        Renewal::Contested => {
            tracing::warn!(node_id = registry.node.id, "another process uses this node ID");
        }
    }
    let held: Vec<_> = registry.statuses().iter().map(|room| (room.room_id, room.epoch)).collect();
    if !held.is_empty() {
        for (room_id, epoch) in leases.lost_rooms(&held).await? {
            registry.fence(room_id, epoch);
        }
    }
    Ok(())
}

pub(crate) async fn keep_listed(registry: Arc<Registry>) {
    registry.unpublished.keep_publishing(&registry.store, &registry.node).await;
}

/// Deletes old receipts, dead servers and expired rooms, a small batch at a time.
pub(crate) async fn keep_tidy(registry: Arc<Registry>) {
    loop {
        let before_ms = clock::wall_ms().saturating_sub(StoredReceipt::LIFETIME_MS);
        let tidy = async {
            let orphans = registry.store.empty_orphaned_listings(&registry.node).await?;
            Ok(orphans
                | registry.store.clean_up(before_ms).await?
                | registry.delete_expired().await?)
        };
        let more = tidy.await.unwrap_or_else(|error: StoreError| {
            tracing::warn!(%error, "clean-up failed");
            false
        });
        sleep(if more { CLEAN_UP_PAUSE } else { CLEAN_UP_INTERVAL }).await;
    }
}

/// Notices a room thread that one piece of work has held for `stall`.
pub(crate) async fn watch_threads(registry: Arc<Registry>, stall: Duration) {
    loop {
        sleep(stall / LOOKS_UNTIL_STALLED as u32).await;
        registry.metrics.threads_stalled.set(registry.shards.look() as f64);
    }
}
