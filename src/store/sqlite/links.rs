//! Accounts that have become a guest's user.

use uuid::Uuid;
use uuid::fmt::Hyphenated;

use super::Sqlite;
use crate::store::links::{ADD_LINK, LINK_BATCH, LINK_VERDICT, REMOVE_LINK};
use crate::store::{LinkChange, LinkChanges, Linking, Result};

impl Sqlite {
    pub(in crate::store) async fn link(&self, account_id: Uuid, user_id: Uuid) -> Result<Linking> {
        let (account_id, user_id) = (account_id.hyphenated(), user_id.hyphenated());
        let mut db = self.pool.begin_with("BEGIN IMMEDIATE").await?;
        let verdict = sqlx::query_scalar(LINK_VERDICT).bind(account_id).bind(user_id);
        let verdict: String = verdict.fetch_one(&mut *db).await?;
        if let Some(settled) = Linking::of_verdict(&verdict) {
            return Ok(settled);
        }
        for sql in ADD_LINK {
            sqlx::query(sql).bind(account_id).bind(user_id).execute(&mut *db).await?;
        }
        db.commit().await?;
        Ok(Linking::Linked)
    }

    pub(in crate::store) async fn unlink(&self, user_id: Uuid) -> Result<()> {
        let mut db = self.pool.begin_with("BEGIN IMMEDIATE").await?;
        for sql in REMOVE_LINK {
            sqlx::query(sql).bind(user_id.hyphenated()).execute(&mut *db).await?;
        }
        Ok(db.commit().await?)
    }

    pub(in crate::store) async fn account_of(&self, user_id: Uuid) -> Result<Option<Uuid>> {
        let query = sqlx::query_scalar("SELECT account_id FROM account_links WHERE user_id = ?");
        let found = query.bind(user_id.hyphenated()).fetch_optional(&self.pool).await?;
        Ok(found.map(Hyphenated::into_uuid))
    }

    pub(in crate::store) async fn link_changes(&self, after: i64) -> Result<LinkChanges> {
        let rows: Vec<(_, Option<Hyphenated>, Option<Hyphenated>, _)> = sqlx::query_as(
            "SELECT position, account_id, user_id, undoes FROM account_links
             WHERE position > ? ORDER BY position LIMIT ?",
        )
        .bind(after)
        .bind(LINK_BATCH)
        .fetch_all(&self.pool)
        .await?;
        let changes = rows.into_iter().map(|(position, account_id, user_id, undoes)| {
            let [account_id, user_id] = [account_id, user_id].map(|id| id.map(Uuid::from));
            LinkChange { position, account_id, user_id, undoes }
        });
        Ok(LinkChanges(changes.collect()))
    }
}
