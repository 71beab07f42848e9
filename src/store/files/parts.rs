//! The parts of a file, and the chunks in which the database holds them.

use uuid::Uuid;

use super::queries::{Db, FileStore};
use crate::store::Result;

/// A row of `file_parts`, whose migration explains the columns.
#[derive(Clone, Default, PartialEq, sqlx::FromRow)]
pub(crate) struct PartRow {
    pub(crate) number: i64,
    pub(crate) announced_sha256: Option<String>,
    pub(crate) sha256: Option<String>,
    pub(crate) stored_as: Option<String>,
    pub(crate) s3_versions: Option<String>,
}

#[derive(sqlx::FromRow)]
pub(crate) struct ChunkRow {
    pub(crate) first_byte: i64,
    pub(crate) bytes: Vec<u8>,
}

/// Locks an upload and gives it more time. Returns whether it is still open.
async fn touch(db: &mut Db<'_>, file_id: Uuid, abandoned_at_ms: u64) -> sqlx::Result<bool> {
    execute!(
        db,
        "UPDATE file_objects SET revision = revision + 1, sweep_at_ms = $2
         WHERE file_id = $1 AND validated_at_ms IS NULL AND deleted_at_ms IS NULL",
        file_id,
        abandoned_at_ms as i64,
    )
    .map(|changed| changed > 0)
}

async fn between(
    db: &mut Db<'_>,
    file_id: Uuid,
    first: i64,
    last: i64,
) -> sqlx::Result<Vec<PartRow>> {
    fetch!(
        db,
        PartRow,
        "SELECT number, announced_sha256, sha256, stored_as, s3_versions FROM file_parts
         WHERE file_id = $1 AND number BETWEEN $2 AND $3 ORDER BY number",
        file_id,
        first,
        last,
    )
}

impl FileStore {
    pub(crate) async fn parts(&self, file_id: Uuid, first: u32, last: u32) -> Result<Vec<PartRow>> {
        reading!(self, |db| between(db, file_id, first.into(), last.into()).await)
    }

    /// Returns whether the upload is still open.
    pub(crate) async fn announce_part(
        &self,
        file_id: Uuid,
        number: u32,
        sha256: &str,
        abandoned_at_ms: u64,
    ) -> Result<bool> {
        writing!(self, |db| {
            if !touch(db, file_id, abandoned_at_ms).await? {
                return Ok(false);
            }
            execute!(
                db,
                "INSERT INTO file_parts (file_id, number, announced_sha256) VALUES ($1, $2, $3)
                 ON CONFLICT (file_id, number) DO UPDATE SET announced_sha256 = $3",
                file_id,
                i64::from(number),
                sha256,
            )
            .map(|_| true)
        })
    }

    /// Notes that these parts have arrived, and returns what those that they replace were stored
    /// as. `None` if the upload is no longer open.
    pub(crate) async fn record_parts(
        &self,
        file_id: Uuid,
        parts: &[PartRow],
        abandoned_at_ms: u64,
    ) -> Result<Option<Vec<String>>> {
        writing!(self, |db| {
            if !touch(db, file_id, abandoned_at_ms).await? {
                return Ok(None);
            }
            let mut replaced = Vec::new();
            for part in parts {
                let before = between(db, file_id, part.number, part.number).await?;
                replaced.extend(before.into_iter().filter_map(|it| it.stored_as));
                execute!(
                    db,
                    "INSERT INTO file_parts (file_id, number, sha256, stored_as, s3_versions)
                     VALUES ($1, $2, $3, $4, $5) ON CONFLICT (file_id, number) DO UPDATE
                     SET sha256 = $3, stored_as = $4, s3_versions = coalesce($5, file_parts.s3_versions)",
                    file_id,
                    part.number,
                    part.sha256.as_deref(),
                    part.stored_as.as_deref(),
                    part.s3_versions.as_deref(),
                )?;
            }
            Ok(Some(replaced))
        })
    }

    /// Returns whether the upload is still open.
    pub(crate) async fn add_chunk(
        &self,
        file_id: Uuid,
        write_id: &str,
        first_byte: u64,
        bytes: &[u8],
    ) -> Result<bool> {
        writing!(self, |db| execute!(
            db,
            "INSERT INTO file_chunks SELECT file_id, $2, $3, $4 FROM file_objects
             WHERE file_id = $1 AND validated_at_ms IS NULL AND deleted_at_ms IS NULL",
            file_id,
            write_id,
            first_byte as i64,
            bytes,
        )
        .map(|added| added > 0))
    }

    /// The last chunk of a part that starts at or before `byte`.
    pub(crate) async fn chunk(
        &self,
        file_id: Uuid,
        number: u32,
        byte: u64,
    ) -> Result<Option<ChunkRow>> {
        reading!(self, |db| fetch!(
            db,
            ChunkRow,
            "SELECT first_byte, bytes FROM file_chunks
             WHERE file_id = $1 AND first_byte <= $3
               AND write_id = (SELECT stored_as FROM file_parts WHERE file_id = $1 AND number = $2)
             ORDER BY first_byte DESC LIMIT 1",
            file_id,
            i64::from(number),
            byte as i64,
        )
        .map(|mut rows| rows.pop()))
    }
}
