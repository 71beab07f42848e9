//! Writes a batch of checkpoints in one transaction.

use sqlx::SqliteConnection;
use uuid::Uuid;
use uuid::fmt::Hyphenated;

use super::{Sqlite, outbox, removal};
use crate::game::JournalLine;
use crate::ledger::Row;
use crate::room::{Checkpoint, StoredReceipt};
use crate::store::{Result, Written};

impl Sqlite {
    pub(in crate::store) async fn save(&self, batch: &[&Checkpoint]) -> Result<Vec<Written>> {
        let mut transaction = self.pool.begin_with("BEGIN IMMEDIATE").await?;
        let mut outcomes = Vec::new();
        for checkpoint in batch {
            outcomes.push(write(&mut transaction, checkpoint).await?);
        }
        transaction.commit().await?;
        Ok(outcomes)
    }
}

pub(super) async fn write(
    db: &mut SqliteConnection,
    checkpoint: &Checkpoint,
) -> sqlx::Result<Written> {
    let room_id = checkpoint.room_id.hyphenated();
    let stored: Option<(u64, u64)> =
        sqlx::query_as("SELECT epoch, last_persisted_revision FROM rooms WHERE room_id = ?")
            .bind(room_id)
            .fetch_optional(&mut *db)
            .await?;
    let had_revision = match stored.filter(|&(epoch, revision)| {
        epoch == checkpoint.epoch && revision >= checkpoint.base_revision
    }) {
        None => return Ok(Written::Fenced),
        Some((_, revision)) if revision > checkpoint.revision => return Ok(Written::Busy),
        Some((_, revision)) => revision,
    };
    sqlx::query(
        "UPDATE rooms SET last_persisted_revision = ?, state_version = ? WHERE room_id = ?",
    )
    .bind(checkpoint.revision as i64)
    .bind(checkpoint.version)
    .bind(room_id)
    .execute(&mut *db)
    .await?;
    for row in &checkpoint.rows {
        write_row(db, room_id, row).await?;
    }
    for line in &checkpoint.journal {
        write_line(db, room_id, line).await?;
    }
    for receipt in &checkpoint.receipts {
        write_receipt(db, room_id, receipt).await?;
    }
    outbox::write(db, checkpoint, had_revision).await?;
    if checkpoint.ends {
        removal::delete(db, checkpoint.room_id, checkpoint.epoch).await?;
    }
    Ok(Written::Saved)
}

async fn write_row(db: &mut SqliteConnection, room_id: Hyphenated, row: &Row) -> sqlx::Result<()> {
    let of_row =
        |sql| sqlx::query(sql).bind(room_id).bind(row.collection.as_str()).bind(row.key.as_str());
    let query = match &row.state {
        None => of_row("DELETE FROM entities WHERE room_id = ? AND collection = ? AND key = ?"),
        Some(state) => of_row(
            "INSERT INTO entities (room_id, collection, key, revision, state) VALUES (?, ?, ?, ?, ?)
             ON CONFLICT DO UPDATE SET revision = excluded.revision, state = excluded.state",
        )
        .bind(row.revision as i64)
        .bind(state),
    };
    query.execute(db).await.map(drop)
}

async fn write_line(
    db: &mut SqliteConnection,
    room_id: Hyphenated,
    line: &JournalLine,
) -> sqlx::Result<()> {
    sqlx::query(
        "INSERT INTO journal (room_id, revision, line, at_ms, user_id, reason, asset, delta, balance)
         VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
    )
    .bind(room_id)
    .bind(line.revision as i64)
    .bind(line.line)
    .bind(line.at_ms as i64)
    .bind(line.user_id.map(Uuid::hyphenated))
    .bind(&line.reason)
    .bind(&line.asset)
    .bind(line.delta)
    .bind(line.balance as i64)
    .execute(db)
    .await
    .map(drop)
}

async fn write_receipt(
    db: &mut SqliteConnection,
    room_id: Hyphenated,
    receipt: &StoredReceipt,
) -> sqlx::Result<()> {
    sqlx::query(
        "INSERT INTO receipts (room_id, revision, at_ms, user_id, req_id, fingerprint, result)
         VALUES (?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
    )
    .bind(room_id)
    .bind(receipt.revision as i64)
    .bind(receipt.at_ms as i64)
    .bind(receipt.user_id.hyphenated())
    .bind(&receipt.req_id)
    .bind(receipt.fingerprint)
    .bind(&receipt.result)
    .execute(&mut *db)
    .await?;
    if receipt.user_id == StoredReceipt::GRANTOR {
        sqlx::query("UPDATE grants SET applied_revision = ? WHERE grant_id = ?")
            .bind(receipt.revision as i64)
            .bind(&receipt.req_id)
            .execute(db)
            .await?;
    }
    Ok(())
}
