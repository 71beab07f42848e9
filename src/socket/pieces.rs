//! Cuts large messages into pieces, and holds them back until the client has read the earlier ones.

use std::collections::VecDeque;

use bytes::Bytes;

use crate::protocol::{Encoding, Notice, PieceLimits, ServerMessage};

/// Counts towards the limit on queued bytes, so that tiny messages cannot pile up unseen.
const FRAME_OVERHEAD_BYTES: usize = size_of::<Held>();

struct Held {
    payload: Bytes,
    is_piece: bool,
}

pub(super) struct Pieces {
    limits: PieceLimits,
    unread: usize,
    /// Whole messages wait here too, when they come after a piece.
    held: VecDeque<Held>,
    held_bytes: usize,
}

impl Pieces {
    pub(super) fn new(limits: PieceLimits) -> Self {
        Self { limits, unread: 0, held: VecDeque::new(), held_bytes: 0 }
    }

    pub(super) fn held_bytes(&self) -> usize {
        self.held_bytes
    }

    pub(super) fn lets_pass(&self, message: &[u8]) -> bool {
        self.held.is_empty() && message.len() <= self.limits.bytes
    }

    pub(super) fn hold(&mut self, message: &[u8], encoding: Encoding) {
        let mut rest = Bytes::copy_from_slice(message);
        if rest.len() <= self.limits.bytes {
            return self.push(rest, false);
        }
        let mut pieces = Vec::new();
        while !rest.is_empty() {
            let mut end = rest.len().min(self.limits.bytes);
            // A text frame must be valid UTF-8 by itself.
            while encoding == Encoding::Json && rest.get(end).is_some_and(continues_character) {
                end -= 1;
            }
            pieces.push(rest.split_to(end));
        }
        let notice = Notice::Pieces { count: pieces.len() };
        self.push(encoding.encode(&ServerMessage::Notice(&notice)), false);
        pieces.into_iter().for_each(|piece| self.push(piece, true));
    }

    fn push(&mut self, payload: Bytes, is_piece: bool) {
        self.held_bytes += payload.len() + FRAME_OVERHEAD_BYTES;
        self.held.push_back(Held { payload, is_piece });
    }

    /// The next frame, if the client has room for it.
    pub(super) fn release(&mut self) -> Option<Bytes> {
        let has_room = self.unread < self.limits.window;
        let Held { payload, is_piece } = self.held.pop_front_if(|it| has_room || !it.is_piece)?;
        self.unread += usize::from(is_piece);
        self.held_bytes -= payload.len() + FRAME_OVERHEAD_BYTES;
        if self.held.is_empty() {
            self.held = VecDeque::new();
        }
        Some(payload)
    }

    /// Returns whether any was unread.
    pub(super) fn note_read(&mut self) -> bool {
        let was_any = self.unread > 0;
        self.unread -= usize::from(was_any);
        was_any
    }

    pub(super) fn stop_waiting(&mut self) {
        self.limits.window = usize::MAX;
    }
}

fn continues_character(byte: &u8) -> bool {
    byte & 0b1100_0000 == 0b1000_0000
}
