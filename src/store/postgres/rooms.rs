//! Creating, finding and loading rooms.

use sqlx::{Connection, PgConnection};
use uuid::Uuid;

use super::{Postgres, directory, save};
use crate::ledger::Row;
use crate::room::{StoredReceipt, StoredRoom};
use crate::store::{NewRoom, Node, Result, RoomHead};

impl Postgres {
    pub(in crate::store) async fn create_room(&self, room: &NewRoom<'_>) -> Result<Uuid> {
        let insert = sqlx::query_scalar!(
            "WITH made AS (
                 INSERT INTO rooms (room_id, kind, owner_user_id, one_per_owner, created_at_ms, node_id, epoch)
                 VALUES ($1, $2, $3, $4, $5, $6, ($6::text IS NOT NULL)::integer)
                 ON CONFLICT DO NOTHING RETURNING room_id
             ), used AS (
                 INSERT INTO room_uses SELECT room_id, $2, $7 FROM made WHERE $7::bigint IS NOT NULL
             ) SELECT room_id FROM made",
            room.id,
            room.kind,
            room.owner_id,
            room.one_per_owner,
            room.created_at_ms as i64,
            room.holder.map(|node| node.id.as_str()),
            room.used_until_ms.map(|ms| ms as i64),
        );
        let work = async |db: &mut PgConnection| {
            let mut db = db.begin().await?;
            if let Some(wanted) =
                room.listing.as_ref().and_then(|it| it.filing.unless_found.as_ref())
                && let Some(rival) = directory::find_rival(&mut db, wanted).await?
            {
                return db.commit().await.map(|()| rival);
            }
            let id = match insert.fetch_optional(&mut *db).await? {
                Some(id) => id,
                None => room_of(&mut db, room.owner_id, room.kind)
                    .await?
                    .ok_or(sqlx::Error::RowNotFound)?,
            };
            if let Some(checkpoint) = room.checkpoint.filter(|_| id == room.id) {
                save::write(&mut db, &[checkpoint]).await?;
            }
            if let Some(listing) = room.listing.as_ref().filter(|_| id == room.id) {
                directory::insert(&mut db, listing).await?;
            }
            db.commit().await.map(|()| id)
        };
        self.primary.run(work).await
    }

    pub(in crate::store) async fn room_of(
        &self,
        owner_id: Uuid,
        kind: &str,
    ) -> Result<Option<Uuid>> {
        self.primary.run(async |db| room_of(db, owner_id, kind).await).await
    }

    pub(in crate::store) async fn find_room(
        &self,
        id: Uuid,
        node: &Node,
    ) -> Result<Option<RoomHead>> {
        let query = sqlx::query!(
            "SELECT kind, epoch, state_version,
                    (SELECT used_until_ms FROM room_uses WHERE room_id = $1
                     AND NOT EXISTS (SELECT FROM working_rooms WHERE room_id = $1)),
                    (SELECT address FROM live_nodes WHERE node_id = rooms.node_id AND node_id <> $2)
             FROM rooms WHERE room_id = $1",
            id,
            node.id,
        );
        let row = self.primary.run(async |db| query.fetch_optional(db).await).await?;
        Ok(row.map(|row| RoomHead {
            id,
            kind: row.kind,
            epoch: row.epoch as u64,
            version: row.state_version as u32,
            used_until_ms: row.used_until_ms.map(|ms| ms as u64),
            held_at: row.address,
        }))
    }

    /// Needs no transaction: the claim waits for any checkpoint in progress, and fences all later ones.
    pub(in crate::store) async fn claim_room(
        &self,
        head: &RoomHead,
        node: &Node,
        receipts_since_ms: u64,
    ) -> Result<Option<StoredRoom>> {
        let claim = sqlx::query!(
            "UPDATE rooms SET epoch = epoch + 1, node_id = $3 WHERE room_id = $1 AND epoch = $2
             RETURNING owner_user_id, created_at_ms, epoch, last_persisted_revision, state_version,
                       (SELECT count(*) FROM outbox WHERE sender_id = $1) AS waiting,
                       EXISTS (SELECT FROM listings WHERE room_id = $1) AS is_listed",
            head.id,
            head.epoch as i64,
            node.id,
        );
        let work = async |db: &mut PgConnection| {
            let Some(room) = claim.fetch_optional(&mut *db).await? else { return Ok(None) };
            Ok(Some(StoredRoom {
                id: head.id,
                owner_id: room.owner_user_id,
                created_at_ms: room.created_at_ms as u64,
                epoch: room.epoch as u64,
                revision: room.last_persisted_revision as u64,
                version: room.state_version as u32,
                rows: rows(db, head.id).await?,
                receipts: receipts(db, head.id, receipts_since_ms).await?,
                is_listed: room.is_listed == Some(true),
                messages_waiting: room.waiting.unwrap_or(0) as usize,
            }))
        };
        self.primary.run(work).await
    }
}

async fn room_of(db: &mut PgConnection, owner_id: Uuid, kind: &str) -> sqlx::Result<Option<Uuid>> {
    sqlx::query_scalar!(
        "SELECT room_id FROM rooms WHERE owner_user_id = $1 AND kind = $2 AND one_per_owner",
        owner_id,
        kind,
    )
    .fetch_optional(db)
    .await
}

async fn rows(db: &mut PgConnection, room_id: Uuid) -> sqlx::Result<Vec<Row>> {
    sqlx::query!(
        "SELECT collection, key, revision, state::text FROM entities WHERE room_id = $1",
        room_id
    )
    .map(|row| Row {
        collection: row.collection.into(),
        key: row.key.into(),
        revision: row.revision as u64,
        state: row.state,
    })
    .fetch_all(db)
    .await
}

async fn receipts(
    db: &mut PgConnection,
    room_id: Uuid,
    since_ms: u64,
) -> sqlx::Result<Vec<StoredReceipt>> {
    // It hops from user to user, and so reads only the newest receipts of each.
    sqlx::query!(
        "WITH RECURSIVE users (id) AS (
             (SELECT user_id FROM receipts WHERE room_id = $1 ORDER BY user_id LIMIT 1)
             UNION ALL
             SELECT user_id FROM users CROSS JOIN LATERAL (
                 SELECT user_id FROM receipts WHERE room_id = $1 AND user_id > id
                 ORDER BY user_id LIMIT 1
             ) next
         )
         SELECT revision, at_ms, user_id, req_id, fingerprint, result FROM users CROSS JOIN LATERAL (
             SELECT * FROM receipts WHERE room_id = $1 AND user_id = id
             ORDER BY revision DESC LIMIT $3
         ) newest WHERE at_ms >= $2 ORDER BY revision",
        room_id,
        since_ms as i64,
        StoredReceipt::PER_USER as i64,
    )
    .map(|row| StoredReceipt {
        revision: row.revision as u64,
        at_ms: row.at_ms as u64,
        user_id: row.user_id,
        req_id: row.req_id,
        fingerprint: row.fingerprint,
        result: row.result,
    })
    .fetch_all(db)
    .await
}
