//! Why a stream stopped arriving.

use crate::media::MediaError;

/// Viewers see the text and it is logged, so it holds no URL and no key.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum Fault {
    #[error("the other side does not speak RTMP")]
    NotRtmp,
    #[error("the source is not an FLV stream")]
    NotFlv,
    #[error("the stream is malformed: {0}")]
    Malformed(&'static str),
    #[error("a message has over {0} bytes")]
    TooLarge(usize),
    #[error("more than {0} chunk streams are in use")]
    TooManyChunkStreams(usize),
    #[error("a command is nested more than {0} deep")]
    TooDeep(usize),
    #[error("this port only takes streams in; play them over HTTP")]
    NoPlaying,
    #[error("the video is {0}, and only H.264 plays")]
    VideoCodec(&'static str),
    #[error("the sound is {0}, and only AAC plays")]
    AudioCodec(&'static str),
    #[error(
        "the stream is Enhanced RTMP, as for HEVC, AV1 or several tracks; send plain H.264 and AAC"
    )]
    Enhanced,
    #[error("the stream has over {0} kbit/s, which is `media.live_kbps`")]
    TooFast(u64),
    #[error("no data has arrived for too long")]
    Silent,
    #[error("the source refused to play the stream: {0}")]
    Refused(String),
    #[error("the stream has stopped")]
    Ended,
    #[error("the connection failed: {0}")]
    Broken(std::io::ErrorKind),
    #[error("the key was revoked, or another publisher has taken over")]
    Cut,
    #[error(transparent)]
    Source(#[from] MediaError),
}
