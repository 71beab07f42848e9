//! A provider's decision on how a source is played.

use std::collections::BTreeMap;

use serde::Serialize;

use super::resource::media_extension;
use super::trail::is_step;
use super::{Format, MediaError, Resource};

pub(super) const WEB_VTT: &str = "text/vtt; charset=utf-8";

/// Every way to play one source. Add the modes in the order that viewers should try them: the
/// first is the default.
#[derive(Clone, Default)]
#[must_use]
pub struct Playback {
    pub(super) modes: Vec<Mode>,
    subtitles: Vec<Subtitle>,
    /// What the proxy serves, by the name that it has in URLs.
    pub(super) proxied: BTreeMap<String, Proxied>,
    pub(super) duration_ms: Option<u64>,
    pub(super) expires_at_ms: Option<u64>,
    pub(super) is_live: bool,
    /// It rests on a guess, so it is soon made again.
    pub(super) is_provisional: bool,
}

#[derive(Clone)]
pub(super) struct Mode {
    pub(super) name: String,
    pub(super) format: Format,
    /// `None` if it goes through the proxy.
    pub(super) direct: Option<Resource>,
}

#[derive(Clone)]
pub(super) struct Proxied {
    pub(super) resource: Resource,
    pub(super) format: Format,
    pub(super) extension: &'static str,
    /// Of a resource that is converted, or is the provider's own text.
    pub(super) text_type: &'static str,
}

#[derive(Clone, Serialize)]
pub(crate) struct Subtitle {
    pub(crate) label: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) language: Option<String>,
    pub(crate) url: String,
}

/// A playback as one viewer gets it.
#[derive(Serialize)]
pub(crate) struct Offer {
    pub(crate) default_mode: String,
    pub(crate) mode_order: Vec<String>,
    pub(crate) modes: BTreeMap<String, OfferedMode>,
    pub(crate) subtitles: Vec<Subtitle>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) thumbnail_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) danmaku_url: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) duration_ms: Option<u64>,
    pub(crate) live: bool,
    pub(crate) expires_at_ms: u64,
}

#[derive(Serialize)]
pub(crate) struct OfferedMode {
    pub(crate) url: String,
    pub(crate) format: Format,
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub(crate) headers: BTreeMap<String, String>,
}

impl Playback {
    /// One without any mode yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a mode that viewers fetch themselves. They see the resource's URL and headers.
    pub fn direct(mut self, name: &str, format: Format, resource: Resource) -> Self {
        self.modes.push(Mode { name: name.into(), format, direct: Some(resource) });
        self
    }

    /// Adds the mode `proxy_{name}`, which goes through this server and reveals nothing of the
    /// resource. A name has letters, digits, `_` and `-`, and must stay the same when the source is
    /// resolved again.
    pub fn proxied(mut self, name: &str, format: Format, resource: Resource) -> Self {
        let name = format!("proxy_{name}");
        let extension = match format {
            Format::File => {
                resource.urls().first().and_then(|url| media_extension(url)).unwrap_or("mp4")
            }
            Format::Hls => "m3u8",
            Format::Dash => "mpd",
            Format::Flv => "flv",
        };
        self.modes.push(Mode { name: name.clone(), format, direct: None });
        let text_type = "application/octet-stream";
        self.proxied.insert(name, Proxied { resource, format, extension, text_type });
        self
    }

    /// Adds subtitles, which must be WebVTT or be [converted](Resource::converted) to it.
    pub fn subtitle(mut self, label: &str, language: Option<&str>, resource: Resource) -> Self {
        let name = format!("subtitle_{}", self.subtitles.len());
        self.subtitles.push(Subtitle {
            label: label.into(),
            language: language.map(Into::into),
            url: name.clone(),
        });
        self.extra(&name, "vtt", WEB_VTT, resource)
    }

    /// Sets the picture that stands for the source.
    pub fn thumbnail(self, resource: Resource) -> Self {
        self.extra("thumbnail", "jpg", "application/octet-stream", resource)
    }

    /// Sets the comments that fly over the picture. They must be a JSON list of
    /// `{at_ms, text, place, colour}`, or be [converted](Resource::converted) to one.
    pub fn danmaku(self, resource: Resource) -> Self {
        self.extra("danmaku", "json", "application/json", resource)
    }

    /// Gives the length, which then need not be probed.
    pub fn duration_ms(self, duration_ms: u64) -> Self {
        Self { duration_ms: Some(duration_ms), ..self }
    }

    /// Says when the links stop working, in epoch milliseconds. Without it, the source is resolved
    /// again when one fails.
    pub fn expires_at_ms(self, at_ms: u64) -> Self {
        Self { expires_at_ms: Some(at_ms), ..self }
    }

    /// Marks a stream that has no end and cannot be sought in.
    pub fn live(self) -> Self {
        Self { is_live: true, ..self }
    }

    fn extra(
        mut self,
        name: &str,
        extension: &'static str,
        text_type: &'static str,
        resource: Resource,
    ) -> Self {
        self.proxied
            .insert(name.into(), Proxied { resource, format: Format::File, extension, text_type });
        self
    }

    pub(super) fn check(&self) -> Result<(), MediaError> {
        let is_sound = |mode: &Mode| match &mode.direct {
            Some(resource) => !resource.urls().is_empty() && !mode.name.starts_with("proxy_"),
            None => is_step(&mode.name),
        };
        match self.modes.iter().find(|mode| !is_sound(mode)) {
            Some(mode) => Err(MediaError::failed(format!(
                "the provider's mode {:?} has a bad name, or no URL",
                mode.name
            ))),
            None if self.modes.is_empty() => Err(MediaError::failed("the provider offers no mode")),
            None => Ok(()),
        }
    }

    /// Roughly what it takes in memory.
    pub(super) fn bytes(&self) -> usize {
        let direct = self.modes.iter().filter_map(|mode| mode.direct.as_ref());
        direct.chain(self.proxied.values().map(|it| &it.resource)).map(Resource::bytes).sum()
    }

    /// `prefix` starts each proxied URL, and works until `expires_at_ms`.
    pub(super) fn offer(&self, prefix: &str, expires_at_ms: u64) -> Offer {
        let url_of = |name: &str| {
            self.proxied.get(name).map(|it| format!("{prefix}/{name}.{}", it.extension))
        };
        let offered = |Mode { name, format, direct }: &Mode| {
            let url =
                direct.as_ref().map_or_else(|| url_of(name), |it| it.urls().first().cloned())?;
            let headers = direct.iter().flat_map(|it| it.headers.iter().cloned()).collect();
            Some((name.clone(), OfferedMode { url, format: *format, headers }))
        };
        let subtitle = |it: &Subtitle| Some(Subtitle { url: url_of(&it.url)?, ..it.clone() });
        let has_direct_mode = self.modes.iter().any(|mode| mode.direct.is_some());
        let links_expire_at_ms = self.expires_at_ms.filter(|_| has_direct_mode);
        Offer {
            default_mode: self.modes[0].name.clone(),
            mode_order: self.modes.iter().map(|mode| mode.name.clone()).collect(),
            modes: self.modes.iter().filter_map(offered).collect(),
            subtitles: self.subtitles.iter().filter_map(subtitle).collect(),
            thumbnail_url: url_of("thumbnail"),
            danmaku_url: url_of("danmaku"),
            duration_ms: self.duration_ms,
            live: self.is_live,
            expires_at_ms: expires_at_ms.min(links_expire_at_ms.unwrap_or(u64::MAX)),
        }
    }
}
