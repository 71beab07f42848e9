//! Rooms that end or expire.

use sqlx::PgConnection;
use uuid::Uuid;

use super::Postgres;
use crate::store::{EXPIRY_BATCH, Node, Result};

impl Postgres {
    pub(in crate::store) async fn delete_rooms(&self, rooms: &[(Uuid, u64)]) -> Result<()> {
        self.primary.run(async |db| delete(db, rooms).await).await
    }

    pub(in crate::store) async fn mark_used(
        &self,
        rooms: &[Uuid],
        until_ms: u64,
        enough_ms: u64,
    ) -> Result<()> {
        let query = sqlx::query!(
            "INSERT INTO room_uses SELECT room_id, kind, $2 FROM rooms
             WHERE room_id = ANY ($1) AND NOT EXISTS (
                 SELECT FROM room_uses WHERE room_id = rooms.room_id AND used_until_ms >= $3
             )
             ON CONFLICT (room_id) DO UPDATE SET used_until_ms = $2",
            rooms,
            until_ms as i64,
            enough_ms as i64,
        );
        self.primary.run(async |db| query.execute(db).await.map(drop)).await
    }

    pub(in crate::store) async fn unused_rooms(
        &self,
        kind: &str,
        since_ms: u64,
        node: &Node,
    ) -> Result<Vec<(Uuid, u64)>> {
        let query = sqlx::query!(
            "SELECT room_id, epoch FROM room_uses JOIN rooms USING (room_id)
             WHERE room_uses.kind = $1 AND used_until_ms < $2 AND NOT EXISTS (
                 SELECT FROM live_nodes WHERE node_id = rooms.node_id AND node_id <> $3
             ) AND NOT EXISTS (SELECT FROM working_rooms WHERE room_id = rooms.room_id) LIMIT $4",
            kind,
            since_ms as i64,
            node.id,
            EXPIRY_BATCH,
        );
        let rows = self.primary.run(async |db| query.fetch_all(db).await).await?;
        Ok(rows.into_iter().map(|row| (row.room_id, row.epoch as u64)).collect())
    }
}

pub(super) async fn delete(db: &mut PgConnection, rooms: &[(Uuid, u64)]) -> sqlx::Result<()> {
    if rooms.is_empty() {
        return Ok(());
    }
    let (ids, epochs): (Vec<_>, Vec<_>) =
        rooms.iter().map(|&(id, epoch)| (id, epoch as i64)).unzip();
    let query = sqlx::query!(
        "WITH gone AS (
             DELETE FROM rooms USING unnest($1::uuid[], $2::bigint[]) AS wanted (room_id, epoch)
             WHERE rooms.room_id = wanted.room_id AND rooms.epoch = wanted.epoch
             RETURNING rooms.room_id, owner_user_id
         ), remembered AS (
             INSERT INTO former_rooms SELECT room_id, owner_user_id FROM gone
             WHERE (SELECT true FROM journal WHERE room_id = gone.room_id LIMIT 1)
                OR (SELECT true FROM grants WHERE room_id = gone.room_id LIMIT 1)
             ON CONFLICT DO NOTHING
         ), of_entities AS (
             DELETE FROM entities WHERE room_id = ANY (ARRAY (SELECT room_id FROM gone))
         ), of_receipts AS (
             DELETE FROM receipts WHERE room_id = ANY (ARRAY (SELECT room_id FROM gone))
         ), unlisted AS (
             DELETE FROM listings WHERE room_id = ANY (ARRAY (SELECT room_id FROM gone)) RETURNING room_id
         ), of_keys AS (
             DELETE FROM listing_keys WHERE room_id = ANY (ARRAY (SELECT room_id FROM unlisted))
         ), of_invites AS (
             DELETE FROM invites WHERE room_id = ANY (ARRAY (SELECT room_id FROM gone))
         ), of_jobs AS (
             DELETE FROM working_rooms WHERE room_id = ANY (ARRAY (SELECT room_id FROM gone))
         ) DELETE FROM room_uses WHERE room_id = ANY (ARRAY (SELECT room_id FROM gone))",
        &ids,
        &epochs,
    );
    query.execute(db).await.map(drop)
}
