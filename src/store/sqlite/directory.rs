//! Listed rooms, and invite codes. Lists of values go in as JSON, so each takes one statement.

use serde_json::{Value, json};
use sqlx::SqliteConnection;
use uuid::Uuid;
use uuid::fmt::Hyphenated;

use super::Sqlite;
use crate::room::Listing;
use crate::store::directory::{EMPTY_RANK, SEARCH_BATCH, rank};
use crate::store::{ListedRow, NewListing, Node, Result, Search, Vacancy};

impl Sqlite {
    pub(in crate::store) async fn search(
        &self,
        wanted: &Search,
        node: &Node,
    ) -> Result<Vec<Vacancy>> {
        Ok(search(&mut *self.pool.acquire().await?, wanted, node).await?)
    }

    pub(in crate::store) async fn listed_rooms(
        &self,
        key: Uuid,
        after: Uuid,
        limit: usize,
        node: &Node,
    ) -> Result<Vec<ListedRow>> {
        let rows: Vec<(Hyphenated, _, _, _, _)> = sqlx::query_as(
            "SELECT room_id, iif(process_id = ?4, players, 0), capacity, locked, listing
             FROM listing_keys CROSS JOIN listings USING (room_id)
             WHERE key = ?1 AND listing_keys.room_id > ?2 AND (process_id = ?4 OR NOT is_temporary)
             ORDER BY listing_keys.room_id LIMIT ?3",
        )
        .bind(key.hyphenated())
        .bind(after.hyphenated())
        .bind(limit as i64)
        .bind(node.process_id.hyphenated())
        .fetch_all(&self.pool)
        .await?;
        let rows = rows.into_iter().map(|(room_id, players, capacity, locked, listing)| {
            ListedRow { room_id: room_id.into(), players, capacity, locked, listing }
        });
        Ok(rows.collect())
    }

    pub(in crate::store) async fn publish(
        &self,
        listings: &[Listing],
        node: &Node,
    ) -> Result<Vec<Uuid>> {
        let row = |Listing { room_id, epoch, figures, content }: &Listing| {
            json!([
                room_id,
                epoch,
                figures.players,
                figures.capacity,
                figures.locked,
                rank(*figures),
                content
            ])
        };
        // One server has the store, so its newest figures are right whatever the epoch.
        let query = sqlx::query(
            "UPDATE listings SET
                 epoch = value ->> 1, players = value ->> 2, capacity = value ->> 3, locked = value ->> 4,
                 listing = coalesce(value ->> 6, listing), process_id = ?2
             FROM json_each(?1) WHERE room_id = value ->> 0;
             UPDATE listing_keys SET rank = value ->> 5 FROM json_each(?1) WHERE room_id = value ->> 0",
        );
        let rows = Value::from_iter(listings.iter().map(row)).to_string();
        let mut db = self.pool.begin_with("BEGIN IMMEDIATE").await?;
        query.bind(rows).bind(node.process_id.hyphenated()).execute(&mut *db).await?;
        db.commit().await?;
        Ok(Vec::new())
    }

    pub(in crate::store) async fn empty_orphaned_listings(&self, node: &Node) -> Result<bool> {
        let query = sqlx::query(
            "UPDATE listing_keys SET rank = iif(locked OR is_temporary, NULL, ?2 + capacity) FROM listings
             WHERE listing_keys.room_id = listings.room_id AND process_id <> ?1 AND (players > 0 OR is_temporary);
             UPDATE listings SET players = 0, process_id = NULL
             WHERE process_id <> ?1 AND (players > 0 OR is_temporary)",
        );
        let mut db = self.pool.begin_with("BEGIN IMMEDIATE").await?;
        query.bind(node.process_id.hyphenated()).bind(EMPTY_RANK).execute(&mut *db).await?;
        db.commit().await?;
        Ok(false)
    }

    pub(in crate::store) async fn invite_code(
        &self,
        room_id: Uuid,
        candidate: &str,
    ) -> Result<Option<String>> {
        let query = sqlx::query_scalar(
            "INSERT INTO invites SELECT ?2, room_id FROM rooms WHERE room_id = ?1 ON CONFLICT DO NOTHING;
             SELECT code FROM invites WHERE room_id = ?1",
        );
        Ok(query.bind(room_id.hyphenated()).bind(candidate).fetch_all(&self.pool).await?.pop())
    }

    pub(in crate::store) async fn invited_to(&self, code: &str) -> Result<Option<(Uuid, String)>> {
        let query = sqlx::query_as(
            "SELECT room_id, kind FROM invites JOIN rooms USING (room_id) WHERE code = ?",
        );
        let row: Option<(Hyphenated, _)> = query.bind(code).fetch_optional(&self.pool).await?;
        Ok(row.map(|(room_id, kind)| (room_id.into(), kind)))
    }
}

pub(super) async fn search(
    db: &mut SqliteConnection,
    wanted: &Search,
    node: &Node,
) -> sqlx::Result<Vec<Vacancy>> {
    let rows: Vec<(Hyphenated, i32)> = sqlx::query_as(
        "SELECT room_id, rank FROM listing_keys CROSS JOIN listings USING (room_id)
         WHERE key = ?1 AND has_password = ?2 AND rank >= ?3 AND rank % ?4 >= ?3
           AND room_id NOT IN (SELECT value FROM json_each(?5)) AND (NOT is_temporary OR process_id = ?6)
         ORDER BY rank, listing_keys.room_id LIMIT ?7",
    )
    .bind(wanted.key.hyphenated())
    .bind(wanted.has_password)
    .bind(wanted.places as i64)
    .bind(EMPTY_RANK)
    .bind(json!(wanted.but_rooms).to_string())
    .bind(node.process_id.hyphenated())
    .bind(SEARCH_BATCH)
    .fetch_all(db)
    .await?;
    Ok(rows.into_iter().map(|(room_id, rank)| Vacancy::new(room_id.into(), rank, None)).collect())
}

pub(super) async fn insert(db: &mut SqliteConnection, new: &NewListing<'_>) -> sqlx::Result<()> {
    let Listing { room_id, figures, content, .. } = new.listing;
    sqlx::query(
        "INSERT INTO listings VALUES (?1, ?2, ?3, ?4, ?5, ?6, 0, ?7);
         INSERT INTO listing_keys SELECT value, ?1, ?9, ?10 FROM json_each(?8)",
    )
    .bind(room_id.hyphenated())
    .bind(new.is_temporary)
    .bind(content.as_deref().unwrap_or("{}"))
    .bind(figures.players as i64)
    .bind(figures.capacity as i64)
    .bind(figures.locked)
    .bind(new.node.process_id.hyphenated())
    .bind(json!(new.filing.keys).to_string())
    .bind(new.filing.has_password)
    .bind(rank(*figures))
    .execute(db)
    .await
    .map(drop)
}
