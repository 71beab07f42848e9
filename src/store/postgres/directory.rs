//! Listed rooms, and invite codes.
//!
//! Whatever writes a room's keys locks its row in `listings` first. Only deletions wait for that.

use sqlx::PgConnection;
use uuid::Uuid;

use super::Postgres;
use crate::room::Listing;
use crate::store::directory::{EMPTY_RANK, SEARCH_BATCH, rank};
use crate::store::{ListedRow, NewListing, Node, Result, Search, Vacancy};

impl Postgres {
    pub(in crate::store) async fn search(&self, wanted: &Search, _: &Node) -> Result<Vec<Vacancy>> {
        self.primary.run(async |db| search(db, wanted).await).await
    }

    pub(in crate::store) async fn listed_rooms(
        &self,
        key: Uuid,
        after: Uuid,
        limit: usize,
        _: &Node,
    ) -> Result<Vec<ListedRow>> {
        let query = sqlx::query_as!(
            ListedRow,
            r#"SELECT room_id, CASE WHEN is_held THEN players ELSE 0 END AS "players!", capacity, locked, listing
               FROM listing_keys CROSS JOIN LATERAL (
                   SELECT players, capacity, locked, listing, is_temporary,
                          process_id = ANY (ARRAY (SELECT process_id FROM live_nodes)) AS is_held
                   FROM listings WHERE listings.room_id = listing_keys.room_id OFFSET 0
               ) listings
               WHERE key = $1 AND room_id > $2 AND (is_held OR NOT is_temporary)
               ORDER BY room_id LIMIT $3"#,
            key,
            after,
            limit as i64,
        );
        self.primary.run(async |db| query.fetch_all(db).await).await
    }

    pub(in crate::store) async fn publish(
        &self,
        listings: &[Listing],
        node: &Node,
    ) -> Result<Vec<Uuid>> {
        let ints =
            |of: fn(&Listing) -> usize| Vec::from_iter(listings.iter().map(|it| of(it) as i32));
        let query = sqlx::query_scalar!(
            r#"WITH wanted AS (
                   SELECT * FROM unnest(
                       $1::uuid[], $2::bigint[], $3::integer[], $4::integer[], $5::boolean[], $6::integer[], $7::text[]
                   ) AS wanted (room_id, epoch, players, capacity, locked, rank, listing)
               ), ours AS (
                   SELECT wanted.* FROM wanted CROSS JOIN LATERAL (
                       SELECT FROM listings WHERE room_id = wanted.room_id AND epoch <= wanted.epoch
                       FOR NO KEY UPDATE SKIP LOCKED
                   ) held
               ), figures AS (
                   UPDATE listings SET
                       epoch = ours.epoch, process_id = $8, players = ours.players, capacity = ours.capacity,
                       locked = ours.locked, listing = coalesce(ours.listing, listings.listing)
                   FROM ours WHERE listings.room_id = ours.room_id
               ), ranks AS (
                   UPDATE listing_keys SET rank = ours.rank FROM ours WHERE listing_keys.room_id = ours.room_id
               ) SELECT room_id AS "room_id!" FROM wanted
                 WHERE room_id NOT IN (SELECT room_id FROM ours)
                   AND (SELECT epoch FROM listings WHERE room_id = wanted.room_id) <= epoch"#,
            &Vec::from_iter(listings.iter().map(|it| it.room_id)),
            &Vec::from_iter(listings.iter().map(|it| it.epoch as i64)),
            &ints(|it| it.figures.players),
            &ints(|it| it.figures.capacity),
            &Vec::from_iter(listings.iter().map(|it| it.figures.locked)),
            &Vec::from_iter(listings.iter().map(|it| rank(it.figures))) as &[Option<i32>],
            &Vec::from_iter(listings.iter().map(|it| it.content.as_deref())) as &[Option<&str>],
            node.process_id,
        );
        self.primary.run(async |db| query.fetch_all(db).await).await
    }

    pub(in crate::store) async fn empty_orphaned_listings(&self, _: &Node) -> Result<bool> {
        let query = sqlx::query!(
            "WITH emptied AS (
                 UPDATE listings SET players = 0, process_id = NULL WHERE room_id = ANY (ARRAY (
                     SELECT room_id FROM listings
                     WHERE process_id <> ALL (ARRAY (SELECT process_id FROM live_nodes))
                       AND (players > 0 OR is_temporary)
                     LIMIT 1000 FOR NO KEY UPDATE SKIP LOCKED
                 )) RETURNING room_id, CASE WHEN NOT (locked OR is_temporary) THEN $1 + capacity END AS rank
             ) UPDATE listing_keys SET rank = emptied.rank FROM emptied WHERE listing_keys.room_id = emptied.room_id",
            EMPTY_RANK,
        );
        Ok(self.primary.run(async |db| query.execute(db).await).await?.rows_affected() > 0)
    }

    pub(in crate::store) async fn invite_code(
        &self,
        room_id: Uuid,
        candidate: &str,
    ) -> Result<Option<String>> {
        let query = sqlx::query_scalar!(
            "WITH made AS (
                 INSERT INTO invites SELECT $2, room_id FROM rooms WHERE room_id = $1
                 ON CONFLICT DO NOTHING RETURNING code
             ) SELECT code FROM made UNION ALL SELECT code FROM invites WHERE room_id = $1",
            room_id,
            candidate,
        );
        Ok(self.primary.run(async |db| query.fetch_optional(db).await).await?.flatten())
    }

    pub(in crate::store) async fn invited_to(&self, code: &str) -> Result<Option<(Uuid, String)>> {
        let query = sqlx::query!(
            "SELECT room_id, kind FROM invites JOIN rooms USING (room_id) WHERE code = $1",
            code
        );
        let row = self.primary.run(async |db| query.fetch_optional(db).await).await?;
        Ok(row.map(|row| (row.room_id, row.kind)))
    }
}

async fn search(db: &mut PgConnection, wanted: &Search) -> sqlx::Result<Vec<Vacancy>> {
    sqlx::query!(
        r#"SELECT room_id, rank AS "rank!", process_id FROM listing_keys CROSS JOIN LATERAL (
               SELECT process_id, is_temporary FROM listings WHERE listings.room_id = listing_keys.room_id OFFSET 0
           ) listings
           WHERE key = $1 AND has_password = $2 AND rank >= $3 AND rank % $4 >= $3
             AND room_id <> ALL ($5) AND (process_id <> ALL ($6)) IS NOT FALSE
             AND (NOT is_temporary OR process_id = ANY (ARRAY (SELECT process_id FROM live_nodes)))
           ORDER BY rank, room_id LIMIT $7"#,
        wanted.key,
        wanted.has_password,
        wanted.places as i32,
        EMPTY_RANK,
        &wanted.but_rooms,
        &wanted.but_processes,
        SEARCH_BATCH,
    )
    .map(|row| Vacancy::new(row.room_id, row.rank, row.process_id))
    .fetch_all(db)
    .await
}

/// The room that makes a new one needless. No other server looks until the transaction ends.
pub(super) async fn find_rival(
    db: &mut PgConnection,
    wanted: &Search,
) -> sqlx::Result<Option<Uuid>> {
    let turn = wanted.key.as_u64_pair().0.cast_signed();
    sqlx::query!("SELECT FROM pg_advisory_xact_lock($1)", turn).execute(&mut *db).await?;
    Ok(search(db, wanted).await?.first().map(|found| found.room_id))
}

pub(super) async fn insert(db: &mut PgConnection, new: &NewListing<'_>) -> sqlx::Result<()> {
    let Listing { room_id, figures, content, .. } = new.listing;
    let query = sqlx::query!(
        "WITH listed AS (INSERT INTO listings VALUES ($1, $2, $3, $4, $5, $6, 0, $7))
         INSERT INTO listing_keys SELECT unnest($8::uuid[]), $1, $9, $10",
        room_id,
        new.is_temporary,
        content.as_deref().unwrap_or("{}"),
        figures.players as i32,
        figures.capacity as i32,
        figures.locked,
        new.node.process_id,
        &new.filing.keys,
        new.filing.has_password,
        rank(*figures),
    );
    query.execute(db).await.map(drop)
}
