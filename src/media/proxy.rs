//! Follows a trail to what it names, and gets new links when the old ones fail.

use std::sync::Arc;
use std::time::Duration;

use super::content::{Content, Wanted};
use super::http::Response;
use super::manifest::{Link, Manifest};
use super::playback::Proxied;
use super::resource::Place;
use super::service::{Freshness, Media, Resolved, Subject};
use super::trail::Trail;
use super::{Format, MediaError, Resource};

/// All viewers of a live playlist share one reload in this time.
const LIVE_MANIFEST_LIFETIME: Duration = Duration::from_millis(500);

/// What a trail leads to.
pub(super) enum Opened {
    Manifest(Arc<Manifest>),
    Ready(Content),
    /// Bytes to pass on. There may be more of them than `piece_bytes`, which this answer has.
    Upstream {
        response: Response,
        piece_bytes: Option<u64>,
    },
}

impl Media {
    pub(super) async fn open(
        &self,
        subject: &Subject,
        trail: &Trail,
        wanted: &Wanted,
    ) -> Result<Opened, MediaError> {
        let resolved = self.resolved(subject, Freshness::Unexpired).await?;
        match self.open_in(&resolved, trail, wanted).await {
            Err(error) if error.may_be_stale() => {
                self.metrics.renewals.increment(1);
                let renewed = self.resolved(subject, Freshness::After(resolved.version)).await?;
                self.open_in(&renewed, trail, wanted).await
            }
            outcome => outcome,
        }
    }

    async fn open_in(
        &self,
        resolved: &Resolved,
        trail: &Trail,
        wanted: &Wanted,
    ) -> Result<Opened, MediaError> {
        let root = resolved
            .playback
            .proxied
            .get(&trail.steps()[0])
            .ok_or_else(MediaError::no_such_resource)?;
        self.walk(resolved.version, root, trail, wanted).await
    }

    pub(super) async fn walk(
        &self,
        version: u64,
        root: &Proxied,
        trail: &Trail,
        wanted: &Wanted,
    ) -> Result<Opened, MediaError> {
        let (resource, steps) = (&root.resource, trail.steps());
        if let Place::Here(server) = &resource.place {
            return server.serve(&steps[1..], wanted).await.map(Opened::Ready);
        }
        let (mut link, mut taken) = (Link { urls: resource.urls().into(), format: root.format }, 1);
        // Only its context says that a link is a manifest, so none can be fetched as it stands.
        while matches!(link.format, Format::Hls | Format::Dash) {
            let (here, rest) = steps.split_at(taken);
            let manifest = self.manifest(version, resource, &link, here, rest).await?;
            if rest.is_empty() {
                return Ok(Opened::Manifest(manifest));
            }
            let (next, steps_used) =
                manifest.follow(rest).ok_or_else(MediaError::no_such_resource)?;
            (link, taken) = (next, taken + steps_used);
        }
        if taken < steps.len() {
            return Err(MediaError::no_such_resource());
        }
        if resource.conversion.is_some() || link.urls.is_empty() {
            let (bytes, _) = self.read_whole(resource, &link).await?;
            let bytes = match resource.conversion {
                Some(convert) => off_thread(move || convert(&bytes)).await?.into_bytes(),
                None => bytes,
            };
            return Ok(Opened::Ready(Content::whole(root.text_type, bytes.into())));
        }
        let piece_bytes = resource.piece_bytes;
        let response = self.fetch(resource, &link, &wanted.first_piece(piece_bytes)).await?;
        Ok(Opened::Upstream { response, piece_bytes })
    }

    /// The manifest at the steps `here`, loaded again if it is live and may have `rest` by now.
    async fn manifest(
        &self,
        version: u64,
        resource: &Resource,
        link: &Link,
        here: &[String],
        rest: &[String],
    ) -> Result<Arc<Manifest>, MediaError> {
        let will_do = |manifest: &Manifest, age| {
            !manifest.is_live || age < LIVE_MANIFEST_LIFETIME || manifest.follow(rest).is_some()
        };
        let load = async |earlier: Option<Arc<Manifest>>| {
            let (bytes, base) = self.read_whole(resource, link).await?;
            let (format, name) = (link.format, here[here.len() - 1].clone());
            let now = std::time::SystemTime::now();
            off_thread(move || {
                Ok(Manifest::rewrite(format, &bytes, base, &name, now)?
                    .following(earlier.as_deref()))
            })
            .await
        };
        self.manifests.get(&format!("{version} {}", here.join("/")), will_do, load).await
    }

    /// Also gives the URL that relative links start from.
    async fn read_whole(
        &self,
        resource: &Resource,
        link: &Link,
    ) -> Result<(Vec<u8>, Option<url::Url>), MediaError> {
        if let (Place::Text(text), []) = (&resource.place, &link.urls[..]) {
            return Ok((text.as_bytes().into(), None));
        }
        let response = self.fetch(resource, link, &Wanted::default()).await?;
        let base = response.url().clone();
        Ok((response.bytes().await?, Some(base)))
    }

    async fn fetch(
        &self,
        resource: &Resource,
        link: &Link,
        wanted: &Wanted,
    ) -> Result<Response, MediaError> {
        let mut failure = MediaError::no_such_resource();
        for url in &link.urls {
            let mut request = resource.request(url);
            if let Some(range) = wanted.range {
                request = request.header("range", range.to_string());
                request =
                    wanted.if_range.iter().fold(request, |it, tag| it.header("if-range", tag));
            }
            failure = match self.http.send(request).await {
                Ok(response) if response.status() == 200 => return Ok(response),
                Ok(response)
                    if matches!(response.status(), 206 | 416) && wanted.range.is_some() =>
                {
                    return Ok(response);
                }
                Ok(response) => MediaError::Status(response.status()),
                Err(error) => error,
            };
        }
        Err(failure)
    }
}

/// Megabytes of text take long enough to hold up checkpoints.
async fn off_thread<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, MediaError> + Send + 'static,
) -> Result<T, MediaError> {
    let outcome = tokio::task::spawn_blocking(work).await;
    outcome
        .map_err(|_| MediaError::failed("the source ran into a bug; the server's log says which"))?
}
