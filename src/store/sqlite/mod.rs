//! The embedded store: one SQLite file, with UUIDs and JSON as text so that it reads well.

mod directory;
mod links;
mod lock;
mod outbox;
mod removal;
mod rooms;
mod save;
mod stored_rooms;
mod user_data;

use std::path::{Path, PathBuf};
use std::time::Duration;

use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};
use sqlx::{ConnectOptions, SqlitePool};
use uuid::Uuid;
use uuid::fmt::Hyphenated;

use super::{CLEAN_UP_BATCH, GrantRecord, Purpose, Result, StoreError};
use crate::game::JournalLine;

/// 8 MiB, which holds the pages that a full batch of checkpoints writes.
const CACHE_PAGES: u32 = 2048;
/// Every commit is synced to the log. A page is copied from there into the file only once, however
/// often it was written, so a longer log means less copying. This is 32 MiB.
const LOG_PAGES: u32 = 8192;

pub(crate) struct Sqlite {
    pub(super) description: String,
    /// Has one connection, since SQLite has one writer.
    pub(super) pool: SqlitePool,
    lock: Option<std::fs::File>,
}

fn file_in(data_dir: &Path) -> PathBuf {
    data_dir.join("houseroom.db")
}

pub(super) fn require_store(data_dir: &Path) -> Result<()> {
    let path = file_in(data_dir);
    if path.try_exists().map_err(|cause| StoreError::File { path, cause })? {
        return Ok(());
    }
    let in_full = std::path::absolute(data_dir).unwrap_or_else(|_| data_dir.into());
    Err(StoreError::Missing(in_full.display().to_string()))
}

/// The file holds secrets, and SQLite gives its log the same permissions.
fn create_private(data_dir: &Path, file: &Path) -> std::io::Result<()> {
    std::fs::create_dir_all(data_dir)?;
    let mut options = std::fs::OpenOptions::new();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.append(true).create(true).open(file).map(drop)
}

async fn migrate(pool: &SqlitePool) -> Result<()> {
    // A new index sorts its whole table, which may not fit into memory.
    sqlx::raw_sql("PRAGMA temp_store = FILE").execute(pool).await?;
    sqlx::migrate!("migrations/sqlite").run(pool).await?;
    sqlx::raw_sql("PRAGMA temp_store = MEMORY").execute(pool).await?;
    Ok(())
}

impl Sqlite {
    pub(super) async fn open(data_dir: &Path, purpose: Purpose, timeout: Duration) -> Result<Self> {
        if purpose == Purpose::Secrets {
            require_store(data_dir)?;
        }
        let path = file_in(data_dir);
        create_private(data_dir, &path)
            .map_err(|cause| StoreError::File { path: path.clone(), cause })?;
        let lock = (purpose == Purpose::Serve).then(|| lock::take(&path)).transpose()?;
        let description = format!("SQLite at {}", path.display());
        let options = SqliteConnectOptions::new()
            .filename(&path)
            .journal_mode(SqliteJournalMode::Wal)
            .synchronous(SqliteSynchronous::Full)
            .pragma("cache_size", CACHE_PAGES.to_string())
            .pragma("wal_autocheckpoint", LOG_PAGES.to_string())
            .pragma("temp_store", "MEMORY")
            .busy_timeout(timeout)
            .disable_statement_logging();
        let pool = SqlitePoolOptions::new()
            .max_connections(1)
            .acquire_timeout(timeout)
            .idle_timeout(None)
            .max_lifetime(None)
            .connect_with(options)
            .await
            .map_err(|cause| StoreError::Unreachable {
                place: description.clone(),
                cause: Box::new(cause.into()),
            })?;
        if purpose != Purpose::Secrets {
            migrate(&pool).await?;
        }
        Ok(Self { description, pool, lock })
    }

    pub(super) async fn close(&self) {
        self.pool.close().await;
        if let Some(Err(error)) = self.lock.as_ref().map(std::fs::File::unlock) {
            tracing::warn!(%error, "the data directory stays locked until this process ends");
        }
    }

    pub(super) async fn secret(&self, name: &str, candidate: &str) -> Result<String> {
        sqlx::query("INSERT INTO secrets (name, value) VALUES (?, ?) ON CONFLICT DO NOTHING")
            .bind(name)
            .bind(candidate)
            .execute(&self.pool)
            .await?;
        let kept = sqlx::query_scalar("SELECT value FROM secrets WHERE name = ?").bind(name);
        Ok(kept.fetch_one(&self.pool).await?)
    }

    pub(super) async fn reserve_grant(
        &self,
        grant_id: &str,
        room_id: Uuid,
        content: &str,
        now_ms: u64,
    ) -> Result<()> {
        sqlx::query(
            "INSERT INTO grants (grant_id, room_id, content, created_at_ms) VALUES (?, ?, ?, ?)
             ON CONFLICT DO NOTHING",
        )
        .bind(grant_id)
        .bind(room_id.hyphenated())
        .bind(content)
        .bind(now_ms as i64)
        .execute(&self.pool)
        .await?;
        Ok(())
    }

    pub(super) async fn find_grant(&self, grant_id: &str) -> Result<Option<GrantRecord>> {
        let row: Option<(Hyphenated, String, bool, Option<u64>)> = sqlx::query_as(
            "SELECT room_id, content, applied_revision IS NOT NULL, last_persisted_revision
             FROM grants LEFT JOIN rooms USING (room_id) WHERE grant_id = ?",
        )
        .bind(grant_id)
        .fetch_optional(&self.pool)
        .await?;
        Ok(row.map(|(room_id, content, applied, room_revision)| GrantRecord {
            room_id: room_id.into_uuid(),
            content,
            applied,
            room_revision,
        }))
    }

    pub(super) async fn journal(
        &self,
        room_id: Uuid,
        before_revision: u64,
        limit: u32,
    ) -> Result<Vec<JournalLine>> {
        let rows: Vec<(_, _, _, Option<Hyphenated>, _, _, _, _)> = sqlx::query_as(
            "SELECT revision, line, at_ms, user_id, reason, asset, delta, balance FROM journal
             WHERE room_id = ?1 AND revision IN (
                 SELECT revision FROM journal WHERE room_id = ?1 AND revision < ?2
                 ORDER BY revision DESC LIMIT ?3
             ) ORDER BY revision DESC, line DESC",
        )
        .bind(room_id.hyphenated())
        .bind(before_revision as i64)
        .bind(limit)
        .fetch_all(&self.pool)
        .await?;
        let lines = rows.into_iter().map(
            |(revision, line, at_ms, user_id, reason, asset, delta, balance)| {
                let user_id = user_id.map(Hyphenated::into_uuid);
                JournalLine { revision, line, at_ms, user_id, reason, asset, delta, balance }
            },
        );
        Ok(lines.collect())
    }

    pub(super) async fn clean_up(&self, receipts_before_ms: u64) -> Result<bool> {
        let deleted = sqlx::query(
            "DELETE FROM receipts WHERE rowid IN (SELECT rowid FROM receipts WHERE at_ms < ? LIMIT ?)",
        )
        .bind(receipts_before_ms as i64)
        .bind(CLEAN_UP_BATCH)
        .execute(&self.pool)
        .await?;
        Ok(deleted.rows_affected() == CLEAN_UP_BATCH as u64)
    }
}
