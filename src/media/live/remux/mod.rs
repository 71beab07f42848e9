//! Turns the tags of one source after another into one FLV stream and one HLS playlist, without I/O.

mod aac;
mod backlog;
mod bits;
mod clock;
mod h264;
mod packet;
mod segments;
#[cfg(test)]
mod tests;
mod ts;

use bytes::Bytes;

use super::amf::{self, Amf};
use super::fault::Fault;
use super::flv::{self, Tag};
use crate::kinds::watch::{AudioInfo, VideoInfo};
use aac::Aac;
use backlog::Backlog;
use clock::{Clock, Track};
use h264::H264;
use packet::{AAC_ID, H264_ID, Packet};
use segments::Segments;
use ts::Frame;

/// A player must be told of all tracks at once, so the first viewers wait this long for a second one.
const TRACK_WAIT_MS: u64 = 1000;
/// How often a viewer can begin in a stream without video.
const AUDIO_START_INTERVAL_MS: u64 = 500;
/// By track.
const TAG_KINDS: [u8; 2] = [flv::VIDEO, flv::AUDIO];

pub(super) struct Remuxer {
    pub(super) backlog: Backlog,
    pub(super) segments: Segments,
    /// Off on a server that only passes FLV on.
    makes_segments: bool,
    clock: Clock,
    source: Source,
}

/// What is known of the current source.
#[derive(Default)]
struct Source {
    video: Option<H264>,
    audio: Option<Aac>,
    /// By track: the tag with its codec's header, and whether viewers have had that.
    configs: [Option<(Bytes, bool)>; 2],
    has_video: bool,
    /// The times of the first frame that a viewer can begin with, and of the latest such.
    starts_ms: Option<(u64, u64)>,
    has_all_tracks: bool,
}

impl Remuxer {
    pub(super) fn new(segment_ms: u64, max_bytes: usize) -> Self {
        Self {
            backlog: Backlog::new(max_bytes / 3),
            segments: Segments::new(segment_ms, max_bytes / 3 * 2),
            makes_segments: true,
            clock: Clock::default(),
            source: Source::default(),
        }
    }

    pub(super) fn make_segments(&mut self, is_on: bool) {
        self.makes_segments = is_on;
    }

    /// The source has gone. Another may follow.
    pub(super) fn interrupt(&mut self, now_ms: u64) {
        self.await_start(now_ms);
        self.clock.detach();
        self.source = Source::default();
    }

    fn await_start(&mut self, now_ms: u64) {
        self.backlog.mark_start(None, now_ms);
        self.segments.interrupt();
        (self.source.starts_ms, self.source.has_all_tracks) = (None, false);
    }

    pub(super) fn push(&mut self, tag: &Tag, now_ms: u64) -> Result<(), Fault> {
        let packet = Packet::of(tag)?;
        let is_video = matches!(
            packet,
            Packet::VideoAhead
                | Packet::Config(Track::Video, _)
                | Packet::Frame { track: Track::Video, .. }
        );
        if is_video && !std::mem::replace(&mut self.source.has_video, true) {
            self.await_start(now_ms);
        }
        match packet {
            Packet::Config(track, config) => {
                self.source.configure(track, config)?;
                self.source.configs[track as usize] =
                    Some((Bytes::copy_from_slice(&tag.body), false));
            }
            Packet::Frame { track, is_key, delay_ms, bytes } => {
                let is_key = is_key && (track == Track::Video || !self.source.has_video);
                if self.source.configs[track as usize].is_some() && (is_key || self.is_playing()) {
                    let time_ms = self.clock.place(track, tag.time_ms);
                    let is_start = is_key && self.source.starts_at(time_ms);
                    let bytes =
                        self.makes_segments.then(|| self.source.for_ts(track, bytes, is_key));
                    if let Some(bytes) = bytes.flatten() {
                        self.segments.push(&Frame { track, time_ms, delay_ms, is_start, bytes });
                    }
                    self.push_flv(tag, track, time_ms, is_start, now_ms);
                }
            }
            Packet::VideoAhead | Packet::Other => {}
        }
        Ok(())
    }

    fn push_flv(&mut self, tag: &Tag, track: Track, time_ms: u64, is_start: bool, now_ms: u64) {
        let source = &mut self.source;
        if let Some((config, is_sent @ false)) = &mut source.configs[track as usize] {
            self.backlog.push(tag.kind, time_ms, config, now_ms);
            *is_sent = true;
        }
        if is_start {
            self.backlog.mark_start(Some(source.config_tags(time_ms)), now_ms);
        }
        self.backlog.push(tag.kind, time_ms, &tag.body, now_ms);
        source.has_all_tracks |= source.configs.iter().all(Option::is_some)
            || source.starts_ms.is_some_and(|(first_ms, _)| time_ms >= first_ms + TRACK_WAIT_MS);
    }

    /// What to send an FLV viewer next, and the number of the batch after that. A new viewer has none.
    pub(super) fn flv_from(&self, batch: Option<u64>) -> Option<(Bytes, u64)> {
        batch.map_or_else(
            || self.opening(),
            |number| Some((self.backlog.batch(number)?, number + 1)),
        )
    }

    fn opening(&self) -> Option<(Bytes, u64)> {
        let (number, configs) = self.backlog.start().filter(|_| self.source.has_all_tracks)?;
        let (video, audio) = (self.video(), self.audio());
        // The source's own metadata may name it, so viewers get ours.
        let fields = [
            ("videocodecid", video.map(|_| H264_ID.into())),
            ("width", video.and_then(|it| it.width)),
            ("height", video.and_then(|it| it.height)),
            ("audiocodecid", audio.map(|_| AAC_ID.into())),
        ];
        let fields = fields.into_iter().filter_map(|(name, value)| Some((name, value?.into())));
        let metadata = amf::encode(&["onMetaData".into(), Amf::object(fields)]);
        let mut bytes = flv::file_header(video.is_some(), audio.is_some()).to_vec();
        flv::write_tag(&mut bytes, flv::SCRIPT, 0, &metadata);
        bytes.extend(configs);
        Some((bytes.into(), *number))
    }

    /// Whether the source has sent a frame that a viewer can begin with.
    pub(super) fn is_playing(&self) -> bool {
        self.source.starts_ms.is_some()
    }

    pub(super) fn video(&self) -> Option<&VideoInfo> {
        self.source.video.as_ref().map(|it| &it.info)
    }

    pub(super) fn audio(&self) -> Option<&AudioInfo> {
        self.source.audio.as_ref().map(|it| &it.info)
    }

    pub(super) fn bytes(&self) -> usize {
        self.backlog.bytes() + self.segments.bytes()
    }
}

impl Source {
    fn configure(&mut self, track: Track, config: &[u8]) -> Result<(), Fault> {
        match track {
            Track::Video => {
                let unreadable = Fault::Malformed("the H.264 header cannot be read");
                self.video = Some(H264::parse(config).ok_or(unreadable)?);
            }
            Track::Audio => {
                let unusual = Fault::AudioCodec("in a profile or layout that HLS cannot carry");
                self.audio = Some(Aac::parse(config).ok_or(unusual)?);
            }
        }
        Ok(())
    }

    /// Notes a frame that needs no earlier one. Gives whether new viewers should begin with it.
    fn starts_at(&mut self, time_ms: u64) -> bool {
        let is_due = |(_, latest_ms)| time_ms >= latest_ms + AUDIO_START_INTERVAL_MS;
        let is_start = self.has_video || self.starts_ms.is_none_or(is_due);
        if is_start {
            self.starts_ms =
                Some((self.starts_ms.map_or(time_ms, |(first_ms, _)| first_ms), time_ms));
        }
        is_start
    }

    fn for_ts(&self, track: Track, frame: &[u8], is_key: bool) -> Option<Vec<u8>> {
        match track {
            Track::Video => Some(self.video.as_ref()?.annex_b(frame, is_key)),
            Track::Audio => self.audio.as_ref()?.adts(frame),
        }
    }

    fn config_tags(&self, time_ms: u64) -> Vec<u8> {
        let mut tags = Vec::new();
        for (kind, config) in TAG_KINDS.into_iter().zip(&self.configs) {
            config.iter().for_each(|(body, _)| flv::write_tag(&mut tags, kind, time_ms, body));
        }
        tags
    }
}
