//! The registry. A file's row is also the session of its upload.

use uuid::Uuid;
use uuid::fmt::Hyphenated;

use super::queries::FileStore;
use crate::store::Result;

/// A row of `file_objects`, whose migration explains the columns.
#[derive(Clone, Default, sqlx::FromRow)]
pub(crate) struct FileRow {
    #[sqlx(try_from = "Hyphenated")]
    pub(crate) file_id: Uuid,
    #[sqlx(try_from = "Hyphenated")]
    pub(crate) owner_user_id: Uuid,
    pub(crate) name: String,
    pub(crate) content_type: String,
    pub(crate) size_bytes: i64,
    pub(crate) part_size_bytes: i64,
    pub(crate) s3_key: Option<String>,
    pub(crate) s3_upload_id: Option<String>,
    pub(crate) revision: i64,
    pub(crate) created_at_ms: i64,
    pub(crate) manifest_sha256: Option<String>,
    pub(crate) deleted_at_ms: Option<i64>,
}

pub(crate) struct Quotas {
    pub(crate) files_per_user: u64,
    pub(crate) user_bytes: u64,
    pub(crate) total_bytes: u64,
}

#[derive(Clone, Copy)]
pub(crate) enum Exceeded {
    FilesPerUser,
    UserBytes,
    TotalBytes,
}

#[derive(sqlx::FromRow)]
pub(super) struct Total {
    pub(super) size_bytes: i64,
}

#[derive(sqlx::FromRow)]
struct Usage {
    files: Option<i64>,
    size_bytes: Option<i64>,
}

impl Quotas {
    fn exceeded_by(&self, file: &FileRow, own: &[Usage], all: &[Total]) -> Option<Exceeded> {
        let files: i64 = own.iter().filter_map(|it| it.files).sum();
        let user_bytes: i64 = own.iter().filter_map(|it| it.size_bytes).sum();
        let total_bytes: i64 = all.iter().map(|it| it.size_bytes).sum();
        [
            (files + 1, self.files_per_user, Exceeded::FilesPerUser),
            (user_bytes + file.size_bytes, self.user_bytes, Exceeded::UserBytes),
            (total_bytes + file.size_bytes, self.total_bytes, Exceeded::TotalBytes),
        ]
        .into_iter()
        .find_map(|(wanted, allowed, quota)| (wanted > allowed as i64).then_some(quota))
    }
}

impl FileStore {
    /// Reserves the file's whole size, unless that is more than a quota allows.
    pub(crate) async fn add(
        &self,
        file: &FileRow,
        quotas: &Quotas,
        abandoned_at_ms: u64,
    ) -> Result<Option<Exceeded>> {
        writing!(self, |db| {
            let all = fetch!(
                db,
                Total,
                "UPDATE file_totals SET size_bytes = size_bytes WHERE id = 1 RETURNING size_bytes"
            )?;
            let own = fetch!(
                db,
                Usage,
                "SELECT count(*) AS files, CAST(sum(size_bytes) AS bigint) AS size_bytes
                 FROM file_objects WHERE owner_user_id = $1 AND deleted_at_ms IS NULL",
                file.owner_user_id,
            )?;
            if let Some(quota) = quotas.exceeded_by(file, &own, &all) {
                return Ok(Some(quota));
            }
            execute!(
                db,
                "INSERT INTO file_objects (file_id, owner_user_id, name, content_type, size_bytes,
                     part_size_bytes, s3_key, revision, created_at_ms, sweep_at_ms)
                 VALUES ($1, $2, $3, $4, $5, $6, $7, 0, $8, $9)",
                file.file_id,
                file.owner_user_id,
                file.name.as_str(),
                file.content_type.as_str(),
                file.size_bytes,
                file.part_size_bytes,
                file.s3_key.as_deref(),
                file.created_at_ms,
                abandoned_at_ms as i64,
            )?;
            Ok(None)
        })
    }

    pub(crate) async fn set_s3_upload(&self, file_id: Uuid, s3_upload_id: &str) -> Result<()> {
        writing!(self, |db| execute!(
            db,
            "UPDATE file_objects SET s3_upload_id = $2 WHERE file_id = $1",
            file_id,
            s3_upload_id,
        )
        .map(drop))
    }

    /// Also finds one that is deleted, but not yet cleared away.
    pub(crate) async fn find(&self, file_id: Uuid) -> Result<Option<FileRow>> {
        reading!(self, |db| fetch!(
            db,
            FileRow,
            "SELECT file_id, owner_user_id, name, content_type, size_bytes, part_size_bytes, s3_key,
                    s3_upload_id, revision, created_at_ms, manifest_sha256, deleted_at_ms
             FROM file_objects WHERE file_id = $1",
            file_id,
        )
        .map(|mut rows| rows.pop()))
    }

    /// A user's rows by ID, the deleted ones included.
    pub(crate) async fn of_owner(
        &self,
        user_id: Uuid,
        after: Uuid,
        limit: usize,
    ) -> Result<Vec<FileRow>> {
        reading!(self, |db| fetch!(
            db,
            FileRow,
            "SELECT file_id, owner_user_id, name, content_type, size_bytes, part_size_bytes, s3_key,
                    s3_upload_id, revision, created_at_ms, manifest_sha256, deleted_at_ms
             FROM file_objects WHERE owner_user_id = $1 AND file_id > $2 ORDER BY file_id LIMIT $3",
            user_id,
            after,
            limit as i64,
        ))
    }

    /// Makes an upload a file, unless its parts have left `revision`. No byte moves.
    pub(crate) async fn validate(
        &self,
        file_id: Uuid,
        revision: Option<i64>,
        manifest_sha256: &str,
        now_ms: u64,
    ) -> Result<bool> {
        writing!(self, |db| execute!(
            db,
            "UPDATE file_objects SET validated_at_ms = $4, sweep_at_ms = $4, manifest_sha256 = $3
             WHERE file_id = $1 AND revision = coalesce($2, revision)
               AND validated_at_ms IS NULL AND deleted_at_ms IS NULL",
            file_id,
            revision,
            manifest_sha256,
            now_ms as i64,
        )
        .map(|changed| changed > 0))
    }

    /// Hides a file from everyone, unless its upload has been completed since `file` was read.
    pub(crate) async fn mark_deleted(&self, file: &FileRow, now_ms: u64) -> Result<bool> {
        writing!(self, |db| execute!(
            db,
            "UPDATE file_objects SET deleted_at_ms = $3, sweep_at_ms = $3, name = ''
             WHERE file_id = $1 AND manifest_sha256 IS NOT DISTINCT FROM $2",
            file.file_id,
            file.manifest_sha256.as_deref(),
            now_ms as i64,
        )
        .map(|changed| changed > 0))
    }
}
