//! Starts the media service, if it is turned on.

use super::{Failure, secrets};
use crate::api::MediaParts;
use crate::media::live::Keys;
use crate::media::{Media, Metrics, Passes, Providers};
use crate::runtime::Registry;
use crate::settings::Settings;

pub(super) async fn start(
    settings: &Settings,
    providers: Providers,
    registry: &Registry,
) -> Result<Option<MediaParts>, Failure> {
    let metrics = registry.metrics.add(Metrics::register);
    if !settings.has_providers() {
        return Ok(None);
    }
    let secret = secrets::media(&registry.store).await?;
    let (passes, keys) = (Passes::new(&secret), Keys::new(&secret));
    Ok(Some(MediaParts { service: Media::new(&settings.media, providers, metrics)?, passes, keys }))
}

/// Adds the provider `files`, which must then be attached to the server.
#[cfg(feature = "files")]
pub(super) fn with_uploads(
    settings: &Settings,
    mut providers: Providers,
) -> (crate::api::Uploads, Providers) {
    let uploads = crate::api::Uploads::default();
    if settings.files.enabled {
        providers.insert(crate::media::FILES.into(), std::sync::Arc::new(uploads.clone()));
    }
    (uploads, providers)
}
