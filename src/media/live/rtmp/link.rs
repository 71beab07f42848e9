//! What both ends of an RTMP connection do: the handshake, and control messages.

use bytes::{Buf, Bytes, BytesMut};

use super::chunks::{self, ChunkReader};
use crate::media::live::amf::{self, Amf};
use crate::media::live::cursor::Cursor;
use crate::media::live::fault::Fault;
use crate::media::live::flv::{self, Tag};

const VERSION: u8 = 3;
const HANDSHAKE_BYTES: usize = 1536;
const WINDOW_BYTES: u32 = 2_500_000;

const CHUNK_SIZE: u8 = 1;
const ABORT: u8 = 2;
const ACKNOWLEDGEMENT: u8 = 3;
pub(super) const USER_CONTROL: u8 = 4;
const WINDOW_SIZE: u8 = 5;
const PEER_BANDWIDTH: u8 = 6;
const AMF3_COMMAND: u8 = 17;
const COMMAND: u8 = 20;
const AGGREGATE: u8 = 22;

pub(super) enum Message {
    Command(Command),
    Media(Tag),
}

pub(super) struct Command {
    pub(super) name: String,
    pub(super) transaction: Amf,
    /// The command's object, and then its arguments.
    pub(super) values: Vec<Amf>,
}

#[derive(PartialEq)]
enum Stage {
    Greeting,
    Echo,
    Open,
}

pub(super) struct Link {
    stage: Stage,
    has_greeted: bool,
    input: BytesMut,
    pub(super) output: Vec<u8>,
    pub(super) reader: ChunkReader,
    pub(super) received_bytes: u64,
    acknowledged_bytes: u64,
    window_bytes: u32,
    /// The rest of an aggregate message, and what to add to the times in it.
    aggregate: (Bytes, u32),
}

impl Link {
    pub(super) fn new(max_message_bytes: usize) -> Self {
        Self {
            stage: Stage::Greeting,
            has_greeted: false,
            input: BytesMut::new(),
            output: Vec::new(),
            reader: ChunkReader::new(max_message_bytes),
            received_bytes: 0,
            acknowledged_bytes: 0,
            window_bytes: WINDOW_BYTES,
            aggregate: (Bytes::new(), 0),
        }
    }

    /// Zeros ask for the plain handshake, which has no digest.
    pub(super) fn greet(&mut self) {
        if !std::mem::replace(&mut self.has_greeted, true) {
            self.output.push(VERSION);
            self.output.extend([0; HANDSHAKE_BYTES]);
        }
    }

    pub(super) fn receive(&mut self, bytes: &[u8]) {
        self.input.extend_from_slice(bytes);
        self.received_bytes += bytes.len() as u64;
        let unacknowledged = self.received_bytes - self.acknowledged_bytes;
        if self.stage == Stage::Open && unacknowledged >= self.window_bytes.into() {
            self.acknowledged_bytes = self.received_bytes;
            self.control(ACKNOWLEDGEMENT, &(self.received_bytes as u32).to_be_bytes());
        }
    }

    /// Gives whether the handshake is over.
    pub(super) fn shake_hands(&mut self) -> Result<bool, Fault> {
        if self.stage == Stage::Greeting {
            if self.input.first().is_some_and(|version| *version != VERSION) {
                return Err(Fault::NotRtmp);
            }
            if self.input.len() > HANDSHAKE_BYTES {
                self.greet();
                self.output.extend(&self.input.split_to(1 + HANDSHAKE_BYTES)[1..]);
                self.stage = Stage::Echo;
            }
        }
        if self.stage == Stage::Echo && self.input.len() >= HANDSHAKE_BYTES {
            self.input.advance(HANDSHAKE_BYTES);
            self.stage = Stage::Open;
        }
        Ok(self.stage == Stage::Open)
    }

    pub(super) fn next(&mut self) -> Result<Option<Message>, Fault> {
        while self.shake_hands()? {
            let (rest, shift_ms) = &mut self.aggregate;
            if let Some(tag) = flv::split_tag(rest)? {
                let time_ms = tag.time_ms.wrapping_add(*shift_ms);
                return Ok(Some(Message::Media(Tag { time_ms, ..tag })));
            }
            let Some(tag) = self.reader.next(&mut self.input)? else { break };
            match tag.kind {
                flv::AUDIO | flv::VIDEO | flv::SCRIPT => return Ok(Some(Message::Media(tag))),
                COMMAND => return command(&tag.body).map(Some),
                // After its first byte, it is AMF0 all the same.
                AMF3_COMMAND => return command(tag.body.get(1..).unwrap_or(&[])).map(Some),
                AGGREGATE => {
                    let first_ms =
                        flv::split_tag(&mut tag.body.clone())?.map_or(0, |it| it.time_ms);
                    self.aggregate = (tag.body, tag.time_ms.wrapping_sub(first_ms));
                }
                _ => self.obey(&tag)?,
            }
        }
        Ok(None)
    }

    fn obey(&mut self, Tag { kind, body, .. }: &Tag) -> Result<(), Fault> {
        match (*kind, Cursor(body).number(4), &body[..]) {
            (CHUNK_SIZE, None | Some(0), _) => return Err(Fault::Malformed("a chunk size is 0")),
            (CHUNK_SIZE, Some(bytes), _) => self.reader.chunk_bytes = bytes as usize,
            (ABORT, Some(id), _) => self.reader.abort(id),
            (WINDOW_SIZE, Some(bytes), _) => self.window_bytes = bytes.max(4096),
            // A ping.
            (USER_CONTROL, _, &[0, 6, a, b, c, d]) => {
                self.control(USER_CONTROL, &[0, 7, a, b, c, d])
            }
            _ => {}
        }
        Ok(())
    }

    pub(super) fn announce_window(&mut self) {
        let [a, b, c, d] = WINDOW_BYTES.to_be_bytes();
        self.control(WINDOW_SIZE, &[a, b, c, d]);
        self.control(PEER_BANDWIDTH, &[a, b, c, d, 2]);
    }

    pub(super) fn control(&mut self, kind: u8, body: &[u8]) {
        let tag = Tag { kind, time_ms: 0, body: Bytes::copy_from_slice(body) };
        chunks::write(&mut self.output, 2, 0, &tag);
    }

    pub(super) fn command(&mut self, stream_id: u32, values: &[Amf]) {
        let tag = Tag { kind: COMMAND, time_ms: 0, body: amf::encode(values).into() };
        chunks::write(&mut self.output, 3, stream_id, &tag);
    }
}

fn command(body: &[u8]) -> Result<Message, Fault> {
    let mut values = amf::decode(body)?.into_iter();
    let Some(Amf::Text(name)) = values.next() else {
        return Err(Fault::Malformed("a command has no name"));
    };
    let transaction = values.next().filter(|it| matches!(it, Amf::Number(_))).unwrap_or(0.into());
    Ok(Message::Command(Command { name, transaction, values: values.collect() }))
}
