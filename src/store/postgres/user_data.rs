//! Exports and erases a user's data. None of it reads a replica, which could miss something.

use sqlx::{AssertSqlSafe, Connection, PgConnection};
use uuid::Uuid;

use super::Postgres;
use crate::store::user_data::{Dialect, ERASURE, HAS_FILES, ROOMS_EVER_OWNED};
use crate::store::{ExportPage, Result, Scope, Section};

impl Postgres {
    pub(in crate::store) async fn rooms_ever_owned(
        &self,
        user_id: Uuid,
        after: Uuid,
    ) -> Result<Vec<Uuid>> {
        let query = sqlx::query_scalar(ROOMS_EVER_OWNED).bind(user_id).bind(after);
        self.primary.run(async |db| query.fetch_all(db).await).await
    }

    pub(in crate::store) async fn export(
        &self,
        section: &Section,
        scope: Scope,
        cursor: Option<&str>,
    ) -> Result<ExportPage> {
        let sql = section.query(Dialect::Postgres, scope, cursor.is_some());
        let mut query = sqlx::query_as(AssertSqlSafe(sql)).bind(scope.id());
        if let Some(cursor) = cursor {
            query = query.bind(cursor);
        }
        Ok(self.primary.run(async |db| query.fetch_all(db).await).await?.into())
    }

    pub(in crate::store) async fn has_files(&self, user_id: Uuid) -> Result<bool> {
        let query = sqlx::query_scalar(HAS_FILES).bind(user_id);
        self.primary.run(async |db| query.fetch_one(db).await).await
    }

    pub(in crate::store) async fn erase_some(&self, user_id: Uuid) -> Result<bool> {
        let work = async |db: &mut PgConnection| {
            let mut db = db.begin().await?;
            sqlx::query("SET LOCAL houseroom.erasing = 'on'").execute(&mut *db).await?;
            for sql in ERASURE {
                if sqlx::query(sql).bind(user_id).execute(&mut *db).await?.rows_affected() > 0 {
                    return db.commit().await.map(|()| true);
                }
            }
            db.commit().await.map(|()| false)
        };
        self.primary.run(work).await
    }
}
