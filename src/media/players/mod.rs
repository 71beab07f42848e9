//! The watch page's player libraries. They are other people's work; `scripts/copy-players` puts them here.

pub(crate) const LICENCES: &str = include_str!("licences.txt");

/// A library, compressed with gzip.
pub(crate) fn library(name: &str) -> Option<&'static [u8]> {
    match name {
        "hls.js" => Some(include_bytes!("hls.min.js.gz")),
        "dash.js" => Some(include_bytes!("dash.mediaplayer.min.js.gz")),
        "mpegts.js" => Some(include_bytes!("mpegts.js.gz")),
        _ => None,
    }
}
