//! Puts a client's frames together into messages (RFC 6455, section 5).
//!
//! tungstenite reads the headers. Its own reader holds a buffer for each socket, even an idle one.

use std::io::Cursor;

use tokio_tungstenite::tungstenite::error::{Error, ProtocolError};
use tokio_tungstenite::tungstenite::protocol::frame::FrameHeader;
use tokio_tungstenite::tungstenite::protocol::frame::coding::{CloseCode, Control, Data, OpCode};

const MAX_CONTROL_BYTES: u64 = 125;
/// With their headers, a message's frames may take this many times its limit. Empty fragments would
/// otherwise escape every limit.
pub(super) const MAX_OVERHEAD: usize = 4;

#[derive(Debug, PartialEq)]
pub(super) enum Frame {
    Text(Vec<u8>),
    Binary(Vec<u8>),
    /// A part of a message that is not finished yet.
    Fragment,
    Ping(Vec<u8>),
    Pong,
    Close(CloseCode),
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Violation {
    #[error("a message may have at most {0} bytes")]
    TooLarge(usize),
    #[error("too much was sent without finishing a message, or joining")]
    Endless,
    #[error("text must be UTF-8")]
    NotUtf8,
    #[error("WebSocket: {0}")]
    Protocol(#[from] ProtocolError),
}

impl Violation {
    pub(super) fn close_code(&self) -> CloseCode {
        match self {
            Self::TooLarge(_) | Self::Endless => CloseCode::Size,
            Self::NotUtf8 => CloseCode::Invalid,
            Self::Protocol(_) => CloseCode::Protocol,
        }
    }
}

struct Unfinished {
    kind: Data,
    payload: Vec<u8>,
    /// How much of a text is known to be UTF-8. A fragment may end in the middle of a character.
    checked_bytes: usize,
    bytes_on_wire: usize,
}

pub(super) struct Assembler {
    max_bytes: usize,
    unfinished: Option<Box<Unfinished>>,
}

impl Assembler {
    pub(super) fn new(max_bytes: usize) -> Self {
        Self { max_bytes, unfinished: None }
    }

    /// The frame at the start of `bytes` and its length, once all of it is there.
    pub(super) fn read(&mut self, bytes: &[u8]) -> Result<Option<(Frame, usize)>, Violation> {
        let mut cursor = Cursor::new(bytes);
        let (header, length) = match FrameHeader::parse(&mut cursor) {
            Ok(Some(parsed)) => parsed,
            Err(Error::Protocol(cause)) => return Err(cause.into()),
            // Reading from memory fails only at its end.
            Ok(None) | Err(_) => return Ok(None),
        };
        let mask = self.check(&header, length)?;
        let start = cursor.position() as usize;
        let Some(masked) = bytes[start..].get(..length as usize) else { return Ok(None) };
        let payload = masked.iter().enumerate().map(|(at, byte)| byte ^ mask[at % 4]).collect();
        let end = start + masked.len();
        let frame = match header.opcode {
            OpCode::Data(kind) => self.add(kind, header.is_final, payload, end)?,
            OpCode::Control(Control::Ping) => Frame::Ping(payload),
            OpCode::Control(Control::Pong) => Frame::Pong,
            OpCode::Control(_) => Frame::Close(close_code(&payload)?),
        };
        Ok(Some((frame, end)))
    }

    /// Refuses a frame before its payload is waited for. Returns its mask.
    fn check(&self, header: &FrameHeader, length: u64) -> Result<[u8; 4], Violation> {
        let so_far = self.unfinished.as_ref().map(|it| it.payload.len());
        let space = (self.max_bytes - so_far.unwrap_or(0)) as u64;
        let cause = match (header.opcode, so_far) {
            (OpCode::Data(_), _) if length > space => {
                return Err(Violation::TooLarge(self.max_bytes));
            }
            _ if header.rsv1 || header.rsv2 || header.rsv3 => ProtocolError::NonZeroReservedBits,
            (OpCode::Control(_), _) if !header.is_final => ProtocolError::FragmentedControlFrame,
            (OpCode::Control(_), _) if length > MAX_CONTROL_BYTES => {
                ProtocolError::ControlFrameTooBig
            }
            (OpCode::Data(Data::Continue), None) => ProtocolError::UnexpectedContinueFrame,
            (OpCode::Data(kind), Some(_)) if kind != Data::Continue => {
                ProtocolError::ExpectedFragment(kind)
            }
            _ => return Ok(header.mask.ok_or(ProtocolError::UnmaskedFrameFromClient)?),
        };
        Err(cause.into())
    }

    fn add(
        &mut self,
        kind: Data,
        is_final: bool,
        payload: Vec<u8>,
        bytes_on_wire: usize,
    ) -> Result<Frame, Violation> {
        let mut message = match self.unfinished.take() {
            None => Unfinished { kind, payload, checked_bytes: 0, bytes_on_wire },
            Some(mut earlier) => {
                earlier.payload.extend(payload);
                earlier.bytes_on_wire += bytes_on_wire;
                *earlier
            }
        };
        if message.kind == Data::Text {
            message.checked_bytes += match str::from_utf8(&message.payload[message.checked_bytes..])
            {
                Ok(text) => text.len(),
                Err(cut) if cut.error_len().is_none() && !is_final => cut.valid_up_to(),
                Err(_) => return Err(Violation::NotUtf8),
            };
        }
        match message.kind {
            Data::Text if is_final => Ok(Frame::Text(message.payload)),
            _ if is_final => Ok(Frame::Binary(message.payload)),
            _ if message.bytes_on_wire > self.max_bytes * MAX_OVERHEAD => Err(Violation::Endless),
            _ => {
                self.unfinished = Some(Box::new(message));
                Ok(Frame::Fragment)
            }
        }
    }
}

/// The code to answer a close frame with.
fn close_code(payload: &[u8]) -> Result<CloseCode, Violation> {
    match payload {
        [] => Ok(CloseCode::Status),
        [_] => Err(ProtocolError::InvalidCloseSequence.into()),
        [high, low, reason @ ..] => {
            str::from_utf8(reason).map_err(|_| Violation::NotUtf8)?;
            let code = CloseCode::from(u16::from_be_bytes([*high, *low]));
            Ok(if code.is_allowed() { code } else { CloseCode::Protocol })
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use tokio_tungstenite::tungstenite::protocol::{Role, WebSocketConfig};
    use tokio_tungstenite::tungstenite::{Message, WebSocket};

    use super::*;

    const LIMIT: usize = 200;

    /// Mostly lawful frames, so that a run gets past its first few.
    fn frame() -> impl Strategy<Value = Vec<u8>> {
        let opcode = prop_oneof![20 => 0..3u8, 6 => 8..11u8, 1 => 0..16u8];
        let payload = prop_oneof![
            6 => "[a-zé€]{0,12}".prop_map(String::into_bytes),
            1 => "[a-z]{120,210}".prop_map(String::into_bytes),
            1 => prop::collection::vec(any::<u8>(), 0..4),
            1 => (990..1020u16).prop_map(|code| code.to_be_bytes().to_vec()),
        ];
        let flags = (prop::bool::weighted(0.75), prop::bool::weighted(0.02));
        let mask = prop::option::weighted(0.98, any::<[u8; 4]>());
        (opcode, flags, mask, payload).prop_map(|(opcode, (is_final, rsv2), mask, payload)| {
            let header =
                FrameHeader { opcode: opcode.into(), is_final, rsv2, mask, ..Default::default() };
            let mut bytes = Vec::new();
            header.format(payload.len() as u64, &mut bytes).unwrap();
            bytes.extend(
                payload.iter().zip(mask.unwrap_or_default().iter().cycle()).map(|(a, b)| a ^ b),
            );
            bytes
        })
    }

    /// The messages up to the first close or violation, with the bytes arriving `step` at a time.
    fn ours(bytes: &[u8], step: usize) -> Vec<Frame> {
        let (mut assembler, mut frames, mut start, mut end) =
            (Assembler::new(LIMIT), Vec::new(), 0, 0);
        while !matches!(frames.last(), Some(Frame::Close(_))) {
            match assembler.read(&bytes[start..end]) {
                Ok(Some((frame, length))) => {
                    start += length;
                    frames.extend((frame != Frame::Fragment).then_some(frame));
                }
                Ok(None) if end < bytes.len() => end = bytes.len().min(end + step),
                Ok(None) | Err(_) => break,
            }
        }
        frames
    }

    fn tungstenites(bytes: &[u8]) -> Vec<Frame> {
        let config = WebSocketConfig::default().max_message_size(Some(LIMIT));
        let stream = Cursor::new(Vec::new());
        let mut socket =
            WebSocket::from_partially_read(stream, bytes.into(), Role::Server, Some(config));
        let next = || match socket.read().ok()? {
            Message::Text(text) => Some(Frame::Text(text.as_bytes().into())),
            Message::Binary(bytes) => Some(Frame::Binary(bytes.into())),
            Message::Ping(bytes) => Some(Frame::Ping(bytes.into())),
            Message::Close(frame) => {
                Some(Frame::Close(frame.map_or(CloseCode::Status, |it| it.code)))
            }
            Message::Pong(_) | Message::Frame(_) => Some(Frame::Pong),
        };
        std::iter::from_fn(next).collect()
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

        #[test]
        fn it_accepts_just_what_tungstenite_accepts(frames in prop::collection::vec(frame(), 1..8), step in 1..40usize) {
            let bytes = frames.concat();
            prop_assert_eq!(ours(&bytes, step), tungstenites(&bytes));
        }
    }
}
