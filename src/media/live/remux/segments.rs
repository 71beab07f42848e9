//! The last segments of a stream, and their HLS playlist.

use std::collections::VecDeque;

use bytes::Bytes;

use super::clock::{GAP_MS, Track};
use super::ts::{Frame, Muxer, TABLES_BYTES};
use crate::kinds::watch::Position;

const LISTED: usize = 6;
/// A player may still ask for one that has just left the playlist.
const KEPT: usize = 10;

pub(in crate::media::live) struct Segments {
    done: VecDeque<Segment>,
    open: Option<Open>,
    muxer: Muxer,
    /// Those that the current source has sent, in order.
    tracks: Vec<Track>,
    next: Position,
    /// Players must not see it shrink.
    longest_ms: u64,
    target_ms: u64,
    max_bytes: usize,
}

struct Segment {
    position: Position,
    duration_ms: u64,
    bytes: Bytes,
}

struct Open {
    start_ms: u64,
    latest_ms: u64,
    bytes: Vec<u8>,
}

impl Segments {
    pub(super) fn new(target_ms: u64, max_bytes: usize) -> Self {
        Self {
            done: VecDeque::new(),
            open: None,
            muxer: Muxer::default(),
            tracks: Vec::new(),
            next: Position::default(),
            longest_ms: target_ms,
            target_ms,
            max_bytes,
        }
    }

    /// Forgets all, and numbers what follows from `next`.
    pub(in crate::media::live) fn restart(&mut self, next: Position) {
        *self = Self { next, ..Self::new(self.target_ms, self.max_bytes) };
    }

    pub(in crate::media::live) fn next(&self) -> Position {
        self.next
    }

    pub(super) fn push(&mut self, frame: &Frame) {
        // Keyframes that are meant to be a target apart may be a little less.
        let is_due = |open: &Open| frame.time_ms >= open.start_ms + self.target_ms * 9 / 10;
        let is_full = |open: &Open| open.bytes.len() >= self.max_bytes / 4;
        if self.open.as_ref().is_some_and(|it| frame.is_start && is_due(it) || is_full(it)) {
            self.close(frame.time_ms);
        }
        if let Err(index) = self.tracks.binary_search(&frame.track) {
            self.tracks.insert(index, frame.track);
        }
        let open = self.open.get_or_insert_with(|| Open {
            start_ms: frame.time_ms,
            latest_ms: frame.time_ms,
            // The tables are filled in last, as a track may begin late.
            bytes: vec![0; TABLES_BYTES],
        });
        open.latest_ms = open.latest_ms.max(frame.time_ms);
        self.muxer.write(&mut open.bytes, frame, self.tracks[0] == frame.track);
    }

    /// What follows comes from another source.
    pub(super) fn interrupt(&mut self) {
        if let Some(open) = &self.open {
            self.close(open.latest_ms + GAP_MS);
            self.next.discontinuity += 1;
        }
        self.tracks.clear();
    }

    fn close(&mut self, end_ms: u64) {
        let Some(Open { start_ms, mut bytes, .. }) = self.open.take() else { return };
        bytes[..TABLES_BYTES].copy_from_slice(&self.muxer.tables(&self.tracks));
        let duration_ms = end_ms.saturating_sub(start_ms).max(1);
        self.longest_ms = self.longest_ms.max(duration_ms);
        let bytes = bytes.into_boxed_slice().into();
        self.done.push_back(Segment { position: self.next, duration_ms, bytes });
        self.next.sequence += 1;
        while self.done.len() > KEPT || self.done.len() > 1 && self.bytes() > self.max_bytes / 4 * 3
        {
            self.done.pop_front();
        }
    }

    pub(in crate::media::live) fn segment(&self, sequence: u64) -> Option<Bytes> {
        self.done.iter().find(|it| it.position.sequence == sequence).map(|it| it.bytes.clone())
    }

    /// `None` while there is no segment. Each is at `{folder}/{sequence}.ts`.
    pub(in crate::media::live) fn playlist(&self, folder: &str) -> Option<String> {
        let skipped = self.done.len().saturating_sub(LISTED);
        let Position { sequence, mut discontinuity } = self.done.get(skipped)?.position;
        let mut text = format!(
            "#EXTM3U\n#EXT-X-VERSION:3\n#EXT-X-TARGETDURATION:{}\n\
             #EXT-X-MEDIA-SEQUENCE:{sequence}\n#EXT-X-DISCONTINUITY-SEQUENCE:{discontinuity}\n",
            (self.longest_ms + 500) / 1000
        );
        for Segment { position, duration_ms, .. } in self.done.range(skipped..) {
            if std::mem::replace(&mut discontinuity, position.discontinuity) != discontinuity {
                text += "#EXT-X-DISCONTINUITY\n";
            }
            let seconds = *duration_ms as f64 / 1000.0;
            text += &format!("#EXTINF:{seconds:.3},\n{folder}/{}.ts\n", position.sequence);
        }
        Some(text)
    }

    pub(super) fn bytes(&self) -> usize {
        let open = self.open.as_ref().map_or(0, |it| it.bytes.len());
        open + self.done.iter().map(|it| it.bytes.len()).sum::<usize>()
    }
}
