//! What a tag holds.

use super::clock::Track;
use crate::media::live::amf::{self, Amf};
use crate::media::live::fault::Fault;
use crate::media::live::flv::{self, Tag};

pub(super) const H264_ID: u8 = 7;
pub(super) const AAC_ID: u8 = 10;

pub(super) enum Packet<'a> {
    /// Metadata which says that there is video.
    VideoAhead,
    Config(Track, &'a [u8]),
    Frame {
        track: Track,
        is_key: bool,
        delay_ms: i32,
        bytes: &'a [u8],
    },
    Other,
}

impl<'a> Packet<'a> {
    pub(super) fn of(tag: &'a Tag) -> Result<Self, Fault> {
        match (tag.kind, &tag.body[..]) {
            (flv::VIDEO, [first, rest @ ..]) => Self::video(*first, rest),
            (flv::AUDIO, [first, rest @ ..]) => Self::audio(*first, rest),
            (flv::SCRIPT, body) if announces_video(body) => Ok(Self::VideoAhead),
            _ => Ok(Self::Other),
        }
    }

    fn video(first: u8, rest: &'a [u8]) -> Result<Self, Fault> {
        match (first >> 4, first & 0xf, rest) {
            (8.., ..) => Err(Fault::Enhanced),
            // A note to the player.
            (5, ..) => Ok(Self::Other),
            (_, H264_ID, [0, _, _, _, config @ ..]) if !config.is_empty() => {
                Ok(Self::Config(Track::Video, config))
            }
            (kind, H264_ID, [1, a, b, c, bytes @ ..]) if !bytes.is_empty() => {
                let delay_ms = i32::from_be_bytes([*a, *b, *c, 0]) >> 8;
                Ok(Self::Frame { track: Track::Video, is_key: kind == 1, delay_ms, bytes })
            }
            (_, H264_ID, _) => Ok(Self::Other),
            (_, 2, _) => Err(Fault::VideoCodec("Sorenson H.263")),
            (_, 4 | 5, _) => Err(Fault::VideoCodec("VP6")),
            (_, 12, _) => Err(Fault::VideoCodec("HEVC")),
            _ => Err(Fault::VideoCodec("of an unknown kind")),
        }
    }

    fn audio(first: u8, rest: &'a [u8]) -> Result<Self, Fault> {
        match (first >> 4, rest) {
            (AAC_ID, [0, config @ ..]) if !config.is_empty() => {
                Ok(Self::Config(Track::Audio, config))
            }
            (AAC_ID, [1, bytes @ ..]) if !bytes.is_empty() => {
                Ok(Self::Frame { track: Track::Audio, is_key: true, delay_ms: 0, bytes })
            }
            (AAC_ID, _) => Ok(Self::Other),
            (9, _) => Err(Fault::Enhanced),
            (2 | 14, _) => Err(Fault::AudioCodec("MP3")),
            (0 | 1 | 3 | 7 | 8, _) => Err(Fault::AudioCodec("PCM")),
            _ => Err(Fault::AudioCodec("of an unknown kind")),
        }
    }
}

/// Metadata is only a hint, so a stream plays even if it cannot be read.
fn announces_video(body: &[u8]) -> bool {
    let is_codec = |id: &Amf| *id != Amf::Number(0.0) && *id != Amf::Null;
    amf::decode(body).iter().flatten().filter_map(|it| it.field("videocodecid")).any(is_codec)
}
