//! Starts the media service, if it is turned on.

use super::{Failure, secrets};
use crate::api::MediaParts;
use crate::media::{Media, Metrics, Passes, Providers};
use crate::runtime::Registry;
use crate::settings::Settings;

pub(super) async fn start(
    settings: &Settings,
    providers: Providers,
    registry: &Registry,
) -> Result<Option<MediaParts>, Failure> {
    let metrics = registry.metrics.add(Metrics::register);
    if !settings.media.enabled {
        return Ok(None);
    }
    let passes = Passes::new(&secrets::media(&registry.store).await?);
    Ok(Some(MediaParts { service: Media::new(&settings.media, providers, metrics)?, passes }))
}
