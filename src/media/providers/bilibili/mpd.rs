//! Writes the DASH manifest that Bilibili does not supply.

use quick_xml::escape::escape;
use serde_json::Value;
use url::Url;

use super::api::changed;
use crate::media::MediaError;
use crate::media::providers::links::absolute;

const MAX_TRACKS: usize = 32;
const MAX_URLS: usize = 4;

/// A key comes in camel case, in snake case, or in both at once.
fn either<'a>(object: &'a Value, camel: &str, snake: &str) -> &'a Value {
    if object[camel].is_null() { &object[snake] } else { &object[camel] }
}

/// The link to a track or a file, and then its backups.
pub(super) fn urls_of(base: &str, track: &Value) -> Result<Vec<Url>, MediaError> {
    let first = track.get("url").unwrap_or(either(track, "baseUrl", "base_url"));
    let backups = either(track, "backupUrl", "backup_url").as_array().into_iter().flatten();
    let links = [first].into_iter().chain(backups).take(MAX_URLS);
    links.map(|link| absolute(base, link.as_str().unwrap_or_default())).collect()
}

/// Also gives the links that are in it.
pub(super) fn write(
    base: &str,
    dash: &Value,
    duration_ms: u64,
) -> Result<(String, Vec<Url>), MediaError> {
    let mut mpd = format!(
        r#"<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" profiles="urn:mpeg:dash:profile:isoff-on-demand:2011" type="static" minBufferTime="PT1.5S" mediaPresentationDuration="PT{}.{:03}S"><Period>"#,
        duration_ms / 1000,
        duration_ms % 1000
    );
    let mut links = Vec::new();
    for (kind, preferred) in [("video", "avc1"), ("audio", "mp4a")] {
        let mut tracks =
            Vec::from_iter(dash[kind].as_array().into_iter().flatten().take(MAX_TRACKS));
        // Every browser has these codecs, and a player that is given the choice may pick another.
        if tracks.iter().any(|track| codec_of(track) == preferred) {
            tracks.retain(|track| codec_of(track) == preferred);
        }
        // A proxy URL names a track by its place, which must be the same at the next resolve.
        tracks.sort_by_key(|track| (codec_of(track), track["id"].as_u64()));
        for set in tracks.chunk_by(|a, b| codec_of(a) == codec_of(b)) {
            mpd += &format!(r#"<AdaptationSet contentType="{kind}" mimeType="{kind}/mp4">"#);
            for track in set {
                let urls = urls_of(base, track)?;
                mpd +=
                    &representation(track, &urls).ok_or_else(|| changed(format!("dash.{kind}")))?;
                links.extend(urls);
            }
            mpd += "</AdaptationSet>";
        }
    }
    if links.is_empty() {
        return Err(changed("dash"));
    }
    Ok((mpd + "</Period></MPD>", links))
}

fn codec_of(track: &Value) -> &str {
    track["codecs"].as_str().and_then(|codecs| codecs.split('.').next()).unwrap_or_default()
}

fn representation(track: &Value, urls: &[Url]) -> Option<String> {
    let segments = either(track, "SegmentBase", "segment_base");
    let start = escape(either(segments, "Initialization", "initialization").as_str()?);
    let index = escape(either(segments, "indexRange", "index_range").as_str()?);
    let (id, bandwidth) = (track["id"].as_u64()?, track["bandwidth"].as_u64()?);
    let (codec, codecs) = (escape(codec_of(track)), escape(track["codecs"].as_str()?));
    let size =
        track["width"].as_u64().zip(track["height"].as_u64()).filter(|(width, _)| *width > 0);
    let size = size
        .map_or(String::new(), |(width, height)| format!(r#" width="{width}" height="{height}""#));
    let bases: String =
        urls.iter().map(|url| format!("<BaseURL>{}</BaseURL>", escape(url.as_str()))).collect();
    Some(format!(
        r#"<Representation id="{codec}-{id}" bandwidth="{bandwidth}" codecs="{codecs}"{size}>{bases}<SegmentBase indexRange="{index}"><Initialization range="{start}"/></SegmentBase></Representation>"#
    ))
}
