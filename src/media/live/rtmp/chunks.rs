//! RTMP's chunks, into which messages are cut so that they can interleave.

use std::collections::BTreeMap;

use bytes::{Buf, BytesMut};

use crate::media::live::cursor::Cursor;
use crate::media::live::fault::Fault;
use crate::media::live::flv::Tag;

pub(super) const FIRST_CHUNK_BYTES: usize = 128;
const MAX_CHUNK_STREAMS: usize = 32;
/// In place of a time, it says that one of four bytes follows.
const EXTENDED: u32 = 0xff_ffff;

pub(super) struct ChunkReader {
    pub(super) chunk_bytes: usize,
    pub(super) max_message_bytes: usize,
    streams: BTreeMap<u32, ChunkStream>,
    /// The chunk stream whose chunk is being read, and how many of its bytes are still to come.
    reading: Option<(u32, usize)>,
}

#[derive(Default)]
struct ChunkStream {
    header: Header,
    /// Grows as bytes arrive, so a length alone costs nothing.
    body: Vec<u8>,
}

#[derive(Clone, Copy, Default)]
struct Header {
    kind: u8,
    length: usize,
    time_ms: u32,
    /// The latest time field, which shorter headers repeat.
    step_ms: u32,
    is_extended: bool,
}

impl ChunkReader {
    pub(super) fn new(max_message_bytes: usize) -> Self {
        let streams = BTreeMap::new();
        Self { chunk_bytes: FIRST_CHUNK_BYTES, max_message_bytes, streams, reading: None }
    }

    pub(super) fn next(&mut self, input: &mut BytesMut) -> Result<Option<Tag>, Fault> {
        loop {
            if self.reading.is_none() {
                self.reading = self.begin_chunk(input)?;
            }
            let Some((id, owed)) = self.reading.take() else { return Ok(None) };
            let ChunkStream { header, body } = self.streams.entry(id).or_default();
            let count = owed.min(input.len());
            body.extend_from_slice(&input[..count]);
            input.advance(count);
            if count < owed {
                self.reading = Some((id, owed - count));
                return Ok(None);
            }
            if body.len() == header.length {
                let body = std::mem::take(body).into();
                return Ok(Some(Tag { kind: header.kind, time_ms: header.time_ms, body }));
            }
        }
    }

    pub(super) fn abort(&mut self, id: u32) {
        if let Some(stream) = self.streams.get_mut(&id) {
            stream.body = Vec::new();
        }
    }

    fn begin_chunk(&mut self, input: &mut BytesMut) -> Result<Option<(u32, usize)>, Fault> {
        let mut bytes = Cursor(input);
        let Some((form, id)) = read_id(&mut bytes) else { return Ok(None) };
        let known = self.streams.get(&id);
        let (earlier, held) = known.map(|it| (it.header, it.body.len())).unwrap_or_default();
        if known.is_none() && self.streams.len() == MAX_CHUNK_STREAMS {
            return Err(Fault::TooManyChunkStreams(MAX_CHUNK_STREAMS));
        }
        if held > 0 && form != 3 {
            return Err(Fault::Malformed("a message begins inside another"));
        }
        let Some(header) = earlier.followed_by(&mut bytes, form, held > 0) else { return Ok(None) };
        if held == 0 {
            self.check_space(header.length)?;
        }
        let used = input.len() - bytes.0.len();
        input.advance(used);
        self.streams.entry(id).or_default().header = header;
        Ok(Some((id, self.chunk_bytes.min(header.length - held))))
    }

    /// Unfinished messages may have twice the largest size between them.
    fn check_space(&self, length: usize) -> Result<(), Fault> {
        let unfinished = self.streams.values().filter(|it| !it.body.is_empty());
        let promised: usize = unfinished.map(|it| it.header.length).sum();
        if length > self.max_message_bytes {
            return Err(Fault::TooLarge(self.max_message_bytes));
        }
        if promised + length > 2 * self.max_message_bytes {
            return Err(Fault::Malformed("too many messages are unfinished"));
        }
        Ok(())
    }
}

fn read_id(bytes: &mut Cursor) -> Option<(u8, u32)> {
    let first = bytes.byte()?;
    let id = match first & 0x3f {
        0 => 64 + bytes.number(1)?,
        1 => 64 + bytes.number(1)? + 256 * bytes.number(1)?,
        id => id.into(),
    };
    Some((first >> 6, id))
}

impl Header {
    /// The higher its `form`, the more a header takes over from the one before.
    fn followed_by(mut self, bytes: &mut Cursor, form: u8, continues: bool) -> Option<Self> {
        if form == 3 {
            // Old versions of librtmp do not repeat an extended time.
            if self.is_extended && Cursor(bytes.0).number(4)? == self.step_ms {
                bytes.take(4)?;
            }
        } else {
            self.step_ms = bytes.number(3)?;
            if form < 2 {
                (self.length, self.kind) = (bytes.number(3)? as usize, bytes.byte()?);
            }
            if form == 0 {
                // A connection has one stream, so its ID says nothing.
                bytes.take(4)?;
                self.time_ms = 0;
            }
            self.is_extended = self.step_ms == EXTENDED;
            if self.is_extended {
                self.step_ms = bytes.number(4)?;
            }
        }
        if !continues {
            self.time_ms = self.time_ms.wrapping_add(self.step_ms);
        }
        Some(self)
    }
}

/// Writes a message in chunks of the size that a connection starts with.
pub(in crate::media::live) fn write(
    out: &mut Vec<u8>,
    chunk_stream: u8,
    stream_id: u32,
    tag: &Tag,
) {
    let time = tag.time_ms.to_be_bytes();
    let extension = if tag.time_ms >= EXTENDED { &time[..] } else { &[] };
    out.push(chunk_stream);
    out.extend(&tag.time_ms.min(EXTENDED).to_be_bytes()[1..]);
    out.extend(&(tag.body.len() as u32).to_be_bytes()[1..]);
    out.push(tag.kind);
    out.extend(stream_id.to_le_bytes());
    out.extend(extension);
    for (index, chunk) in tag.body.chunks(FIRST_CHUNK_BYTES).enumerate() {
        if index > 0 {
            out.push(0xc0 | chunk_stream);
            out.extend(extension);
        }
        out.extend(chunk);
    }
}
