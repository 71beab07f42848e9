//! One thing that a viewer can fetch, and where it really is.

use std::sync::Arc;

use futures_util::future::BoxFuture;
use serde::Serialize;

use super::content::{Content, Wanted};
use super::{Http, MediaError, Request};
use crate::byte_range::ByteRange;

/// Enough for the start of any manifest.
const SNIFFED_BYTES: u64 = 2048;
const MEDIA_EXTENSIONS: [&str; 22] = [
    "aac", "ac3", "cmfa", "cmfv", "eac3", "ec3", "flac", "fmp4", "m4a", "m4s", "m4v", "mkv", "mov",
    "mp3", "mp4", "oga", "ogg", "ogv", "ts", "vtt", "wav", "webm",
];

/// What a player needs to know to play a mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Format {
    /// One file, such as MP4 or WebM.
    File,
    /// An HLS playlist.
    Hls,
    /// A DASH manifest.
    Dash,
    /// FLV over HTTP.
    Flv,
}

impl Format {
    fn of_content(start: &[u8]) -> Self {
        let text = String::from_utf8_lossy(start);
        match text.trim_start_matches('\u{feff}').trim_start() {
            text if text.starts_with("#EXTM3U") => Self::Hls,
            text if text.starts_with('<') && (text.contains("<MPD") || text.contains(":MPD")) => {
                Self::Dash
            }
            // A long comment may come first.
            text if text.starts_with('<') && text.rfind("<!--") > text.rfind("-->") => Self::Dash,
            text if text.starts_with("FLV\u{1}") => Self::Flv,
            _ => Self::File,
        }
    }

    /// A guess, for when the content cannot be had.
    pub(super) fn of_name(url: &str) -> Self {
        match extension(url).as_deref() {
            Some("m3u8") => Self::Hls,
            Some("mpd") => Self::Dash,
            Some("flv") => Self::Flv,
            _ => Self::File,
        }
    }
}

fn extension(url: &str) -> Option<String> {
    Some(url.split(['?', '#']).next()?.rsplit_once('.')?.1.to_ascii_lowercase())
}

/// Some players refuse a segment whose URL does not end in one of these.
pub(super) fn media_extension(url: &str) -> Option<&'static str> {
    let given = extension(url)?;
    MEDIA_EXTENSIONS.into_iter().find(|known| *known == given)
}

/// Content that this server makes itself.
pub(crate) trait Serve: Send + Sync {
    /// `steps` is the rest of the URL after the resource's name, without its extension.
    fn serve<'a>(
        &'a self,
        steps: &'a [String],
        wanted: &'a Wanted,
    ) -> BoxFuture<'a, Result<Content, MediaError>>;
}

pub(super) type Conversion = fn(&[u8]) -> Result<String, MediaError>;

#[derive(Clone)]
pub(super) enum Place {
    /// Tried in this order.
    Urls(Vec<String>),
    Text(Arc<str>),
    Here(Arc<dyn Serve>),
}

/// A video, manifest, subtitle file or picture, and how to fetch it.
#[derive(Clone)]
#[must_use]
pub struct Resource {
    pub(super) place: Place,
    pub(super) headers: Vec<(String, String)>,
    pub(super) piece_bytes: Option<u64>,
    pub(super) conversion: Option<Conversion>,
}

impl Resource {
    fn at(place: Place) -> Self {
        Self { place, headers: Vec::new(), piece_bytes: None, conversion: None }
    }

    /// What an http or https URL has.
    pub fn url(url: impl Into<String>) -> Self {
        Self::at(Place::Urls(vec![url.into()]))
    }

    /// Text that the provider wrote, such as a manifest with absolute URLs.
    pub fn text(text: &str) -> Self {
        Self::at(Place::Text(text.into()))
    }

    pub(crate) fn here(server: impl Serve + 'static) -> Self {
        Self::at(Place::Here(Arc::new(server)))
    }

    /// Adds a URL to try when the earlier ones fail.
    pub fn backup(mut self, url: impl Into<String>) -> Self {
        if let Place::Urls(urls) = &mut self.place {
            urls.push(url.into());
        }
        self
    }

    /// Sends a header with each request, also for what a manifest links to. Other origins get only
    /// harmless headers, such as `Referer` and `User-Agent`.
    pub fn header(mut self, name: &str, value: impl Into<String>) -> Self {
        self.headers.push((name.into(), value.into()));
        self
    }

    /// Asks for ranges of at most this size, for a host that refuses anything else.
    pub fn in_pieces(self, bytes: u64) -> Self {
        Self { piece_bytes: Some(bytes.max(1)), ..self }
    }

    /// Reads it whole, up to `media.manifest_bytes`, and serves what `convert` makes of it.
    pub fn converted(self, convert: fn(&[u8]) -> Result<String, MediaError>) -> Self {
        Self { conversion: Some(convert), ..self }
    }

    /// Finds the format from the first bytes, since names and content types are often wrong.
    ///
    /// # Errors
    /// If those cannot be fetched.
    pub async fn format(&self, http: &Http) -> Result<Format, MediaError> {
        let url = match &self.place {
            Place::Urls(urls) => &urls[0],
            Place::Text(text) => return Ok(Format::of_content(text.as_bytes())),
            Place::Here(_) => return Ok(Format::File),
        };
        let range = ByteRange::at(0, SNIFFED_BYTES).to_string();
        let mut response = http.send(self.request(url).header("range", range)).await?.success()?;
        if response.header("content-encoding").is_some_and(|it| it != "identity") {
            return Ok(Format::of_content(&http.send(self.request(url)).await?.bytes().await?));
        }
        Ok(Format::of_content(&response.first_bytes(SNIFFED_BYTES as usize).await?))
    }

    pub(super) fn urls(&self) -> &[String] {
        match &self.place {
            Place::Urls(urls) => urls,
            Place::Text(_) | Place::Here(_) => &[],
        }
    }

    pub(super) fn bytes(&self) -> usize {
        let text = if let Place::Text(text) = &self.place { text.len() } else { 0 };
        let strings = self.urls().iter().chain(self.headers.iter().map(|(_, value)| value));
        size_of::<Self>() + text + strings.map(String::len).sum::<usize>()
    }

    /// A request for this resource, or for something that it links to.
    pub(super) fn request(&self, url: &str) -> Request {
        let origin = |url: &str| url::Url::parse(url).ok().map(|url| url.origin());
        let with_headers = self
            .headers
            .iter()
            .fold(Request::get(url), |request, (name, value)| request.header(name, value));
        if self.urls().iter().any(|own| own == url || origin(own) == origin(url)) {
            with_headers
        } else {
            with_headers.without_credentials()
        }
    }
}
