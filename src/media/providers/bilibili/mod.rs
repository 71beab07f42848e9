//! Bilibili's videos, without a login. A refusal is reported, and never worked around.

mod api;
mod mpd;
mod path;

use serde::Deserialize;
use serde_json::Value;
use url::Url;

use super::danmaku;
use super::links::{absolute, expiring, expiry_ms, optional};
use super::subtitles::to_web_vtt;
use crate::media::{Format, Found, Http, Item, MediaError, Playback, Provider, Resource, Source};
use crate::settings::Instance;
use api::{Api, HEADERS, changed};
use path::Named;

/// The CDN refuses a request without a range, or with an open one.
const PIECE_BYTES: u64 = 4 << 20;
const MAX_SUBTITLES: usize = 64;
/// Values of `fnval`.
const AS_DASH: &str = "16";
const AS_FILE: &str = "1";

pub(super) struct Bilibili {
    api: Api,
    has_direct_links: bool,
}

#[derive(Deserialize)]
struct Video {
    bvid: String,
    title: String,
    #[serde(default)]
    pic: String,
    pages: Vec<Page>,
}

#[derive(Deserialize)]
struct Page {
    cid: u64,
    page: u32,
    #[serde(default)]
    part: String,
    #[serde(rename = "duration")]
    seconds: u32,
}

#[derive(Deserialize)]
struct Streams {
    #[serde(rename = "timelength")]
    duration_ms: u64,
    dash: Option<Value>,
    #[serde(rename = "durl")]
    files: Option<Vec<Value>>,
}

impl Bilibili {
    pub(super) fn new(instance: &Instance) -> Self {
        Self { api: Api::new(instance), has_direct_links: instance.direct_links.unwrap_or(true) }
    }

    /// Also gives the number of the page, if the path has one.
    async fn video(&self, http: &Http, path: &str) -> Result<(Video, Option<u32>), MediaError> {
        let named = match path::parse(path)? {
            Named::ShortLink { code } => path::parse(&self.api.expand(http, &code).await?).ok(),
            video => Some(video),
        };
        let Some(Named::Video { id, page }) = named else {
            return Err(MediaError::Invalid(
                "that short link leads to no video on Bilibili".into(),
            ));
        };
        Ok((self.api.get(http, &format!("/x/web-interface/view?{id}")).await?, page))
    }

    async fn streams(
        &self,
        http: &Http,
        ids: [(&str, &str); 2],
        form: &str,
    ) -> Result<Streams, MediaError> {
        self.api.get_signed(http, "/x/player/wbi/playurl", &[ids[0], ids[1], ("fnval", form)]).await
    }

    /// The links to the video as one file.
    fn file(&self, streams: &Streams) -> Result<Vec<Url>, MediaError> {
        match streams.files.as_deref() {
            Some([file]) => mpd::urls_of(&self.api.base, file),
            Some([_, _, ..]) => Err(MediaError::Failed(
                "Bilibili has that video only in several files, which cannot be played as one"
                    .into(),
            )),
            _ => Err(changed("durl")),
        }
    }

    fn with_file(&self, playback: Playback, urls: &[Url]) -> Playback {
        let format = if urls[0].path().ends_with(".flv") { Format::Flv } else { Format::File };
        let file = urls[1..].iter().cloned().fold(Resource::url(urls[0].clone()), Resource::backup);
        let file = with_headers(file).in_pieces(PIECE_BYTES);
        let playback = playback.proxied("file", format, file.clone());
        if self.has_direct_links { playback.direct("file", format, file) } else { playback }
    }

    fn with_subtitles(&self, mut playback: Playback, player: &Value) -> Playback {
        let subtitles = player["subtitle"]["subtitles"].as_array().into_iter().flatten();
        for subtitle in subtitles.take(MAX_SUBTITLES) {
            let link = subtitle["subtitle_url"].as_str().unwrap_or_default();
            if let Some(url) = optional("subtitles", absolute(&self.api.base, link)) {
                let label = subtitle["lan_doc"].as_str().unwrap_or("Subtitles");
                let file = with_headers(Resource::url(url)).converted(to_web_vtt);
                playback = playback.subtitle(label, subtitle["lan"].as_str(), file);
            }
        }
        playback
    }
}

impl Provider for Bilibili {
    async fn look_up(&self, source: &Source, http: &Http) -> Result<Found, MediaError> {
        if source.path.trim().is_empty() {
            return Ok(Found::Folder { title: "Bilibili".into(), items: Vec::new() });
        }
        let (video, number) = self.video(http, &source.path).await?;
        if number.is_some() || video.pages.len() < 2 {
            return Ok(Found::Video(video.item(video.page(number)?)));
        }
        let items = video.pages.iter().map(|page| video.item(page)).collect();
        Ok(Found::Folder { title: video.title, items })
    }

    async fn resolve(&self, source: &Source, http: &Http) -> Result<Playback, MediaError> {
        let (video, number) = self.video(http, &source.path).await?;
        let cid = video.page(number)?.cid.to_string();
        let ids = [("bvid", &*video.bvid), ("cid", &*cid)];
        let streams = self.streams(http, ids, AS_DASH).await?;
        let (mut playback, mut links) = (Playback::new(), Vec::new());
        let file = if let Some(dash) = &streams.dash {
            let manifest;
            (manifest, links) = mpd::write(&self.api.base, dash, streams.duration_ms)?;
            let manifest = with_headers(Resource::text(&manifest)).in_pieces(PIECE_BYTES);
            playback = playback.proxied("dash", Format::Dash, manifest);
            // For players without DASH, such as an iPhone's.
            optional("file", self.streams(http, ids, AS_FILE).await.and_then(|it| self.file(&it)))
        } else {
            Some(self.file(&streams)?)
        };
        if let Some(urls) = file {
            playback = self.with_file(playback, &urls);
            links.extend(urls);
        }
        if let Some(player) =
            optional("subtitles", self.api.get_signed(http, "/x/player/wbi/v2", &ids).await)
        {
            playback = self.with_subtitles(playback, &player);
        }
        if let Some(url) = optional("thumbnail", absolute(&self.api.base, &video.pic)) {
            playback = playback.thumbnail(with_headers(Resource::url(url)));
        }
        if streams.duration_ms > 0 {
            playback = playback.duration_ms(streams.duration_ms);
        }
        let comments = Resource::url(format!("{}/x/v1/dm/list.so?oid={cid}", self.api.base));
        playback = playback.danmaku(with_headers(comments).converted(danmaku::to_json));
        Ok(expiring(playback, links.iter().filter_map(expiry_ms)))
    }
}

impl Video {
    fn page(&self, number: Option<u32>) -> Result<&Page, MediaError> {
        let number = number.unwrap_or(1);
        let page = self.pages.iter().find(|it| it.page == number);
        page.ok_or_else(|| MediaError::NotFound(format!("that video has no page {number}")))
    }

    fn item(&self, Page { page, part, seconds, .. }: &Page) -> Item {
        let title =
            if self.pages.len() > 1 { format!("P{page} {part}") } else { self.title.clone() };
        let duration_ms = (*seconds > 0).then(|| u64::from(*seconds) * 1000);
        Item::video(format!("{}?p={page}", self.bvid), title.trim()).lasting_ms(duration_ms)
    }
}

fn with_headers(resource: Resource) -> Resource {
    HEADERS.iter().fold(resource, |it, (name, value)| it.header(name, *value))
}

#[cfg(any(test, feature = "internals"))]
pub(super) fn exercise(text: &str) {
    if let Ok(Named::Video { id: part, .. } | Named::ShortLink { code: part }) = path::parse(text) {
        assert!(
            part.chars().all(|it| it.is_ascii_alphanumeric() || it == '='),
            "it steers no request"
        );
    }
    if let Ok(dash) = serde_json::from_str(text)
        && let Ok((manifest, _)) = mpd::write("https://api.example", &dash, 1000)
    {
        assert_eq!(manifest.matches("<MPD").count(), 1, "values stay values");
    }
}
