//! What can go wrong in a store.

use std::path::PathBuf;
use std::time::Duration;

use super::postgres::{BadUrl, ConnectError};

/// SQLSTATE classes that speak of the server or the connection, not of the rows being written.
const OUTAGE_CLASSES: [&str; 7] = ["08", "25", "28", "3D", "53", "57", "58"];

pub(super) type Result<T> = std::result::Result<T, StoreError>;

#[derive(Debug, thiserror::Error)]
pub(crate) enum StoreError {
    #[error(transparent)]
    Database(#[from] sqlx::Error),
    #[error("the database did not answer within {} ms", .0.as_millis())]
    TimedOut(Duration),
    #[error("migrating the database failed: {0}")]
    Migration(#[from] sqlx::migrate::MigrateError),
    #[error(
        "the schema is missing or out of date, and this role may not change it; run `houseroom \
         migrate` as the role that owns it ({0})"
    )]
    MayNotMigrate(sqlx::migrate::MigrateError),
    #[error("`{setting}`: {cause}")]
    Url { setting: &'static str, cause: BadUrl },
    #[error(transparent)]
    Connect(#[from] ConnectError),
    #[error(
        "there is no store in {0}; use the server's own settings and working directory, or start \
         the server first"
    )]
    Missing(String),
    #[error(
        "another houseroom is using {}; stop it first. Two servers need a --data-dir each, or \
         PostgreSQL to share their rooms", .0.display()
    )]
    InUse(PathBuf),
    #[error("cannot connect to {place}: {cause}")]
    Unreachable { place: String, cause: Box<StoreError> },
    #[error("cannot use {}: {cause}", path.display())]
    File { path: PathBuf, cause: std::io::Error },
    #[error(
        "the PostgreSQL database has rooms or running servers already, or files; import into an \
         unused one"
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
