//! Lists rooms, and deletes one on request.

use sqlx::AssertSqlSafe;
use sqlx::types::Json;
use uuid::Uuid;
use uuid::fmt::Hyphenated;

use super::{Sqlite, removal};
use crate::store::stored_rooms::IS_WORKING;
use crate::store::{Removal, Result, RoomHead, RoomQuery, RoomRecord};

impl Sqlite {
    pub(in crate::store) async fn stored_rooms(
        &self,
        RoomQuery { from, owner_id, loaded, limit }: RoomQuery<'_>,
    ) -> Result<Vec<RoomRecord>> {
        let of_owner = owner_id.map_or("", |_| "AND owner_user_id = ?2");
        let if_loaded = loaded.map_or("", |_| "AND room_id IN (SELECT value FROM json_each(?3))");
        let sql = format!(
            "SELECT room_id, kind, owner_user_id, one_per_owner, created_at_ms, last_persisted_revision
             FROM rooms WHERE room_id >= ?1 {of_owner} {if_loaded} ORDER BY room_id LIMIT ?4"
        );
        let rows: Vec<(Hyphenated, _, Hyphenated, _, _, _)> = sqlx::query_as(AssertSqlSafe(sql))
            .bind(from.hyphenated())
            .bind(owner_id.map(Uuid::hyphenated))
            .bind(loaded.map(Json))
            .bind(limit)
            .fetch_all(&self.pool)
            .await?;
        let records = rows.into_iter().map(
            |(room_id, kind, owner_id, one_per_owner, created_at_ms, last_persisted_revision)| {
                RoomRecord {
                    room_id: room_id.into_uuid(),
                    kind,
                    owner_user_id: owner_id.into_uuid(),
                    one_per_owner,
                    created_at_ms,
                    last_persisted_revision,
                    node_id: None,
                }
            },
        );
        Ok(records.collect())
    }

    pub(in crate::store) async fn remove_room(
        &self,
        head: &RoomHead,
        spares_working: bool,
    ) -> Result<Removal> {
        let mut db = self.pool.begin_with("BEGIN IMMEDIATE").await?;
        let of_room = head.id.hyphenated();
        let epoch = sqlx::query_scalar("SELECT epoch FROM rooms WHERE room_id = ?").bind(of_room);
        if epoch.fetch_optional(&mut *db).await? != Some(head.epoch) {
            return Ok(Removal::Outdated);
        }
        if spares_working
            && sqlx::query_scalar(IS_WORKING).bind(of_room).fetch_one(&mut *db).await?
        {
            return Ok(Removal::Working);
        }
        removal::delete(&mut db, head.id, head.epoch).await?;
        db.commit().await?;
        Ok(Removal::Removed)
    }
}
