//! Lists rooms, and deletes one on request.

use sqlx::{Connection, PgConnection};

use super::{Postgres, removal};
use crate::store::stored_rooms::IS_WORKING;
use crate::store::{Removal, Result, RoomHead, RoomQuery, RoomRecord};

impl Postgres {
    pub(in crate::store) async fn stored_rooms(
        &self,
        RoomQuery { from, owner_id, loaded, limit }: RoomQuery<'_>,
    ) -> Result<Vec<RoomRecord>> {
        let (only_loaded, limit) = (loaded.is_some(), i64::from(limit));
        // Two branches, since one plan must serve every call and each needs its own index.
        let query = sqlx::query_as!(
            RoomRecord,
            r#"WITH live AS MATERIALIZED (SELECT node_id FROM live_nodes), page AS (
                   (SELECT * FROM rooms WHERE $2::uuid IS NULL AND room_id >= $1
                      AND (NOT $3 OR node_id IN (TABLE live)) ORDER BY room_id LIMIT $4)
                   UNION ALL
                   (SELECT * FROM rooms WHERE owner_user_id = $2 AND room_id >= $1
                      AND (NOT $3 OR node_id IN (TABLE live)) ORDER BY room_id LIMIT $4)
               ) SELECT room_id AS "room_id!", kind AS "kind!", owner_user_id AS "owner_user_id!",
                        one_per_owner AS "one_per_owner!", created_at_ms AS "created_at_ms!",
                        last_persisted_revision AS "last_persisted_revision!",
                        (SELECT node_id FROM live WHERE node_id = page.node_id)
                 FROM page ORDER BY room_id"#,
            from,
            owner_id,
            only_loaded,
            limit,
        );
        self.primary.run(async |db| query.fetch_all(db).await).await
    }

    pub(in crate::store) async fn remove_room(
        &self,
        head: &RoomHead,
        spares_working: bool,
    ) -> Result<Removal> {
        // Waits for a checkpoint under way, so that the statements after it see all that it wrote.
        let lock = sqlx::query_scalar!(
            "SELECT node_id FROM rooms WHERE room_id = $1 AND epoch = $2 FOR UPDATE",
            head.id,
            head.epoch as i64,
        );
        let work = async |db: &mut PgConnection| {
            let mut db = db.begin().await?;
            let holder = lock.fetch_optional(&mut *db).await?;
            let is_working = sqlx::query_scalar(IS_WORKING).bind(head.id);
            let outcome = match holder {
                None => Removal::Outdated,
                Some(_) if spares_working && is_working.fetch_one(&mut *db).await? => {
                    Removal::Working
                }
                Some(node_id) => {
                    removal::delete(&mut db, &[(head.id, head.epoch)]).await?;
                    if head.held_at.is_some() {
                        // A gap in its lease makes that server look for rooms that it has lost.
                        let sql = sqlx::query!(
                            "UPDATE nodes SET unbroken_since = now() WHERE node_id = $1",
                            node_id,
                        );
                        sql.execute(&mut *db).await?;
                    }
                    Removal::Removed
                }
            };
            db.commit().await.map(|()| outcome)
        };
        self.primary.run(work).await
    }
}
