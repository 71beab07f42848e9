//! Keeps a second server off the embedded store.

use std::fs::{File, TryLockError};
use std::io::ErrorKind;
use std::path::Path;

use crate::store::{Result, StoreError};

/// The system lets go of the lock when the file is closed, however the process ends. It is on a
/// file of its own, so that SQLite's locks and other readers of the database are left alone.
pub(super) fn take(database: &Path) -> Result<File> {
    let failed = |path: &Path, cause| StoreError::File { path: path.into(), cause };
    let real_path = database.canonicalize().map_err(|cause| failed(database, cause))?;
    let path = real_path.with_extension("lock");
    let file = match File::options().append(true).create(true).open(&path) {
        // Another user made it, and it can be locked all the same.
        Err(cause) if cause.kind() == ErrorKind::PermissionDenied && path.exists() => {
            File::open(&path)
        }
        opened => opened,
    };
    let file = file.map_err(|cause| failed(&path, cause))?;
    match file.try_lock() {
        Ok(()) => {}
        Err(TryLockError::WouldBlock) => return Err(StoreError::InUse(real_path)),
        Err(TryLockError::Error(error)) => {
            tracing::warn!(%error, "the data directory cannot be locked; run only one server on it");
        }
    }
    Ok(file)
}
