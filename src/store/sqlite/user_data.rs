//! Exports and erases a user's data.

use sqlx::AssertSqlSafe;
use uuid::Uuid;
use uuid::fmt::Hyphenated;

use super::Sqlite;
use crate::store::user_data::{Dialect, ERASURE, HAS_FILES, ROOMS_EVER_OWNED};
use crate::store::{ExportPage, Result, Scope, Section};

impl Sqlite {
    pub(in crate::store) async fn rooms_ever_owned(
        &self,
        user_id: Uuid,
        after: Uuid,
    ) -> Result<Vec<Uuid>> {
        let query = sqlx::query_scalar(ROOMS_EVER_OWNED).bind(user_id.hyphenated());
        let rooms = query.bind(after.hyphenated()).fetch_all(&self.pool).await?;
        Ok(rooms.into_iter().map(Hyphenated::into_uuid).collect())
    }

    pub(in crate::store) async fn export(
        &self,
        section: &Section,
        scope: Scope,
        cursor: Option<&str>,
    ) -> Result<ExportPage> {
        let sql = section.query(Dialect::Sqlite, scope, cursor.is_some());
        let query = sqlx::query_as(AssertSqlSafe(sql)).bind(scope.id().hyphenated()).bind(cursor);
        Ok(query.fetch_all(&self.pool).await?.into())
    }

    pub(in crate::store) async fn has_files(&self, user_id: Uuid) -> Result<bool> {
        Ok(sqlx::query_scalar(HAS_FILES).bind(user_id.hyphenated()).fetch_one(&self.pool).await?)
    }

    pub(in crate::store) async fn erase_some(&self, user_id: Uuid) -> Result<bool> {
        let mut db = self.pool.begin_with("BEGIN IMMEDIATE").await?;
        let of_user = |sql| sqlx::query(sql).bind(user_id.hyphenated());
        of_user("INSERT INTO erasing VALUES (?)").execute(&mut *db).await?;
        for sql in ERASURE {
            if of_user(sql).execute(&mut *db).await?.rows_affected() > 0 {
                sqlx::query("DELETE FROM erasing").execute(&mut *db).await?;
                db.commit().await?;
                return Ok(true);
            }
        }
        db.rollback().await?;
        Ok(false)
    }
}
