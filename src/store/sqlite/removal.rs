//! Rooms that end or expire.

use sqlx::SqliteConnection;
use uuid::Uuid;
use uuid::fmt::Hyphenated;

use super::Sqlite;
use crate::store::{EXPIRY_BATCH, Result};

impl Sqlite {
    pub(in crate::store) async fn delete_rooms(&self, rooms: &[(Uuid, u64)]) -> Result<()> {
        let mut db = self.pool.begin_with("BEGIN IMMEDIATE").await?;
        for &(room_id, epoch) in rooms {
            delete(&mut db, room_id, epoch).await?;
        }
        Ok(db.commit().await?)
    }

    pub(in crate::store) async fn mark_used(
        &self,
        rooms: &[Uuid],
        until_ms: u64,
        enough_ms: u64,
    ) -> Result<()> {
        let mut db = self.pool.begin_with("BEGIN IMMEDIATE").await?;
        for &room_id in rooms {
            mark_used(&mut db, room_id, until_ms, enough_ms).await?;
        }
        Ok(db.commit().await?)
    }

    pub(in crate::store) async fn unused_rooms(
        &self,
        kind: &str,
        since_ms: u64,
    ) -> Result<Vec<(Uuid, u64)>> {
        let rows: Vec<(Hyphenated, u64)> = sqlx::query_as(
            "SELECT room_id, epoch FROM room_uses JOIN rooms USING (room_id)
             WHERE room_uses.kind = ? AND used_until_ms < ?
               AND room_id NOT IN (SELECT room_id FROM working_rooms) LIMIT ?",
        )
        .bind(kind)
        .bind(since_ms as i64)
        .bind(EXPIRY_BATCH)
        .fetch_all(&self.pool)
        .await?;
        Ok(rows.into_iter().map(|(room_id, epoch)| (room_id.into_uuid(), epoch)).collect())
    }
}

pub(super) async fn mark_used(
    db: &mut SqliteConnection,
    room_id: Uuid,
    until_ms: u64,
    enough_ms: u64,
) -> sqlx::Result<()> {
    let query = sqlx::query(
        "INSERT INTO room_uses SELECT room_id, kind, ?2 FROM rooms WHERE room_id = ?1
         ON CONFLICT DO UPDATE SET used_until_ms = ?2 WHERE used_until_ms < ?3",
    );
    let query = query.bind(room_id.hyphenated()).bind(until_ms as i64).bind(enough_ms as i64);
    query.execute(db).await.map(drop)
}

pub(super) async fn delete(
    db: &mut SqliteConnection,
    room_id: Uuid,
    epoch: u64,
) -> sqlx::Result<()> {
    let of_room = |sql| sqlx::query(sql).bind(room_id.hyphenated());
    let remembered = of_room(
        "INSERT OR IGNORE INTO former_rooms SELECT room_id, owner_user_id FROM rooms
         WHERE room_id = ?1 AND epoch = ?2 AND (
             EXISTS (SELECT 1 FROM journal WHERE room_id = ?1)
             OR EXISTS (SELECT 1 FROM grants WHERE room_id = ?1)
         )",
    );
    remembered.bind(epoch as i64).execute(&mut *db).await?;
    let room = of_room("DELETE FROM rooms WHERE room_id = ? AND epoch = ?").bind(epoch as i64);
    if room.execute(&mut *db).await?.rows_affected() == 1 {
        for sql in [
            "DELETE FROM entities WHERE room_id = ?",
            "DELETE FROM receipts WHERE room_id = ?",
            "DELETE FROM room_uses WHERE room_id = ?",
            "DELETE FROM listings WHERE room_id = ?",
            "DELETE FROM listing_keys WHERE room_id = ?",
            "DELETE FROM invites WHERE room_id = ?",
            "DELETE FROM working_rooms WHERE room_id = ?",
        ] {
            of_room(sql).execute(&mut *db).await?;
        }
    }
    Ok(())
}
