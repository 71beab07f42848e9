//! What all work on files shares.

use std::net::IpAddr;
use std::sync::Arc;

use uuid::Uuid;

use super::error::{FileError, Result, file_not_found};
use super::file::File;
use super::s3::{S3, S3Error};
use crate::protocol::{Code, Reject};
use crate::runtime::{FileMetrics, Registry, wall_ms};
use crate::settings;
use crate::store::FileStore;
use crate::tally::{Account, Counted, Tally};

const PAGE_ROWS: usize = 200;

pub(crate) struct Storage {
    pub(crate) store: FileStore,
    pub(super) settings: settings::Files,
    registry: Arc<Registry>,
    s3: Option<S3>,
    transfers: Tally,
}

impl Storage {
    pub(crate) fn new(registry: Arc<Registry>, settings: &settings::Files) -> Result<Arc<Self>> {
        Ok(Arc::new(Self {
            store: FileStore::new(&registry.store, settings.connections.get() as u32),
            s3: S3::new(settings)?,
            transfers: Tally::new(registry.metrics.files.transfers.clone()),
            settings: settings.clone(),
            registry,
        }))
    }

    pub(crate) fn metrics(&self) -> &FileMetrics {
        &self.registry.metrics.files
    }

    /// What a client is told of a failure.
    pub(crate) fn report(&self, error: FileError) -> Reject {
        error.report(self.metrics())
    }

    pub(super) fn s3(&self) -> Result<&S3> {
        Ok(self.s3.as_ref().ok_or(S3Error::NotConfigured)?)
    }

    /// When an upload that makes progress now will count as abandoned.
    pub(super) fn abandoned_at_ms(&self) -> u64 {
        wall_ms() + self.settings.abandon_ms.get()
    }

    /// Bounds the parts and downloads under way, and with them the memory that files take.
    pub(crate) fn admit(&self, user_id: Option<Uuid>, address: Option<IpAddr>) -> Result<Counted> {
        let limit_of = |account| match account {
            Account::User(_) => self.settings.transfers_per_user.count(),
            Account::Address(_) => self.settings.transfers_per_address.count(),
            Account::Server => self.settings.transfers.count(),
        };
        self.transfers.admit(user_id, address, limit_of).map_err(|full| {
            self.metrics().over_limit.increment(1);
            let whose = match full {
                Account::User(_) => "you have",
                Account::Address(_) => "your address has",
                Account::Server => "the server has",
            };
            let message = format!("{whose} too many uploads and downloads under way");
            Reject::new(Code::RateLimited, message).into()
        })
    }

    pub(crate) async fn find(&self, id: Uuid) -> Result<File> {
        let row = self.store.find(id).await?.filter(|row| row.deleted_at_ms.is_none());
        Ok(row.map(File).ok_or_else(file_not_found)?)
    }

    /// A page of a user's files and uploads, and where the next one starts.
    pub(crate) async fn list(
        &self,
        user_id: Uuid,
        after: Uuid,
    ) -> Result<(Vec<File>, Option<Uuid>)> {
        let rows = self.store.of_owner(user_id, after, PAGE_ROWS).await?;
        let cursor = rows.get(PAGE_ROWS - 1).map(|last| last.file_id);
        Ok((rows.into_iter().filter(|it| it.deleted_at_ms.is_none()).map(File).collect(), cursor))
    }
}
