//! What the proxy is asked for, and what it answers with.

use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::stream::{self, BoxStream};
use tokio_util::sync::CancellationToken;

use super::MediaError;
use crate::byte_range::ByteRange;

pub(crate) type Body = BoxStream<'static, Result<Bytes, MediaError>>;

pub(crate) struct Content {
    pub(crate) content_type: String,
    pub(crate) extent: Extent,
    /// Validators and the like, with names in lower case.
    pub(crate) headers: Vec<(&'static str, String)>,
    pub(crate) body: Body,
}

/// Which bytes of a resource a body holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Extent {
    Whole {
        size: Option<u64>,
    },
    Part {
        first: u64,
        last: u64,
        size: Option<u64>,
    },
    /// The range lies past the end.
    Nothing {
        size: Option<u64>,
    },
}

/// What a viewer's request says about the bytes that it wants.
#[derive(Clone, Default)]
pub(crate) struct Wanted {
    pub(crate) range: Option<ByteRange>,
    pub(crate) if_range: Option<String>,
    /// Closes the viewer's connection, even if they have stopped reading.
    pub(crate) hang_up: CancellationToken,
}

impl Content {
    pub(crate) fn whole(content_type: &str, bytes: Bytes) -> Self {
        let extent = Extent::Whole { size: Some(bytes.len() as u64) };
        Self::streamed(content_type, extent, stream::iter([Ok(bytes)]).boxed())
    }

    pub(crate) fn streamed(content_type: &str, extent: Extent, body: Body) -> Self {
        Self { content_type: content_type.into(), extent, headers: Vec::new(), body }
    }

    pub(super) async fn first_bytes(mut self, count: usize) -> Result<Vec<u8>, MediaError> {
        let mut bytes = Vec::new();
        while bytes.len() < count
            && let Some(chunk) = self.body.next().await.transpose()?
        {
            bytes.extend_from_slice(&chunk[..chunk.len().min(count - bytes.len())]);
        }
        Ok(bytes)
    }
}

impl Extent {
    /// What a range comes to in a resource of that size.
    pub(crate) fn of(range: ByteRange, size: u64) -> Self {
        let (bytes, size) = (range.within(size), Some(size));
        if bytes.is_empty() {
            return Self::Nothing { size };
        }
        Self::Part { first: bytes.start, last: bytes.end - 1, size }
    }

    /// Reads a `Content-Range` header.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let (range, size) = text.trim().strip_prefix("bytes ")?.split_once('/')?;
        let size = if size == "*" { None } else { Some(offset(size)?) };
        let Some((first, last)) = range.split_once('-') else {
            return Some(Self::Nothing { size });
        };
        let (first, last) = (offset(first)?, offset(last)?);
        (first <= last && size.is_none_or(|size| last < size)).then_some(Self::Part {
            first,
            last,
            size,
        })
    }

    pub(super) fn size(self) -> Option<u64> {
        let (Self::Whole { size } | Self::Part { size, .. } | Self::Nothing { size }) = self;
        size
    }

    /// The offset of the body's first byte.
    pub(crate) fn first(self) -> u64 {
        if let Self::Part { first, .. } = self { first } else { 0 }
    }

    /// How many bytes the body has.
    pub(crate) fn length(self) -> Option<u64> {
        match self {
            Self::Whole { size } => size,
            Self::Part { first, last, .. } => Some(last - first + 1),
            Self::Nothing { .. } => Some(0),
        }
    }

    pub(crate) fn content_range(self) -> Option<String> {
        let size = self.size().map_or("*".into(), |size| size.to_string());
        match self {
            Self::Whole { .. } => None,
            Self::Part { first, last, .. } => Some(format!("bytes {first}-{last}/{size}")),
            Self::Nothing { .. } => Some(format!("bytes */{size}")),
        }
    }
}

/// Small enough that adding a length to it cannot overflow.
fn offset(text: &str) -> Option<u64> {
    text.trim().parse::<i64>().ok()?.try_into().ok()
}

impl Wanted {
    pub(super) fn only(range: ByteRange) -> Self {
        Self { range: Some(range), ..Self::default() }
    }

    /// What to ask a host that gives out only `piece_bytes` at a time.
    pub(super) fn first_piece(&self, piece_bytes: Option<u64>) -> Self {
        let Some(piece_bytes) = piece_bytes else { return self.clone() };
        let range = match self.range.unwrap_or(ByteRange::From { first: 0, last: None }) {
            ByteRange::From { first, last } => ByteRange::at(
                first,
                last.map_or(piece_bytes, |last| piece_bytes.min(last - first + 1)),
            ),
            // Only to learn the size.
            ByteRange::Tail { .. } => ByteRange::at(0, 1),
        };
        Self { range: Some(range), ..self.clone() }
    }
}

/// An upstream's type if a player needs it. Any other might be one that a browser would run.
pub(crate) fn proxied_type(given: Option<&str>) -> String {
    let given =
        given.and_then(|text| text.split(';').next()).unwrap_or("").trim().to_ascii_lowercase();
    let is_plain =
        |name: &str| name.chars().all(|it| it.is_ascii_alphanumeric() || "-.".contains(it));
    match given.split_once('/') {
        Some(("video" | "audio", name)) if is_plain(name) => given,
        Some(("image", "jpeg" | "png" | "webp" | "gif" | "avif") | ("text", "vtt")) => given,
        _ => "application/octet-stream".into(),
    }
}
