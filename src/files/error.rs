//! What can go wrong with a file.

use super::s3::S3Error;
use crate::protocol::{Code, Reject};
use crate::runtime::{FileMetrics, store_failed};
use crate::store::StoreError;

pub(super) type Result<T> = std::result::Result<T, FileError>;

#[derive(Debug, thiserror::Error)]
pub(crate) enum FileError {
    #[error(transparent)]
    Refused(#[from] Reject),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    S3(#[from] S3Error),
}

impl FileError {
    /// Logs a cause that clients have no business seeing.
    pub(super) fn report(self, metrics: &FileMetrics) -> Reject {
        match self {
            Self::Refused(reject) => reject,
            Self::Store(error) => store_failed(error),
            Self::S3(error) => {
                metrics.s3_failures.increment(1);
                tracing::warn!(%error, "S3 failed");
                Reject::new(Code::PersistenceUnavailable, "S3 is unavailable; try again shortly")
            }
        }
    }
}

pub(crate) fn file_not_found() -> Reject {
    Reject::new(Code::FileNotFound, "there is no file or upload with this ID")
}

pub(super) fn upload_has_ended() -> FileError {
    Reject::precondition("this upload has been completed or deleted").into()
}
