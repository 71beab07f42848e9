//! Writes a batch of checkpoints in one transaction.
//!
//! Each query is a round trip to the connection's thread, which costs more than a row does. So the
//! rows of all rooms go in one query, as JSON.

use serde::Serialize;
use sqlx::SqliteConnection;
use sqlx::types::Json;

use super::{Sqlite, outbox, removal};
use crate::game::JournalLine;
use crate::room::{Checkpoint, StoredReceipt};
use crate::store::{Result, Written};

impl Sqlite {
    pub(in crate::store) async fn save(&self, batch: &[&Checkpoint]) -> Result<Vec<Written>> {
        let mut transaction = self.pool.begin_with("BEGIN IMMEDIATE").await?;
        let outcomes = write(&mut transaction, batch).await?;
        transaction.commit().await?;
        Ok(outcomes)
    }
}

/// Must be called inside a transaction.
pub(super) async fn write(
    db: &mut SqliteConnection,
    batch: &[&Checkpoint],
) -> sqlx::Result<Vec<Written>> {
    let stored = sqlx::query_scalar(
        "SELECT json_group_array(json((
             SELECT json_array(epoch, last_persisted_revision) FROM rooms WHERE room_id = value
         )) ORDER BY key) FROM json_each(?)",
    );
    let stored = stored.bind(list(batch.iter().map(|it| it.room_id)));
    let stored: Json<Vec<Option<(u64, u64)>>> = stored.fetch_one(&mut *db).await?;

    let (mut outcomes, mut saved, mut had_revisions) = (Vec::new(), Vec::new(), Vec::new());
    for (&checkpoint, stored) in batch.iter().zip(stored.0) {
        let is_ours = |&(epoch, revision): &_| {
            epoch == checkpoint.epoch && revision >= checkpoint.base_revision
        };
        outcomes.push(match stored.filter(is_ours) {
            None => Written::Fenced,
            Some((_, revision)) if revision > checkpoint.revision => Written::Busy,
            Some((_, revision)) => {
                saved.push(checkpoint);
                had_revisions.push(revision);
                Written::Saved
            }
        });
    }
    write_rows(db, &saved).await?;
    for (checkpoint, had_revision) in saved.into_iter().zip(had_revisions) {
        outbox::write(db, checkpoint, had_revision).await?;
        if checkpoint.ends {
            removal::delete(db, checkpoint.room_id, checkpoint.epoch).await?;
        }
    }
    Ok(outcomes)
}

async fn write_rows(db: &mut SqliteConnection, saved: &[&Checkpoint]) -> sqlx::Result<()> {
    let rows = || gather(saved, |it| &it.rows);
    let receipts = || gather(saved, |it| &it.receipts);
    let query = sqlx::query(include_str!("save.sql"))
        .bind(list(saved.iter().map(|it| (it.room_id, it.revision, it.version))))
        .bind(list(rows().filter_map(|(of, row)| {
            Some((of.room_id, &row.collection, &row.key, row.revision, row.state.as_ref()?))
        })))
        .bind(list(rows().filter_map(|(of, row)| {
            row.state.is_none().then_some((of.room_id, &row.collection, &row.key))
        })))
        .bind(list(gather(saved, |it| &it.journal).map(|(of, line)| {
            let JournalLine { revision, line, at_ms, user_id, reason, asset, delta, balance } =
                line;
            let (by_owner, balance) = (*user_id == Some(of.owner_id), *balance as i64);
            (of.room_id, revision, line, at_ms, user_id, reason, asset, delta, balance, by_owner)
        })))
        .bind(list(receipts().map(|(of, receipt)| {
            let StoredReceipt { revision, at_ms, user_id, req_id, fingerprint, result } = receipt;
            let by_owner = *user_id == of.owner_id;
            (of.room_id, revision, at_ms, user_id, req_id, fingerprint, result, by_owner)
        })))
        .bind(list(receipts().filter_map(|(_, receipt)| {
            let is_grant = receipt.user_id == StoredReceipt::GRANTOR;
            is_grant.then_some((&receipt.req_id, receipt.revision))
        })));
    query.execute(db).await.map(drop)
}

/// One part of every checkpoint, each item with the checkpoint that it is of.
fn gather<'a, Item: 'a>(
    batch: &[&'a Checkpoint],
    part: fn(&'a Checkpoint) -> &'a [Item],
) -> impl Iterator<Item = (&'a Checkpoint, &'a Item)> {
    batch.iter().flat_map(move |&of| part(of).iter().map(move |item| (of, item)))
}

fn list<Row: Serialize>(rows: impl Iterator<Item = Row>) -> Json<Vec<Row>> {
    Json(rows.collect())
}
