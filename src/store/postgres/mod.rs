//! The PostgreSQL store. Its queries are checked at compile time against `.sqlx`.

mod connect;
mod directory;
mod leases;
mod links;
mod outbox;
mod pool;
mod pooler;
mod removal;
mod roles;
mod rooms;
mod save;
mod schema;
mod stored_rooms;
mod user_data;

use std::sync::Arc;
use std::time::Duration;

use sqlx::{Connection, PgConnection};
use uuid::Uuid;

pub(super) use connect::{BadUrl, ConnectError};
use connect::{Connector, Sessions};
pub(crate) use leases::Leases;
pub(super) use pool::Pool;
use pooler::Route;

use super::{CLEAN_UP_BATCH, GrantRecord, PostgresOptions, Purpose, Result, StoreError};
use crate::game::JournalLine;

/// "houserm" in ASCII.
const CLEAN_UP_LOCK: i64 = 0x0068_6f75_7365_726d;

pub(crate) struct Postgres {
    pub(super) description: String,
    primary: Pool,
    /// Kept apart, so that a storm of loads can delay neither checkpoints nor the lease.
    checkpoints: Pool,
    lease: Pool,
    replica: Option<Pool>,
}

/// What the URL in `setting` and the `PG*` variables ask for in vain, or why they are refused.
/// It reads the TLS files that they name, but changes nothing and connects to nothing.
pub(crate) fn check_url(setting: &'static str, url: &str) -> Result<Vec<String>> {
    Ok(read_url(setting, url, Duration::ZERO)?.1)
}

fn read_url(
    setting: &'static str,
    url: &str,
    timeout: Duration,
) -> Result<(Connector, Vec<String>)> {
    let connector =
        Connector::new(url, timeout).map_err(|cause| StoreError::Url { setting, cause })?;
    let warnings = connector.warnings().iter().map(|it| format!("`{setting}`: {it}")).collect();
    Ok((connector, warnings))
}

fn connector(setting: &'static str, url: &str, timeout: Duration) -> Result<Connector> {
    let (connector, warnings) = read_url(setting, url, timeout)?;
    warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    Ok(connector)
}

/// Opens a connection with no time-outs of its own, and brings the schema up to date.
/// It may be through a pooler, so use it only inside a transaction.
pub(super) async fn connect_and_migrate(url: &str, timeout: Duration) -> Result<PgConnection> {
    let mut connection = connector("database.url", url, timeout)?.connect(Sessions::Shared).await?;
    schema::migrate(&mut connection).await?;
    Ok(connection)
}

impl Postgres {
    pub(super) async fn open(
        options: PostgresOptions<'_>,
        purpose: Purpose,
        timeout: Duration,
    ) -> Result<Self> {
        let primary = connector("database.url", options.url, timeout)?;
        let replica =
            options.replica_url.map(|url| connector("database.replica_url", url, timeout));
        let replica = replica.transpose()?;
        let mut description = primary.description();
        let timed_out = |_| StoreError::TimedOut(timeout);

        // The way of shared sessions works everywhere. Only a server gains by finding a faster one.
        let mut sessions = Sessions::Shared;
        let mut connection = primary.connect(sessions).await?;
        if purpose == Purpose::Secrets {
            let exists = tokio::time::timeout(timeout, schema::exists(&mut connection));
            if !exists.await.map_err(timed_out)?? {
                return Err(StoreError::Missing(description));
            }
        } else {
            schema::migrate(&mut connection).await?;
        }
        if purpose == Purpose::Serve {
            sessions = pooler::probe(&primary, &mut connection, timeout).await?;
            if sessions == Sessions::Shared {
                description += ", with transaction pooling";
            }
        }
        connection.close().await?;

        let primary = Arc::new(Route::new(primary, sessions));
        let replica = replica.map(|replica| Arc::new(Route::new(replica, Sessions::Shared)));
        Ok(Self {
            description,
            primary: Pool::new(&primary, options.pool_size, timeout),
            checkpoints: Pool::new(&primary, crate::store::CONCURRENT_SAVES, timeout),
            lease: Pool::new(&primary, 1, timeout),
            replica: replica.map(|replica| Pool::new(&replica, 2, timeout)),
        })
    }

    /// For work that must take no connection from any other.
    #[cfg(feature = "files")]
    pub(super) fn another_pool(&self, size: u32) -> Pool {
        Pool::new(&self.primary.route, size, self.primary.timeout)
    }

    /// For listings that only people read, and from which nothing is decided.
    fn lagging(&self) -> &Pool {
        self.replica.as_ref().unwrap_or(&self.primary)
    }

    pub(super) async fn secret(&self, name: &str, candidate: &str) -> Result<String> {
        let query = sqlx::query_scalar!(
            "INSERT INTO secrets (name, value) VALUES ($1, $2)
             ON CONFLICT (name) DO UPDATE SET value = secrets.value RETURNING value",
            name,
            candidate,
        );
        self.primary.run(async |db| query.fetch_one(db).await).await
    }

    pub(super) async fn reserve_grant(
        &self,
        grant_id: &str,
        room_id: Uuid,
        content: &str,
        now_ms: u64,
    ) -> Result<()> {
        let query = sqlx::query!(
            "INSERT INTO grants (grant_id, room_id, content, created_at_ms) VALUES ($1, $2, $3, $4)
             ON CONFLICT DO NOTHING",
            grant_id,
            room_id,
            content,
            now_ms as i64,
        );
        self.primary.run(async |db| query.execute(db).await.map(drop)).await
    }

    pub(super) async fn find_grant(&self, grant_id: &str) -> Result<Option<GrantRecord>> {
        let query = sqlx::query!(
            r#"SELECT room_id AS "room_id!", content, applied_revision, last_persisted_revision AS "revision?"
               FROM grants LEFT JOIN rooms USING (room_id) WHERE grant_id = $1"#,
            grant_id,
        );
        let row = self.primary.run(async |db| query.fetch_optional(db).await).await?;
        Ok(row.map(|row| GrantRecord {
            room_id: row.room_id,
            content: row.content,
            applied: row.applied_revision.is_some(),
            room_revision: row.revision.map(|revision| revision as u64),
        }))
    }

    pub(super) async fn journal(
        &self,
        room_id: Uuid,
        before_revision: u64,
        limit: u32,
    ) -> Result<Vec<JournalLine>> {
        let query = sqlx::query!(
            "SELECT revision, line, at_ms, user_id, reason, asset, delta, balance FROM journal
             WHERE room_id = $1 AND revision IN (
                 SELECT revision FROM journal WHERE room_id = $1 AND revision < $2
                 ORDER BY revision DESC LIMIT $3
             ) ORDER BY revision DESC, line DESC",
            room_id,
            before_revision as i64,
            i64::from(limit),
        );
        let rows = self.lagging().run(async |db| query.fetch_all(db).await).await?;
        let lines = rows.into_iter().map(|row| JournalLine {
            revision: row.revision as u64,
            line: row.line as u32,
            at_ms: row.at_ms as u64,
            user_id: row.user_id,
            reason: row.reason,
            asset: row.asset,
            delta: row.delta,
            balance: row.balance as u64,
        });
        Ok(lines.collect())
    }

    pub(super) async fn clean_up(&self, receipts_before_ms: u64) -> Result<bool> {
        let lock = sqlx::query_scalar!("SELECT pg_try_advisory_xact_lock($1)", CLEAN_UP_LOCK);
        let dead_nodes = sqlx::query!(
            "DELETE FROM nodes WHERE renewed_at < now() - interval '1 hour'
             AND node_id NOT IN (SELECT node_id FROM live_nodes)"
        );
        let old_receipts = sqlx::query!(
            "DELETE FROM receipts
             WHERE ctid = ANY (ARRAY (SELECT ctid FROM receipts WHERE at_ms < $1 LIMIT $2))",
            receipts_before_ms as i64,
            CLEAN_UP_BATCH,
        );
        let work = async |db: &mut PgConnection| {
            let mut transaction = db.begin().await?;
            let mut deleted = 0;
            if lock.fetch_one(&mut *transaction).await? == Some(true) {
                dead_nodes.execute(&mut *transaction).await?;
                deleted = old_receipts.execute(&mut *transaction).await?.rows_affected();
            }
            transaction.commit().await?;
            Ok(deleted == CLEAN_UP_BATCH as u64)
        };
        self.primary.run(work).await
    }
}
