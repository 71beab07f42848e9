//! What can go wrong in a store.

use std::path::PathBuf;
use std::time::Duration;

/// SQLSTATE classes that speak of the server or the connection, not of the rows being written.
const OUTAGE_CLASSES: [&str; 7] = ["08", "25", "28", "3D", "53", "57", "58"];

#[derive(Debug, thiserror::Error)]
pub(crate) enum StoreError {
    #[error(transparent)]
    Database(#[from] sqlx::Error),
    #[error("the database did not answer within {} ms", .0.as_millis())]
    TimedOut(Duration),
    #[error("migrating the database failed: {0}")]
    Migration(#[from] sqlx::migrate::MigrateError),
    #[error("cannot connect to {place}: {cause}")]
    Unreachable { place: String, cause: Box<StoreError> },
    #[error("cannot use {}: {cause}", path.display())]
    File { path: PathBuf, cause: std::io::Error },
    #[error(
        "the PostgreSQL database has rooms or running servers already; import into an unused one"
    )]
    NotEmpty,
}

impl StoreError {
    /// Whether the database works but objects to something that was written.
    pub(crate) fn blames_the_rows(&self) -> bool {
        let Self::Database(sqlx::Error::Database(error)) = self else { return false };
        let code = error.code().unwrap_or_default();
        if error.try_downcast_ref::<sqlx::sqlite::SqliteError>().is_some() {
            const CONSTRAINT: u32 = 19;
            return code.parse::<u32>().is_ok_and(|extended| extended & 0xff == CONSTRAINT);
        }
        !OUTAGE_CLASSES.iter().any(|class| code.starts_with(class))
    }
}
