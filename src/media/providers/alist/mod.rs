//! Alist, and its fork OpenList.

mod api;

use futures_util::future::{join, join_all};
use percent_encoding::percent_decode_str;
use url::Url;

use super::links::{absolute, expiring, expiry_ms, optional};
use super::subtitles::to_web_vtt;
use crate::media::{Format, Found, Http, Item, MediaError, Playback, Provider, Resource, Source};
use crate::runtime::wall_ms;
use crate::settings::Instance;
use api::{Api, Entry, Preview, Task};

const VIDEO: u8 = 2;
const AUDIO: u8 = 3;
const MAX_SUBTITLE_FILES: usize = 12;
const MAX_TASKS: usize = 32;
/// How soon a part that could not be had is asked for again.
const RETRY_MS: u64 = 60_000;
/// Some drives put the key to the whole account in a link.
const CREDENTIAL_PARAMETERS: [&str; 4] = ["access_token", "api_key", "apikey", "token"];

pub(super) struct Alist {
    api: Api,
    /// Empty, or like `/films`.
    root: String,
    has_direct_links: bool,
}

/// A playback in the making.
struct Draft<'a> {
    alist: &'a Alist,
    playback: Playback,
    /// They come after all proxied modes, which outlast their links.
    direct: Vec<(String, Format, Url)>,
    expiries_ms: Vec<u64>,
}

impl Alist {
    pub(super) fn new(instance: &Instance) -> Self {
        let names = instance.root.iter().flat_map(|root| root.split('/'));
        Self {
            api: Api::new(instance),
            root: names.filter(|name| !name.is_empty()).flat_map(|name| ["/", name]).collect(),
            has_direct_links: instance.direct_links.unwrap_or(true),
        }
    }

    /// Alist's own name for a cleaned path.
    fn within_root(&self, path: &str) -> String {
        if self.root.is_empty() && path.is_empty() { "/".into() } else { self.root.clone() + path }
    }

    /// If a link to the file at `path` leads to Alist itself, the same at the address that we know
    /// it by. Alist writes its public address there, which this server may be unable to reach.
    fn own_link(&self, url: &Url, path: &str) -> Option<String> {
        let start = ["/p/", "/d/"].iter().filter_map(|it| url.path().find(it)).min()?;
        let route = &url.path()[start..];
        let is_own = percent_decode_str(route).decode_utf8_lossy().ends_with(path);
        is_own.then(|| format!("{}{route}?{}", self.api.base, url.query().unwrap_or_default()))
    }
}

impl Provider for Alist {
    async fn look_up(&self, source: &Source, http: &Http) -> Result<Found, MediaError> {
        let path = clean(&source.path)?;
        let (full_path, name) = (self.within_root(&path), path.rsplit('/').next().unwrap_or(""));
        if !path.is_empty() {
            let entry = self.api.get(http, &full_path).await?;
            if !entry.is_dir {
                return entry.playable().map(|_| Found::Video(Item::video(&path, name)));
            }
        }
        let mut entries = self.api.list(http, &full_path).await?;
        entries.retain(|it| is_name(&it.name) && (it.is_dir || it.playable().is_ok()));
        entries.sort_by(|a, b| {
            let by_name =
                || alphanumeric_sort::compare_str(a.name.to_lowercase(), b.name.to_lowercase());
            b.is_dir.cmp(&a.is_dir).then_with(by_name)
        });
        let item = |Entry { name, is_dir, .. }| {
            let path = format!("{path}/{name}");
            if is_dir { Item::folder(path, name) } else { Item::video(path, name) }
        };
        let title = if name.is_empty() { "Files" } else { name };
        Ok(Found::Folder { title: title.into(), items: entries.into_iter().map(item).collect() })
    }

    async fn resolve(&self, source: &Source, http: &Http) -> Result<Playback, MediaError> {
        let path = self.within_root(&clean(&source.path)?);
        let file = self.api.get(http, &path).await?;
        let format = file.playable()?;
        let mut draft = Draft {
            alist: self,
            playback: Playback::new(),
            direct: Vec::new(),
            expiries_ms: Vec::new(),
        };
        draft.add_mode("file", format, &file.raw_url, &path)?;

        let folder = path.rsplit_once('/').map_or("", |(folder, _)| folder);
        let subtitles = file.subtitle_files().into_iter().map(|(name, tag)| async move {
            let path = format!("{folder}/{name}");
            (self.api.get(http, &path).await, path, tag)
        });
        let subtitles = join_all(Vec::from_iter(subtitles));
        let preview = async {
            match file.kind {
                VIDEO => self.api.preview(http, &path).await,
                _ => Ok(Preview::default()),
            }
        };
        let (subtitles, preview) = join(subtitles, preview).await;
        for (entry, path, tag) in subtitles {
            let added = entry.and_then(|entry| draft.add_subtitle(&tag, &entry.raw_url, &path));
            draft.do_without("subtitles", added);
        }
        let added = preview.and_then(|preview| draft.add_preview(preview, &path));
        draft.do_without("transcodes", added);
        if !file.thumb.is_empty()
            && let Some((picture, _)) = optional("thumbnail", draft.resource(&file.thumb, &path))
        {
            draft.change(|it| it.thumbnail(picture));
        }
        Ok(draft.finish())
    }
}

impl Draft<'_> {
    fn change(&mut self, change: impl FnOnce(Playback) -> Playback) {
        self.playback = change(std::mem::take(&mut self.playback));
    }

    /// Also gives the link if viewers may have it.
    fn resource(&mut self, link: &str, path: &str) -> Result<(Resource, Option<Url>), MediaError> {
        let url = absolute(&self.alist.api.base, link)?;
        self.expiries_ms.extend(expiry_ms(&url));
        Ok(match self.alist.own_link(&url, path) {
            Some(own) if own == url.as_str() => (Resource::url(own), None),
            Some(own) => (Resource::url(own).backup(url), None),
            None => (Resource::url(url.clone()), Some(url).filter(|it| !has_credential(it))),
        })
    }

    fn add_mode(
        &mut self,
        name: &str,
        format: Format,
        link: &str,
        path: &str,
    ) -> Result<(), MediaError> {
        let (resource, direct) = self.resource(link, path)?;
        self.change(|it| it.proxied(name, format, resource));
        let direct = direct.filter(|_| self.alist.has_direct_links);
        self.direct.extend(direct.map(|url| (name.into(), format, url)));
        Ok(())
    }

    /// `tag` is such as `en`, or empty.
    fn add_subtitle(&mut self, tag: &str, link: &str, path: &str) -> Result<(), MediaError> {
        let resource = self.resource(link, path)?.0.converted(to_web_vtt);
        let is_language = |part: &&str| {
            let primary = part.split('-').next().unwrap_or_default();
            (2..=3).contains(&primary.len()) && primary.chars().all(|it| it.is_ascii_alphabetic())
        };
        let label = if tag.is_empty() { "Subtitles" } else { tag };
        self.change(|it| it.subtitle(label, tag.split('.').find(is_language), resource));
        Ok(())
    }

    fn add_preview(&mut self, preview: Preview, path: &str) -> Result<(), MediaError> {
        let finished = |tasks: Option<Vec<Task>>| {
            let tasks = tasks.into_iter().flatten().take(MAX_TASKS);
            Vec::from_iter(tasks.filter(|it| it.status == "finished" && !it.url.is_empty()))
        };
        let mut videos = finished(preview.videos);
        videos.sort_by_key(|task| std::cmp::Reverse(task.template_height));
        for Task { template_id, url, .. } in videos {
            let id: String =
                template_id.chars().filter(char::is_ascii_alphanumeric).take(32).collect();
            self.add_mode(&format!("hls_{}", id.to_lowercase()), Format::Hls, &url, path)?;
        }
        for Task { language, url, .. } in finished(preview.subtitles) {
            self.add_subtitle(&language, &url, path)?;
        }
        if let Some(seconds) = preview.meta.and_then(|it| it.duration).filter(|it| *it >= 0.001) {
            self.change(|it| it.duration_ms((seconds * 1000.0).round() as u64));
        }
        Ok(())
    }

    fn do_without(&mut self, part: &str, outcome: Result<(), MediaError>) {
        if optional(part, outcome).is_none() {
            self.expiries_ms.push(wall_ms() + RETRY_MS);
        }
    }

    fn finish(self) -> Playback {
        let add = |it: Playback, (name, format, url): (String, Format, Url)| {
            it.direct(&name, format, Resource::url(url))
        };
        expiring(self.direct.into_iter().fold(self.playback, add), self.expiries_ms)
    }
}

impl Entry {
    fn playable(&self) -> Result<Format, MediaError> {
        let name = self.name.to_lowercase();
        // A playlist's links would lack their signatures, and could lead out of the root.
        if self.is_dir || ![VIDEO, AUDIO].contains(&self.kind) || name.ends_with(".m3u8") {
            return Err(MediaError::Invalid("that is not a video or sound file".into()));
        }
        Ok(if name.ends_with(".flv") { Format::Flv } else { Format::File })
    }

    /// The name of each, and what stands between the video's stem and the extension.
    fn subtitle_files(&self) -> Vec<(String, String)> {
        let stem = self.name.rsplit_once('.').map_or(&*self.name, |(stem, _)| stem);
        let tagged = |entry: &Entry| {
            let rest = entry.name.strip_prefix(stem)?.strip_prefix('.')?;
            let (tag, extension) = rest.rsplit_once('.').unwrap_or(("", rest));
            let is_subtitle = ["srt", "ass", "ssa", "vtt"].contains(&&*extension.to_lowercase());
            // `ep1.5.srt` belongs to another episode.
            let is_ours = !tag.starts_with(|it: char| it.is_ascii_digit());
            (is_subtitle && is_ours && !entry.is_dir && is_name(&entry.name))
                .then(|| (entry.name.clone(), tag.to_owned()))
        };
        let mut files = Vec::from_iter(self.related.iter().flatten().filter_map(tagged));
        // Their places are in URLs that viewers hold.
        files.sort();
        files.truncate(MAX_SUBTITLE_FILES);
        files
    }
}

fn has_credential(url: &Url) -> bool {
    let mut names = url.query_pairs().map(|(name, _)| name.to_ascii_lowercase());
    url.authority().contains('@') || names.any(|name| CREDENTIAL_PARAMETERS.contains(&&*name))
}

/// Alist takes a backslash for a slash.
fn is_name(name: &str) -> bool {
    !matches!(name.trim(), "" | "." | "..")
        && !name.contains(|it: char| it.is_control() || "/\\".contains(it))
}

/// A user's path as `/a/b`, or empty for the top.
fn clean(path: &str) -> Result<String, MediaError> {
    let names = || path.split('/').filter(|name| !name.is_empty());
    if !names().all(is_name) {
        return Err(MediaError::Invalid(
            "a path cannot have `.`, `..`, a backslash or a control character in it".into(),
        ));
    }
    Ok(names().flat_map(|name| ["/", name]).collect())
}

#[cfg(any(test, feature = "internals"))]
pub(super) fn exercise(path: &str) {
    if let Ok(path) = clean(path) {
        assert!(path.split(['/', '\\']).all(|name| name != ".."), "a path stays within the root");
    }
}
