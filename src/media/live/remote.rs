//! The server that a stream arrives at, as the others reach it.

use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt};
use reqwest::{RequestBuilder, StatusCode};

use crate::media::MediaError;
use crate::media::cache::Cache;

/// All of this server's viewers share one answer for this long.
pub(super) const POLL_INTERVAL: Duration = Duration::from_millis(250);
const FETCH_TIMEOUT: Duration = Duration::from_secs(5);

/// What can be had of a stream.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Part {
    Flv,
    Playlist,
    Segment(u64),
}

impl Part {
    /// Reads its name between servers.
    pub(crate) fn parse(name: &str) -> Option<Self> {
        match name {
            "flv" => Some(Self::Flv),
            "playlist" => Some(Self::Playlist),
            _ => name.parse().ok().map(Self::Segment),
        }
    }

    fn name(self) -> String {
        match self {
            Self::Flv => "flv".into(),
            Self::Playlist => "playlist".into(),
            Self::Segment(sequence) => sequence.to_string(),
        }
    }
}

/// Makes the request for a part, given its name.
pub(crate) type Requests = Box<dyn Fn(&str) -> RequestBuilder + Send + Sync>;

pub(super) struct Remote {
    pub(super) address: String,
    requests: Requests,
    fetched: Cache<Option<Bytes>>,
}

impl Remote {
    pub(super) fn new(address: String, requests: Requests, max_bytes: usize) -> Self {
        let fetched = Cache::new(max_bytes, |it: &Option<Bytes>| it.as_ref().map_or(0, Bytes::len));
        Self { address, requests, fetched }
    }

    pub(super) async fn flv(&self) -> Result<crate::media::Body, MediaError> {
        let response = (self.requests)(&Part::Flv.name()).send().await;
        let response =
            response.and_then(reqwest::Response::error_for_status).map_err(unreachable)?;
        Ok(response.bytes_stream().map_err(unreachable).boxed())
    }

    /// `None` if that server lacks it, or does not answer: the stream may be about to move.
    pub(super) async fn fetch(&self, part: Part) -> Result<Option<Bytes>, MediaError> {
        let name = part.name();
        let will_do = |bytes: &Option<Bytes>, age| {
            age < POLL_INTERVAL || bytes.is_some() && part != Part::Playlist
        };
        let load = async |_| {
            let fetching = async {
                let response = (self.requests)(&name).timeout(FETCH_TIMEOUT).send().await?;
                match response.status() {
                    StatusCode::NOT_FOUND => Ok(None),
                    _ => response.error_for_status()?.bytes().await.map(Some),
                }
            };
            Ok(fetching.await.unwrap_or_else(|error| {
                tracing::debug!(self.address, error = %error.without_url(), "fetching live HLS failed");
                None
            }))
        };
        Ok(Option::clone(&*self.fetched.get(&name, will_do, load).await?))
    }
}

fn unreachable(error: reqwest::Error) -> MediaError {
    MediaError::failed(format!("the stream's server cannot be read: {}", error.without_url()))
}
