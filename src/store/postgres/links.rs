//! Accounts that have become a guest's user.

use sqlx::{Connection, PgConnection};
use uuid::Uuid;

use super::Postgres;
use crate::store::links::{ADD_LINK, LINK_BATCH, LINK_VERDICT, REMOVE_LINK};
use crate::store::{LinkChange, LinkChanges, Linking, Result};

/// "houseln" in ASCII.
const LINK_LOCK: i64 = 0x0068_6f75_7365_6c6e;

/// Makes changes commit in the order of their positions, so that a reader misses none.
async fn take_turn(db: &mut PgConnection) -> sqlx::Result<()> {
    sqlx::query("SELECT pg_advisory_xact_lock($1)").bind(LINK_LOCK).execute(db).await.map(drop)
}

impl Postgres {
    pub(in crate::store) async fn link(&self, account_id: Uuid, user_id: Uuid) -> Result<Linking> {
        let work = async |db: &mut PgConnection| {
            let mut db = db.begin().await?;
            take_turn(&mut db).await?;
            let verdict = sqlx::query_scalar(LINK_VERDICT).bind(account_id).bind(user_id);
            let verdict: String = verdict.fetch_one(&mut *db).await?;
            let settled = Linking::of_verdict(&verdict);
            if settled.is_none() {
                for sql in ADD_LINK {
                    sqlx::query(sql).bind(account_id).bind(user_id).execute(&mut *db).await?;
                }
            }
            db.commit().await.map(|()| settled.unwrap_or(Linking::Linked))
        };
        self.primary.run(work).await
    }

    pub(in crate::store) async fn unlink(&self, user_id: Uuid) -> Result<()> {
        let work = async |db: &mut PgConnection| {
            let mut db = db.begin().await?;
            take_turn(&mut db).await?;
            for sql in REMOVE_LINK {
                sqlx::query(sql).bind(user_id).execute(&mut *db).await?;
            }
            db.commit().await
        };
        self.primary.run(work).await
    }

    pub(in crate::store) async fn account_of(&self, user_id: Uuid) -> Result<Option<Uuid>> {
        let query =
            sqlx::query_scalar!("SELECT account_id FROM account_links WHERE user_id = $1", user_id);
        Ok(self.primary.run(async |db| query.fetch_optional(db).await).await?.flatten())
    }

    pub(in crate::store) async fn link_changes(&self, after: i64) -> Result<LinkChanges> {
        let query = sqlx::query_as!(
            LinkChange,
            "SELECT position, account_id, user_id, undoes FROM account_links
             WHERE position > $1 ORDER BY position LIMIT $2",
            after,
            LINK_BATCH,
        );
        self.primary.run(async |db| query.fetch_all(db).await).await.map(LinkChanges)
    }
}
