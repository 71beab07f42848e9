//! FLV, whose tags are also what RTMP carries.

use bytes::{Buf, Bytes, BytesMut};

use super::cursor::Cursor;
use super::fault::Fault;

pub(super) const AUDIO: u8 = 8;
pub(super) const VIDEO: u8 = 9;
pub(super) const SCRIPT: u8 = 18;
/// Several times a keyframe of 4K video.
pub(super) const MAX_TAG_BYTES: usize = 4 << 20;
const FILE_HEADER_BYTES: usize = 13;
const TAG_HEADER_BYTES: usize = 11;

/// An FLV tag, or an RTMP message.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Tag {
    pub(super) kind: u8,
    pub(super) time_ms: u32,
    pub(super) body: Bytes,
}

/// Turns a connection's bytes into tags.
pub(crate) trait Decoder: Send {
    fn receive(&mut self, bytes: &[u8]);

    /// `None` until more has been received.
    fn next_tag(&mut self) -> Result<Option<Tag>, Fault>;

    /// What must be sent to the other side.
    fn take_output(&mut self) -> Vec<u8>;
}

pub(super) fn file_header(has_video: bool, has_audio: bool) -> [u8; FILE_HEADER_BYTES] {
    let flags = u8::from(has_audio) << 2 | u8::from(has_video);
    [b'F', b'L', b'V', 1, flags, 0, 0, 0, 9, 0, 0, 0, 0]
}

/// Time wraps after 49 days, as it does in RTMP.
pub(super) fn write_tag(out: &mut Vec<u8>, kind: u8, time_ms: u64, body: &[u8]) {
    let [high, time @ ..] = (time_ms as u32).to_be_bytes();
    out.push(kind);
    out.extend(&(body.len() as u32).to_be_bytes()[1..]);
    out.extend(time);
    out.extend([high, 0, 0, 0]);
    out.extend_from_slice(body);
    out.extend(((TAG_HEADER_BYTES + body.len()) as u32).to_be_bytes());
}

/// Takes the first tag off `input`, if all of it is there.
pub(super) fn split_tag(input: &mut impl Buf) -> Result<Option<Tag>, Fault> {
    let mut bytes = Cursor(input.chunk());
    let (Some(kind), Some(length), Some(time), Some(_)) =
        (bytes.byte(), bytes.number(3), bytes.number(4), bytes.take(3))
    else {
        return Ok(None);
    };
    if length as usize > MAX_TAG_BYTES {
        return Err(Fault::TooLarge(MAX_TAG_BYTES));
    }
    let (Some(body), Some(_)) = (bytes.take(length as usize), bytes.take(4)) else {
        return Ok(None);
    };
    let tag = Tag { kind, time_ms: time.rotate_right(8), body: Bytes::copy_from_slice(body) };
    input.advance(TAG_HEADER_BYTES + tag.body.len() + 4);
    Ok(Some(tag))
}

#[derive(Default)]
pub(super) struct FlvReader {
    input: BytesMut,
    is_past_header: bool,
}

impl Decoder for FlvReader {
    fn receive(&mut self, bytes: &[u8]) {
        self.input.extend_from_slice(bytes);
    }

    fn next_tag(&mut self) -> Result<Option<Tag>, Fault> {
        if !self.is_past_header {
            match self.input.get(..FILE_HEADER_BYTES) {
                None => return Ok(None),
                Some([b'F', b'L', b'V', 1, _, 0, 0, 0, 9, ..]) => self.is_past_header = true,
                Some(_) => return Err(Fault::NotFlv),
            }
            self.input.advance(FILE_HEADER_BYTES);
        }
        split_tag(&mut self.input)
    }

    fn take_output(&mut self) -> Vec<u8> {
        Vec::new()
    }
}
