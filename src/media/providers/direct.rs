//! A URL that a controller has queued.

use std::time::Duration;

use crate::media::{Format, Http, MediaError, Playback, Provider, Resource, Source};

/// A slow host must not keep viewers from trying it themselves.
const SNIFF_TIMEOUT: Duration = Duration::from_secs(4);

pub(super) struct Direct {
    /// Not for a user who may not use the proxy.
    pub(super) may_fetch: bool,
}

impl Provider for Direct {
    async fn resolve(&self, source: &Source, http: &Http) -> Result<Playback, MediaError> {
        let url = &source.path;
        let resource = source
            .headers
            .iter()
            .fold(Resource::url(url), |it, (name, value)| it.header(name, value));
        let sniffed = if self.may_fetch {
            tokio::time::timeout(SNIFF_TIMEOUT, resource.format(http))
                .await
                .unwrap_or(Err(MediaError::TimedOut))
        } else {
            Err(MediaError::Denied(
                "whoever queued this may not use the proxy, which its headers need".into(),
            ))
        };
        let format = sniffed.clone().unwrap_or_else(|_| Format::of_name(url));
        let mut playback = Playback::new();
        // Viewers never get the headers, and the URL is no use without them.
        if source.headers.is_empty() {
            playback = playback.direct("direct", format, Resource::url(url));
        }
        match sniffed {
            Err(error @ (MediaError::ForbiddenAddress | MediaError::Denied(_))) => {
                // Viewers may well be on that network themselves.
                if source.headers.is_empty() { Ok(playback) } else { Err(error) }
            }
            _ => {
                // A manifest is checked as it is rewritten, but what passes for a file is not.
                playback.is_provisional = sniffed.is_err() && format == Format::File;
                Ok(playback.proxied("direct", format, resource))
            }
        }
    }
}
