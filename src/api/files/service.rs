//! The storage, behind the limits on its use.

use std::net::IpAddr;
use std::sync::Arc;

use uuid::Uuid;

use crate::api::Source;
use crate::api::limits::{RateLimit, key_of};
use crate::files::{File, FileError, Storage};
use crate::protocol::{Code, Reject};
use crate::runtime::Registry;
use crate::settings;
use crate::tally::Counted;

pub(crate) struct Files {
    pub(crate) storage: Arc<Storage>,
    new_uploads: RateLimit<IpAddr>,
}

impl Files {
    /// `None` unless they are enabled.
    pub(crate) fn new(
        registry: &Arc<Registry>,
        settings: &settings::Files,
    ) -> Result<Option<Self>, FileError> {
        if !settings.enabled {
            return Ok(None);
        }
        Ok(Some(Self {
            storage: Storage::new(Arc::clone(registry), settings)?,
            new_uploads: RateLimit::new(settings.uploads_per_address_per_minute.get()),
        }))
    }

    /// Logs a failure, and turns it into what the caller may see.
    pub(in crate::api) fn reported<T>(
        &self,
        outcome: Result<T, impl Into<FileError>>,
    ) -> Result<T, Reject> {
        outcome.map_err(|error| self.storage.report(error.into()))
    }

    pub(super) fn admit_upload(&self, source: Source) -> Result<(), Reject> {
        if self.new_uploads.allows(key_of(source)) {
            return Ok(());
        }
        self.storage.metrics().over_limit.increment(1);
        Err(Reject::new(Code::RateLimited, "too many new uploads from your address"))
    }

    pub(super) fn admit_transfer(
        &self,
        source: Source,
        user_id: Option<Uuid>,
    ) -> Result<Counted, Reject> {
        self.reported(self.storage.admit(user_id, key_of(source)))
    }

    /// A file or an upload.
    pub(super) async fn find(&self, id: Uuid) -> Result<File, Reject> {
        self.reported(self.storage.find(id).await)
    }

    pub(super) async fn owned_by(&self, user_id: Uuid, id: Uuid) -> Result<File, Reject> {
        let file = self.find(id).await?;
        if file.owner_id() != user_id {
            return Err(Reject::denied("only the file's owner may do that"));
        }
        Ok(file)
    }
}
