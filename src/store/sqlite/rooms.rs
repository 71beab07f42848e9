//! Creating, finding and loading rooms.

use sqlx::SqliteConnection;
use uuid::Uuid;
use uuid::fmt::Hyphenated;

use super::{Sqlite, directory, outbox, removal, save};
use crate::ledger::Row;
use crate::room::{StoredReceipt, StoredRoom};
use crate::store::{NewRoom, Result, RoomHead};

impl Sqlite {
    pub(in crate::store) async fn create_room(&self, room: &NewRoom<'_>) -> Result<Uuid> {
        let mut db = self.pool.begin_with("BEGIN IMMEDIATE").await?;
        if room.one_per_owner
            && let Some(existing) = room_of(&mut db, room.owner_id, room.kind).await?
        {
            return Ok(existing);
        }
        if let Some(listing) = &room.listing {
            if let Some(wanted) = &listing.filing.unless_found
                && let Some(rival) = directory::search(&mut db, wanted, listing.node).await?.first()
            {
                return Ok(rival.room_id);
            }
            directory::insert(&mut db, listing).await?;
        }
        sqlx::query(
            "INSERT INTO rooms (room_id, kind, owner_user_id, one_per_owner, created_at_ms, epoch)
             VALUES (?, ?, ?, ?, ?, ?)",
        )
        .bind(room.id.hyphenated())
        .bind(room.kind)
        .bind(room.owner_id.hyphenated())
        .bind(room.one_per_owner)
        .bind(room.created_at_ms as i64)
        .bind(i64::from(room.holder.is_some()))
        .execute(&mut *db)
        .await?;
        if let Some(until_ms) = room.used_until_ms {
            removal::mark_used(&mut db, room.id, until_ms, 0).await?;
        }
        if let Some(checkpoint) = room.checkpoint {
            save::write(&mut db, &[checkpoint]).await?;
        }
        db.commit().await?;
        Ok(room.id)
    }

    pub(in crate::store) async fn room_of(
        &self,
        owner_id: Uuid,
        kind: &str,
    ) -> Result<Option<Uuid>> {
        Ok(room_of(&mut *self.pool.acquire().await?, owner_id, kind).await?)
    }

    pub(in crate::store) async fn find_room(&self, id: Uuid) -> Result<Option<RoomHead>> {
        let row = sqlx::query_as(
            "SELECT rooms.kind, epoch, state_version,
                    iif(room_id IN (SELECT room_id FROM working_rooms), NULL, used_until_ms)
             FROM rooms LEFT JOIN room_uses USING (room_id) WHERE room_id = ?",
        )
        .bind(id.hyphenated())
        .fetch_optional(&self.pool)
        .await?;
        Ok(row.map(|(kind, epoch, version, used_until_ms)| RoomHead {
            id,
            kind,
            epoch,
            version,
            used_until_ms,
            held_at: None,
        }))
    }

    pub(in crate::store) async fn claim_room(
        &self,
        head: &RoomHead,
        receipts_since_ms: u64,
    ) -> Result<Option<StoredRoom>> {
        let mut transaction = self.pool.begin_with("BEGIN IMMEDIATE").await?;
        let claimed: Option<(Hyphenated, _, _, _, _, _)> = sqlx::query_as(
            "UPDATE rooms SET epoch = epoch + 1 WHERE room_id = ?1 AND epoch = ?2
             RETURNING owner_user_id, created_at_ms, epoch, last_persisted_revision, state_version,
                       EXISTS (SELECT 1 FROM listings WHERE room_id = ?1)",
        )
        .bind(head.id.hyphenated())
        .bind(head.epoch as i64)
        .fetch_optional(&mut *transaction)
        .await?;
        let Some((owner_id, created_at_ms, epoch, revision, version, is_listed)) = claimed else {
            return Ok(None);
        };
        let rows = rows(&mut transaction, head.id).await?;
        let receipts = receipts(&mut transaction, head.id, receipts_since_ms).await?;
        let messages_waiting = outbox::waiting(&mut transaction, head.id).await?;
        transaction.commit().await?;
        let (id, owner_id) = (head.id, owner_id.into_uuid());
        Ok(Some(StoredRoom {
            id,
            owner_id,
            created_at_ms,
            epoch,
            revision,
            version,
            rows,
            receipts,
            messages_waiting,
            is_listed,
        }))
    }
}

async fn room_of(
    db: &mut SqliteConnection,
    owner_id: Uuid,
    kind: &str,
) -> sqlx::Result<Option<Uuid>> {
    let query = "SELECT room_id FROM rooms WHERE owner_user_id = ? AND kind = ? AND one_per_owner";
    let found = sqlx::query_scalar(query).bind(owner_id.hyphenated()).bind(kind).fetch_optional(db);
    Ok(found.await?.map(Hyphenated::into_uuid))
}

async fn rows(db: &mut SqliteConnection, room_id: Uuid) -> sqlx::Result<Vec<Row>> {
    let rows: Vec<(String, String, _, _)> =
        sqlx::query_as("SELECT collection, key, revision, state FROM entities WHERE room_id = ?")
            .bind(room_id.hyphenated())
            .fetch_all(db)
            .await?;
    let rows = rows.into_iter().map(|(collection, key, revision, state)| Row {
        collection: collection.into(),
        key: key.into(),
        revision,
        state,
    });
    Ok(rows.collect())
}

async fn receipts(
    db: &mut SqliteConnection,
    room_id: Uuid,
    since_ms: u64,
) -> sqlx::Result<Vec<StoredReceipt>> {
    let rows: Vec<(_, _, Hyphenated, _, _, _)> = sqlx::query_as(
        // It hops from user to user, and so reads only the newest receipts of each.
        "WITH RECURSIVE users (id) AS (
             SELECT min(user_id) FROM receipts WHERE room_id = ?1
             UNION ALL
             SELECT (SELECT min(user_id) FROM receipts WHERE room_id = ?1 AND user_id > id)
             FROM users WHERE id IS NOT NULL
         )
         SELECT revision, at_ms, user_id, req_id, fingerprint, result
         FROM users CROSS JOIN receipts NOT INDEXED ON receipts.rowid IN (
             SELECT rowid FROM receipts WHERE room_id = ?1 AND user_id = id
             ORDER BY revision DESC LIMIT ?3
         ) WHERE at_ms >= ?2 ORDER BY revision",
    )
    .bind(room_id.hyphenated())
    .bind(since_ms as i64)
    .bind(StoredReceipt::PER_USER as i64)
    .fetch_all(db)
    .await?;
    let receipts =
        rows.into_iter().map(|(revision, at_ms, user_id, req_id, fingerprint, result)| {
            StoredReceipt {
                revision,
                at_ms,
                user_id: user_id.into_uuid(),
                req_id,
                fingerprint,
                result,
            }
        });
    Ok(receipts.collect())
}
