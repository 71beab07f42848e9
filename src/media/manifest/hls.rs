//! HLS, line by line, so that a tag that is not known passes as it is.

use url::Url;

use super::rewritten::{Link, Manifest, Target, Targets};
use super::values::{absolute, digest, malformed, whole_ms};
use crate::media::resource::media_extension;
use crate::media::{Format, MediaError};

/// The `URI` of these tags is a playlist.
const PLAYLIST_TAGS: [&str; 4] = [
    "#EXT-X-MEDIA",
    "#EXT-X-I-FRAME-STREAM-INF",
    "#EXT-X-IMAGE-STREAM-INF",
    "#EXT-X-RENDITION-REPORT",
];
/// These have URLs in forms of their own, or lead to documents that do, and a player can do without.
const DROPPED: [&str; 4] =
    ["-PREFETCH:", "#EXT-X-CONTENT-STEERING", "#EXT-X-SESSION-DATA", "X-ASSET-LIST="];

struct Rewriter<'a> {
    base: Option<Url>,
    name: &'a str,
    targets: Targets,
    children: Vec<String>,
    is_live: bool,
    /// For segments whose own extension says nothing, or lies.
    extension: &'static str,
    /// The number of the next segment.
    sequence: u64,
    /// The last segment's link, and what became of it.
    previous: Option<(&'a str, String)>,
}

pub(super) fn rewrite(
    text: &str,
    base: Option<Url>,
    name: &str,
    targets: Targets,
) -> Result<Manifest, MediaError> {
    if !text.starts_with("#EXTM3U") {
        return Err(malformed("it does not start with #EXTM3U"));
    }
    let lines = || text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty());
    let has = |tag: &str| lines().any(|line| line.starts_with(tag));
    if has("#EXT-X-DEFINE") {
        return Err(malformed("its links have variables (EXT-X-DEFINE)"));
    }
    let is_master = has("#EXT-X-STREAM-INF");
    let is_live = !is_master && !has("#EXT-X-ENDLIST") && !has("#EXT-X-PLAYLIST-TYPE:VOD");
    let extension = if has("#EXT-X-MAP") { "mp4" } else { "ts" };
    let mut rewriter = Rewriter {
        base,
        name,
        targets,
        children: Vec::new(),
        is_live,
        extension,
        sequence: 0,
        previous: None,
    };
    let (mut rewritten, mut seconds, mut first_variant) = (String::new(), 0.0, None);
    for line in lines() {
        let (tag, value) = line.split_once(':').unwrap_or((line, ""));
        let line = match tag {
            _ if !line.starts_with('#') && is_master => {
                let variant = rewriter.other_link(line, Format::Hls)?;
                first_variant.get_or_insert_with(|| variant.clone());
                variant
            }
            _ if !line.starts_with('#') => rewriter.segment(line)?,
            // A comment may well repeat a URL.
            _ if !line.starts_with("#EXT") || DROPPED.iter().any(|it| line.contains(it)) => {
                continue;
            }
            "#EXTINF" => {
                seconds += value
                    .split(',')
                    .next()
                    .and_then(|it| it.trim().parse().ok())
                    .unwrap_or(f64::NAN);
                line.into()
            }
            "#EXT-X-MEDIA-SEQUENCE" => {
                rewriter.sequence = value
                    .trim()
                    .parse()
                    .map_err(|_| malformed("its media sequence is no number"))?;
                line.into()
            }
            // Viewers share one copy, so nobody's request is held back until the next part is there.
            "#EXT-X-SERVER-CONTROL" => line.replace("CAN-BLOCK-RELOAD=YES", "CAN-BLOCK-RELOAD=NO"),
            _ => rewriter.attributes(tag, line)?,
        };
        rewritten.extend([&line, "\n"]);
    }
    Ok(Manifest {
        text: rewritten.into(),
        content_type: "application/vnd.apple.mpegurl",
        is_live,
        duration_ms: whole_ms(seconds).filter(|_| !is_live),
        first_variant,
        children: rewriter.children,
        targets: rewriter.targets,
    })
}

impl<'a> Rewriter<'a> {
    fn segment(&mut self, link: &'a str) -> Result<String, MediaError> {
        let step = format!("s{}", self.sequence);
        self.sequence = self.sequence.wrapping_add(1);
        // Byte ranges without an offset go on where the last one ended, in what must be the same URL.
        if let Some((_, same)) = self.previous.as_ref().filter(|it| it.0 == link && !self.is_live) {
            return Ok(same.clone());
        }
        let relative = self.link(&step, link, Format::File)?;
        self.previous = Some((link, relative.clone()));
        Ok(relative)
    }

    fn attributes(&mut self, tag: &str, mut rest: &str) -> Result<String, MediaError> {
        let mut line = String::new();
        while let Some((before, after)) = rest.split_once("URI=") {
            let (link, after) = match after.strip_prefix('"') {
                Some(quoted) => {
                    quoted.split_once('"').ok_or_else(|| malformed("a URI has no closing quote"))?
                }
                None => after.split_at(after.find(',').unwrap_or(after.len())),
            };
            let is_playlist = PLAYLIST_TAGS.contains(&tag) || before.ends_with("X-ASSET-");
            let format = if is_playlist { Format::Hls } else { Format::File };
            line.extend([before, "URI=\"", &self.other_link(link, format)?, "\""]);
            rest = after;
        }
        Ok(line + rest)
    }

    fn other_link(&mut self, link: &str, format: Format) -> Result<String, MediaError> {
        let name = if self.is_live { digest(link) } else { self.children.len().to_string() };
        self.link(&format!("t{name}"), link, format)
    }

    fn link(&mut self, step: &str, link: &str, format: Format) -> Result<String, MediaError> {
        if link.split_once(':').is_some_and(|(scheme, _)| matches!(scheme, "data" | "skd")) {
            return Ok(link.into());
        }
        let url = absolute(self.base.as_ref(), link)?;
        let extension = match format {
            Format::Hls => "m3u8",
            _ => media_extension(url.path()).unwrap_or(self.extension),
        };
        self.targets.add(step, Target::Link(Link { urls: vec![url.into()], format }))?;
        let relative = format!("{}/{step}.{extension}", self.name);
        self.children.push(relative.clone());
        Ok(relative)
    }
}
