//! Passes an upstream's bytes on, and asks for the rest when they break off.

use std::sync::Arc;

use bytes::Bytes;
use futures_util::{StreamExt, stream};

use super::MediaError;
use super::content::{Content, Extent, Wanted, proxied_type};
use super::http::Response;
use super::proxy::Opened;
use super::service::{Media, Subject};
use super::trail::Trail;
use crate::byte_range::ByteRange;

const PASSED_HEADERS: [&str; 4] = ["accept-ranges", "content-encoding", "etag", "last-modified"];

struct Relay {
    media: Arc<Media>,
    subject: Subject,
    trail: Trail,
    /// `None` between two answers.
    response: Option<Response>,
    /// The offset of the next byte to pass on, and the one that it had when last asked for.
    next: u64,
    asked_at: Option<u64>,
    /// The offset after the last byte owed, if that is known.
    end: Option<u64>,
    size: Option<u64>,
}

impl Media {
    /// What a proxy URL answers. Nothing is read ahead of the viewer.
    pub(crate) async fn serve(
        self: &Arc<Self>,
        subject: &Subject,
        trail: &Trail,
        wanted: &Wanted,
    ) -> Result<Content, MediaError> {
        let (response, piece_bytes) = match self.open(subject, trail, wanted).await? {
            Opened::Manifest(manifest) => {
                return Ok(Content::whole(manifest.content_type, manifest.text.clone()));
            }
            Opened::Ready(content) => return Ok(content),
            Opened::Upstream { response, piece_bytes } => (response, piece_bytes),
        };
        let given = extent_of(&response)?;
        let extent = match (piece_bytes, given, wanted.range) {
            (Some(_), Extent::Part { size: Some(size), .. }, Some(range)) => {
                Extent::of(range, size)
            }
            (Some(_), Extent::Part { size: Some(size), .. }, None) => {
                Extent::Whole { size: Some(size) }
            }
            (Some(_), Extent::Part { size: None, .. }, _) => {
                return Err(MediaError::failed("the source does not say how large it is"));
            }
            _ => given,
        };
        let content_type = proxied_type(response.header("content-type"));
        let header = |name| Some((name, response.header(name)?.to_owned()));
        let headers = PASSED_HEADERS.into_iter().filter_map(header).collect();
        let next = extent.first();
        let relay = Relay {
            media: Arc::clone(self),
            subject: subject.clone(),
            trail: trail.clone(),
            response: (given.first() == next).then_some(response),
            next,
            asked_at: None,
            end: extent.length().map(|length| next + length),
            size: extent.size(),
        };
        let body = stream::try_unfold(relay, async |mut relay| {
            Ok(relay.chunk().await?.map(|chunk| (chunk, relay)))
        });
        Ok(Content { content_type, extent, headers, body: body.boxed() })
    }
}

fn extent_of(response: &Response) -> Result<Extent, MediaError> {
    let range = response.header("content-range").and_then(Extent::parse);
    match (response.status(), range) {
        (206, Some(part @ Extent::Part { .. })) => Ok(part),
        (206, _) => Err(MediaError::failed("the source sent a part, and did not say which")),
        (416, range) => Ok(Extent::Nothing { size: range.and_then(Extent::size) }),
        _ => Ok(Extent::Whole {
            size: response.header("content-length").and_then(|it| it.parse().ok()),
        }),
    }
}

impl Relay {
    async fn chunk(&mut self) -> Result<Option<Bytes>, MediaError> {
        while self.end != Some(self.next) {
            let chunk = match &mut self.response {
                Some(response) => response.chunk().await,
                None => Ok(None),
            };
            match (chunk, self.end) {
                (Ok(Some(mut chunk)), end) => {
                    let owed = end.and_then(|end| usize::try_from(end - self.next).ok());
                    chunk.truncate(owed.unwrap_or(usize::MAX));
                    self.next += chunk.len() as u64;
                    return Ok(Some(chunk));
                }
                (outcome, None) => return outcome,
                (outcome, Some(end)) => {
                    // Asking again is worth it only if the last time brought something.
                    if self.asked_at.replace(self.next) == Some(self.next) {
                        return Err(outcome.err().unwrap_or_else(broke_off));
                    }
                    self.response = None;
                    self.response = Some(self.ask_for_rest(end).await?);
                }
            }
        }
        Ok(None)
    }

    async fn ask_for_rest(&self, end: u64) -> Result<Response, MediaError> {
        let wanted = Wanted::only(ByteRange::at(self.next, end - self.next));
        let Opened::Upstream { response, .. } =
            self.media.open(&self.subject, &self.trail, &wanted).await?
        else {
            return Err(broke_off());
        };
        match extent_of(&response)? {
            Extent::Part { first, size, .. } if first == self.next && size == self.size => {
                Ok(response)
            }
            _ => Err(broke_off()),
        }
    }
}

fn broke_off() -> MediaError {
    MediaError::failed("the source broke off, and would not go on from there")
}
