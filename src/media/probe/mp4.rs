//! The duration of an MP4 or QuickTime file.

use super::container::{Verdict, Window, number};

/// One in this many of a file's bytes may follow its last fragment, as an index of them does.
const TRAILER_SHARE: u64 = 100;

struct Mp4Box<'a> {
    name: &'a [u8],
    /// With its header.
    size: u64,
    /// As much of it as there is.
    body: &'a [u8],
    is_whole: bool,
}

pub(super) fn recognises(start: &[u8]) -> bool {
    matches!(start.get(4..8), Some(b"ftyp" | b"moov" | b"mdat" | b"wide" | b"free"))
}

pub(super) fn inspect(window: Window) -> Verdict {
    let mut at = 0;
    while let Some(found) = read_box(window.from(at)) {
        let end = at.saturating_add(found.size);
        let seconds = match found.name {
            b"moov" | b"sidx" if !found.is_whole && at > 0 => break,
            b"moov" => of_movie(found.body),
            b"sidx" => of_index(found.body, window.offset.saturating_add(end), window.file_size),
            b"moof" => return Verdict::Unknown,
            _ => None,
        };
        if let Some(seconds) = seconds {
            return Verdict::Seconds(seconds);
        }
        at = end;
    }
    window.read_at(at)
}

fn read_box(bytes: &[u8]) -> Option<Mp4Box<'_>> {
    let (size, header) = match number(bytes, 0, 4)? {
        0 => (u64::MAX, 8),
        1 => (number(bytes, 8, 8)?, 16),
        size => (size, 8),
    };
    let end = usize::try_from(size).unwrap_or(usize::MAX);
    let body = bytes.get(header..end.min(bytes.len()))?;
    Some(Mp4Box { name: bytes.get(4..8)?, size, body, is_whole: end <= bytes.len() })
}

fn child<'a>(mut body: &'a [u8], name: &[u8]) -> Option<&'a [u8]> {
    loop {
        let found = read_box(body)?;
        if found.name == name {
            return Some(found.body);
        }
        body = body.get(usize::try_from(found.size).ok()?..)?;
    }
}

/// The width of a box's times, which its version decides.
fn width(body: &[u8]) -> usize {
    if body.first() == Some(&0) { 4 } else { 8 }
}

fn of_movie(body: &[u8]) -> Option<f64> {
    let header = child(body, b"mvhd")?;
    let timescale = number(header, 4 + 2 * width(header), 4)?;
    // In a fragmented file, the header counts only what comes before the fragments.
    let (body, at) = match child(body, b"mvex") {
        Some(fragments) => (child(fragments, b"mehd")?, 4),
        None => (header, 8 + 2 * width(header)),
    };
    let unknown = u64::MAX >> (64 - 8 * width(body));
    let duration = number(body, at, width(body)).filter(|it| *it > 0 && *it != unknown)?;
    Some(duration as f64 / timescale as f64)
}

/// An index counts only if it reaches the end of the file, since each fragment may have its own.
fn of_index(body: &[u8], end: u64, file_size: Option<u64>) -> Option<f64> {
    let (timescale, width, file_size) = (number(body, 8, 4)?, width(body), file_size?);
    let mut reach = end.saturating_add(number(body, 12 + width, width)?);
    let (count, mut duration) = (number(body, 14 + 2 * width, 2)?, 0);
    for at in (16 + 2 * width..).step_by(12).take(count as usize) {
        reach = reach.saturating_add(number(body, at, 4)? & 0x7fff_ffff);
        duration += number(body, at + 4, 4)?;
    }
    (reach >= file_size - file_size / TRAILER_SHARE).then(|| duration as f64 / timescale as f64)
}
