//! Clears away what no file needs, a few chunks to a transaction.

use std::collections::HashSet;

use uuid::Uuid;
use uuid::fmt::Hyphenated;

use super::objects::Total;
use super::queries::FileStore;
use crate::store::Result;

const CHUNKS_AT_ONCE: i64 = 8;
const FILES_AT_ONCE: i64 = 100;

#[derive(sqlx::FromRow)]
struct Due {
    #[sqlx(try_from = "Hyphenated")]
    file_id: Uuid,
}

#[derive(sqlx::FromRow)]
struct Write {
    write_id: String,
}

impl FileStore {
    /// The size of all files and uploads.
    pub(crate) async fn total_bytes(&self) -> Result<i64> {
        reading!(self, |db| fetch!(db, Total, "SELECT size_bytes FROM file_totals WHERE id = 1")
            .map(|rows| rows.iter().map(|it| it.size_bytes).sum()))
    }

    /// Makes this process the one that sweeps, unless another still is.
    pub(crate) async fn claim_sweep(&self, by: Uuid, now_ms: u64, until_ms: u64) -> Result<bool> {
        writing!(self, |db| execute!(
            db,
            "UPDATE file_totals SET sweeper_id = $1, sweeper_until_ms = $3
             WHERE id = 1 AND (sweeper_id = $1 OR sweeper_until_ms < $2)",
            by,
            now_ms as i64,
            until_ms as i64,
        )
        .map(|changed| changed > 0))
    }

    pub(crate) async fn due(&self, now_ms: u64) -> Result<Vec<Uuid>> {
        reading!(self, |db| {
            fetch!(
            db,
            Due,
            "SELECT file_id FROM file_objects WHERE sweep_at_ms <= $1 ORDER BY sweep_at_ms LIMIT $2",
            now_ms as i64,
            FILES_AT_ONCE,
        )
        .map(|rows| rows.into_iter().map(|it| it.file_id).collect())
        })
    }

    /// Deletes an upload if its time is still up. Returns whether it was.
    pub(crate) async fn mark_abandoned(&self, file_id: Uuid, now_ms: u64) -> Result<bool> {
        writing!(self, |db| execute!(
            db,
            "UPDATE file_objects SET deleted_at_ms = $2, name = '' WHERE file_id = $1
             AND sweep_at_ms <= $2 AND validated_at_ms IS NULL AND deleted_at_ms IS NULL",
            file_id,
            now_ms as i64,
        )
        .map(|changed| changed > 0))
    }

    /// Has the sweep come back to a deleted file later.
    pub(crate) async fn postpone(&self, file_id: Uuid, until_ms: u64) -> Result<()> {
        writing!(self, |db| {
            execute!(
            db,
            "UPDATE file_objects SET sweep_at_ms = $2 WHERE file_id = $1 AND deleted_at_ms IS NOT NULL",
            file_id,
            until_ms as i64,
        )
        .map(drop)
        })
    }

    pub(crate) async fn remove_write(&self, file_id: Uuid, write_id: &str) -> Result<()> {
        loop {
            let removed: Result<u64> = writing!(self, |db| {
                execute!(
                db,
                "DELETE FROM file_chunks WHERE file_id = $1 AND write_id = $2 AND first_byte IN (
                     SELECT first_byte FROM file_chunks WHERE file_id = $1 AND write_id = $2 LIMIT $3
                 )",
                file_id,
                write_id,
                CHUNKS_AT_ONCE,
            )
            });
            if removed? < CHUNKS_AT_ONCE as u64 {
                return Ok(());
            }
        }
    }

    /// Removes the chunks of a file whose upload has ended, except those of the writes in `kept`.
    pub(crate) async fn remove_writes(&self, file_id: Uuid, kept: &HashSet<String>) -> Result<()> {
        let writes: Result<_> = reading!(self, |db| fetch!(
            db,
            Write,
            "SELECT DISTINCT write_id FROM file_chunks WHERE file_id = $1",
            file_id,
        ));
        for Write { write_id } in writes? {
            if !kept.contains(&write_id) {
                self.remove_write(file_id, &write_id).await?;
            }
        }
        Ok(())
    }

    /// Notes that nothing is left over from a file's upload.
    pub(crate) async fn mark_swept(&self, file_id: Uuid) -> Result<()> {
        writing!(self, |db| execute!(
            db,
            "UPDATE file_objects SET sweep_at_ms = NULL
             WHERE file_id = $1 AND validated_at_ms IS NOT NULL AND deleted_at_ms IS NULL",
            file_id,
        )
        .map(drop))
    }

    /// Removes the last rows of a deleted file, whose bytes must be gone.
    pub(crate) async fn forget(&self, file_id: Uuid) -> Result<()> {
        writing!(self, |db| execute!(
            db,
            "DELETE FROM file_objects WHERE file_id = $1 AND deleted_at_ms IS NOT NULL",
            file_id,
        )
        .map(drop))
    }
}
