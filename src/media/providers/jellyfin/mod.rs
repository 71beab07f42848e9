//! Jellyfin, and Emby, from which it was forked.

mod api;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value, json};
use uuid::Uuid;

use super::links::query;
use super::subtitles::to_web_vtt;
use crate::media::{Format, Found, Http, Item, MediaError, Playback, Provider, Resource, Source};
use crate::settings::Instance;
use api::{Api, Entry, MediaSource, Stream};

const DEFAULT_MAX_KBPS: u64 = 20_000;
const TICKS_PER_MS: u64 = 10_000;
const MAX_SUBTITLES: usize = 64;
const VIDEO_TYPES: [&str; 5] = ["Movie", "Episode", "Video", "MusicVideo", "Trailer"];
const LIBRARIES_WITHOUT_VIDEOS: [&str; 5] = ["audiobooks", "books", "livetv", "music", "photos"];
/// Of a transcode's query: the token, what segments refuse, and subtitles that would be burnt in.
const DROPPED_PARAMETERS: [&str; 5] =
    ["api_key", "ApiKey", "StartTimeTicks", "SubtitleMethod", "SubtitleStreamIndex"];
const ESCAPED_IN_IDS: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_');

pub(super) struct Jellyfin {
    api: Api,
    max_bitrate: u64,
    has_direct_links: bool,
}

impl Jellyfin {
    pub(super) fn new(instance: &Instance) -> Self {
        let api = Api::new(instance);
        Self {
            max_bitrate: 1000 * instance.max_kbps.map_or(DEFAULT_MAX_KBPS, |it| it.get()),
            // Emby gives out nothing without the token.
            has_direct_links: !api.is_emby && instance.direct_links.unwrap_or(true),
            api,
        }
    }

    /// It claims to play no file as it is, so that the answer always says how to get HLS.
    fn playback_request(&self) -> Value {
        json!({
            "MaxStreamingBitrate": self.max_bitrate,
            "DeviceProfile": {
                "MaxStreamingBitrate": self.max_bitrate,
                "DirectPlayProfiles": [],
                "TranscodingProfiles": [{
                    "Type": "Video", "Context": "Streaming", "Protocol": "hls", "Container": "ts",
                    "VideoCodec": "h264", "AudioCodec": "aac", "MaxAudioChannels": "2",
                }],
                "CodecProfiles": [{
                    "Type": "Video", "Codec": "h264",
                    "Conditions": [{
                        "Property": "VideoBitDepth", "Condition": "LessThanEqual", "Value": "8",
                        "IsRequired": false,
                    }],
                }],
                "SubtitleProfiles": [{ "Format": "vtt", "Method": "External" }],
            },
        })
    }

    /// The service would name a new session at each resolve, and start another transcode for it.
    /// Ours follows from the entry, so it is the same each time, and on every server.
    fn transcode_query(&self, source: &Source, media: &MediaSource) -> String {
        let entry = format!("{} {}", source.entry_id.as_deref().unwrap_or(""), source.path);
        let session = Uuid::new_v5(&source.room_id.unwrap_or_default(), entry.as_bytes());
        let session = session.simple().to_string();
        let mut pairs = vec![
            ("MediaSourceId", &*media.id),
            ("DeviceId", "houseroom"),
            ("PlaySessionId", &session),
            ("VideoCodec", "h264"),
            ("AudioCodec", "aac"),
        ];
        // Without this, a seek on Emby lands in the wrong place.
        pairs.extend(self.api.is_emby.then_some(("EnableAutoStreamCopy", "false")));
        let suggested = media.transcoding_url.as_deref().and_then(|url| url.split_once('?'));
        let suggested = suggested.map_or("", |(_, query)| query).as_bytes();
        let suggested = Vec::from_iter(url::form_urlencoded::parse(suggested));
        for (name, value) in &suggested {
            let mut taken = pairs.iter().map(|(name, _)| name).chain(&DROPPED_PARAMETERS);
            if !taken.any(|it| it.eq_ignore_ascii_case(name)) {
                pairs.push((name, value));
            }
        }
        query(&pairs)
    }
}

impl Provider for Jellyfin {
    async fn look_up(&self, source: &Source, http: &Http) -> Result<Found, MediaError> {
        let (title, entries) = if source.path.trim().trim_matches('/').is_empty() {
            ("Libraries".into(), self.api.libraries(http).await?)
        } else {
            let id = item_id(&source.path)?;
            let entry = self.api.item(http, id).await?;
            let item = entry.item().ok_or_else(not_a_video)?;
            if !item.folder {
                return Ok(Found::Video(item));
            }
            let is_sorted = entry.kind != "Playlist";
            let mut children = self.api.children(http, id, is_sorted).await?;
            if matches!(&*entry.kind, "Series" | "Season") {
                // Specials that are shown within a season have the season number 0.
                let place = |number: Option<i64>| number.filter(|it| *it > 0).unwrap_or(i64::MAX);
                children.sort_by_key(|it| {
                    (place(it.parent_index_number), it.index_number.unwrap_or(i64::MAX))
                });
            }
            (item.title, children)
        };
        Ok(Found::Folder { title, items: entries.iter().filter_map(Entry::item).collect() })
    }

    async fn resolve(&self, source: &Source, http: &Http) -> Result<Playback, MediaError> {
        let (api, id) = (&self.api, item_id(&source.path)?);
        let entry = api.item(http, id).await?;
        entry.item().filter(|item| !item.folder).ok_or_else(not_a_video)?;
        let (info, session) = api.playback_info(http, id, &self.playback_request()).await?;
        if let Some(code) = info.error_code {
            let code: String = code.chars().filter(char::is_ascii_alphabetic).take(40).collect();
            return Err(MediaError::Denied(format!("{} will not play that: {code}", api.name())));
        }
        let media = info.media_sources.iter().flatten().next();
        let media = media
            .ok_or_else(|| MediaError::NotFound(format!("{} has no file for that", api.name())))?;

        let resource = |route: &str| api.resource(&session, route);
        let media_id = utf8_percent_encode(&media.id, ESCAPED_IN_IDS).to_string();
        let file = format!(
            "/Videos/{id}/stream.{}?static=true&MediaSourceId={media_id}",
            media.extension()
        );
        let hls = format!("/Videos/{id}/master.m3u8?{}", self.transcode_query(source, media));
        let mut modes = [("hls", Format::Hls, &hls), ("file", Format::File, &file)];
        if media.plays_anywhere() && media.bitrate.is_none_or(|it| it <= self.max_bitrate) {
            modes.reverse();
        }
        let mut playback = Playback::new();
        for (name, format, route) in modes {
            playback = playback.proxied(name, format, resource(route));
        }
        if self.has_direct_links {
            playback = playback.direct("file", Format::File, Resource::url(api.url(&file)));
        }
        let subtitles = media.streams("Subtitle").filter(|it| it.is_text_subtitle_stream);
        for Stream { index, language, display_title, .. } in subtitles.take(MAX_SUBTITLES) {
            let route = format!("/Videos/{id}/{media_id}/Subtitles/{index}/Stream.vtt");
            let label = display_title.as_deref().or(language.as_deref()).unwrap_or("Subtitles");
            playback = playback.subtitle(
                label,
                language.as_deref(),
                resource(&route).converted(to_web_vtt),
            );
        }
        if let Some(tag) = entry.image_tags.and_then(|tags| tags.primary) {
            let pairs = query(&[("maxWidth", "640"), ("tag", &tag)]);
            playback = playback.thumbnail(resource(&format!("/Items/{id}/Images/Primary?{pairs}")));
        }
        let duration_ms = ticks_to_ms(media.run_time_ticks.or(entry.run_time_ticks));
        Ok(duration_ms.into_iter().fold(playback, Playback::duration_ms))
    }
}

impl Entry {
    /// `None` for what cannot be played or looked into.
    fn item(&self) -> Option<Item> {
        let name = self.name.as_deref().unwrap_or("Untitled");
        if self.is_folder == Some(true) {
            let holds = self.collection_type.as_deref().unwrap_or_default();
            return (!LIBRARIES_WITHOUT_VIDEOS.contains(&holds))
                .then(|| Item::folder(&self.id, name));
        }
        let title = match (&*self.kind, self.parent_index_number, self.index_number) {
            ("Episode", Some(season), Some(episode)) => format!("S{season:02}E{episode:02} {name}"),
            _ => name.into(),
        };
        // A virtual episode is one that the library knows of, and has no file for.
        (VIDEO_TYPES.contains(&&*self.kind) && self.location_type.as_deref() != Some("Virtual"))
            .then(|| Item::video(&self.id, title).lasting_ms(ticks_to_ms(self.run_time_ticks)))
    }
}

impl MediaSource {
    fn streams(&self, kind: &'static str) -> impl Iterator<Item = &Stream> {
        self.media_streams.iter().filter(move |stream| stream.kind == kind)
    }

    /// A container may be given as a list, such as `mov,mp4,m4a`.
    fn extension(&self) -> &str {
        let mut names = self.container.as_deref().unwrap_or_default().split(',');
        match names.clone().find(|name| *name == "mp4").or(names.next()) {
            Some(name)
                if !name.is_empty()
                    && name != "matroska"
                    && name.chars().all(|it| it.is_ascii_alphanumeric()) =>
            {
                name
            }
            _ => "mkv",
        }
    }

    /// Whether every browser plays the file as it is. Safari does not play Matroska.
    fn plays_anywhere(&self) -> bool {
        let is = |stream: &Stream, codecs: &[&str]| {
            codecs.contains(&stream.codec.as_deref().unwrap_or(""))
        };
        matches!(self.extension(), "mp4" | "m4v")
            && self
                .streams("Video")
                .all(|it| is(it, &["h264"]) && it.bit_depth.is_none_or(|bits| bits <= 8))
            && self.streams("Audio").all(|it| is(it, &["aac", "mp3"]))
    }
}

/// It becomes part of a URL, where anything else could name another endpoint.
fn item_id(path: &str) -> Result<&str, MediaError> {
    let id = path.trim().trim_matches('/');
    if (1..=36).contains(&id.len()) && id.chars().all(|it| it.is_ascii_hexdigit() || it == '-') {
        return Ok(id);
    }
    Err(MediaError::Invalid("the path must be an item's ID, as browsing gives it".into()))
}

fn not_a_video() -> MediaError {
    MediaError::Invalid("that item is not a video".into())
}

fn ticks_to_ms(ticks: Option<i64>) -> Option<u64> {
    Some(u64::try_from(ticks?).ok()? / TICKS_PER_MS).filter(|ms| *ms > 0)
}
