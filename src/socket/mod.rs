//! One client's WebSocket.

mod frames;
mod pieces;
mod wire;

use std::any::Any;
use std::future::poll_fn;
use std::io;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use bytes::Bytes;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_tungstenite::tungstenite::protocol::frame::coding::{CloseCode, Control, Data, OpCode};

use crate::protocol::{Code, Encoding, Notice, PieceLimits, Reject, ServerMessage};
use frames::{Assembler, Frame, MAX_OVERHEAD, Violation};
use pieces::Pieces;
use wire::Wire;

/// How long the closing handshake may take, and how much may be discarded during it.
const CLOSE_TIMEOUT: Duration = Duration::from_secs(2);
const CLOSE_DISCARD_BYTES: u64 = 32 << 20;

#[derive(Clone, Copy)]
pub(crate) struct SocketLimits {
    pub(crate) message_bytes: usize,
    pub(crate) queued_bytes: usize,
}

pub(crate) enum Incoming {
    /// With the encoding that its kind of frame implies.
    Message(Encoding, Bytes),
    Ping,
    Pong,
    /// The client closed the socket, or it broke.
    Lost,
    /// Nothing more can be read, and the client should hear why.
    Unreadable(Reject),
}

pub(crate) struct Socket {
    wire: Wire,
    assembler: Assembler,
    /// Of what is sent.
    pub(crate) encoding: Encoding,
    limits: SocketLimits,
    /// A snapshot may exceed the limit on queued bytes by itself, so the largest message is free.
    largest_queued: usize,
    pieces: Option<Box<Pieces>>,
    /// Takes the place of the code that the reason for closing would have.
    owed_close_code: Option<u16>,
    peer_is_done: bool,
    /// Messages to be read again, last first.
    put_back: Vec<Bytes>,
    /// Keeps the connection counted against its limits.
    _place: Box<dyn Any + Send>,
}

impl Socket {
    /// `received` is what arrived behind the HTTP request that upgraded `tcp`.
    pub(crate) fn new(
        tcp: TcpStream,
        received: Vec<u8>,
        limits: SocketLimits,
        place: impl Any + Send,
    ) -> Box<Self> {
        Box::new(Self {
            wire: Wire::new(tcp, received),
            assembler: Assembler::new(limits.message_bytes),
            encoding: Encoding::Json,
            limits,
            largest_queued: 0,
            pieces: None,
            owed_close_code: None,
            peer_is_done: false,
            put_back: Vec::new(),
            _place: Box::new(place),
        })
    }

    pub(crate) fn settle_here(&mut self) -> io::Result<()> {
        self.wire.settle_here()
    }

    pub(crate) fn poll_incoming(&mut self, cx: &mut Context<'_>) -> Poll<Incoming> {
        let binary = self.encoding.of_binary_frames();
        if let Some(message) = self.put_back.pop() {
            return Incoming::Message(binary, message).into();
        }
        let close_code = loop {
            match ready!(self.poll_frame(cx)) {
                Ok(Frame::Fragment) => {}
                Ok(Frame::Text(text)) => {
                    return Incoming::Message(Encoding::Json, text.into()).into();
                }
                Ok(Frame::Binary(bytes)) => return Incoming::Message(binary, bytes.into()).into(),
                Ok(Frame::Ping(payload)) => {
                    self.wire.queue_frame(OpCode::Control(Control::Pong), &payload);
                    return Incoming::Ping.into();
                }
                Ok(Frame::Pong) => return Incoming::Pong.into(),
                Ok(Frame::Close(code)) => break code,
                Err(violation) => {
                    self.close_with(violation.close_code().into());
                    return Incoming::Unreadable(Reject::bad_request(violation.to_string())).into();
                }
            }
        };
        self.close_with(close_code.into());
        self.peer_is_done = true;
        Incoming::Lost.into()
    }

    /// A stream that has ended or broken counts as closed.
    fn poll_frame(&mut self, cx: &mut Context<'_>) -> Poll<Result<Frame, Violation>> {
        loop {
            if let Some((frame, length)) = self.assembler.read(self.wire.unread())? {
                self.wire.consume(length);
                return Poll::Ready(Ok(frame));
            }
            self.wire.forget_consumed();
            if self.wire.received().len() > self.limits.message_bytes * MAX_OVERHEAD {
                return Poll::Ready(Err(Violation::Endless));
            }
            if let Ok(0) | Err(_) = ready!(self.wire.poll_receive(cx)) {
                return Poll::Ready(Ok(Frame::Close(CloseCode::Away)));
            }
        }
    }

    /// Sends what is queued, and waits for the next thing that is not a ping or a pong.
    pub(crate) async fn next(&mut self) -> Incoming {
        loop {
            if self.send_all().await.is_err() {
                return Incoming::Lost;
            }
            match poll_fn(|cx| self.poll_incoming(cx)).await {
                Incoming::Ping | Incoming::Pong => {}
                incoming => return incoming,
            }
        }
    }

    /// Makes these binary messages the next to be read.
    pub(crate) fn put_back(&mut self, messages: Vec<Bytes>) {
        self.put_back.extend(messages.into_iter().rev());
    }

    pub(crate) fn close_with(&mut self, code: u16) {
        self.owed_close_code = Some(code);
    }

    /// An empty payload is a message that this encoding has no use for.
    pub(crate) fn queue(&mut self, payload: &[u8]) {
        if payload.is_empty() {
            return;
        }
        let before = self.unsent_bytes();
        match &mut self.pieces {
            Some(pieces) if !pieces.lets_pass(payload) => pieces.hold(payload, self.encoding),
            _ => self.queue_data(payload),
        }
        self.largest_queued = self.largest_queued.max(self.unsent_bytes() - before);
        self.release_pieces();
    }

    fn queue_data(&mut self, payload: &[u8]) {
        let kind = if self.encoding == Encoding::Json { Data::Text } else { Data::Binary };
        self.wire.queue_frame(OpCode::Data(kind), payload);
    }

    pub(crate) fn cut_into(&mut self, limits: Option<PieceLimits>) {
        self.pieces = limits.map(|limits| Box::new(Pieces::new(limits)));
    }

    /// Queues what was waiting for that. Returns false if the client has no piece to read.
    pub(crate) fn piece_was_read(&mut self) -> bool {
        let was_any = self.pieces.as_mut().is_some_and(|pieces| pieces.note_read());
        self.release_pieces();
        was_any
    }

    fn release_pieces(&mut self) {
        while let Some(payload) = self.pieces.as_mut().and_then(|pieces| pieces.release()) {
            self.queue_data(&payload);
        }
    }

    fn unsent_bytes(&self) -> usize {
        self.wire.queued_bytes() + self.pieces.as_ref().map_or(0, |pieces| pieces.held_bytes())
    }

    pub(crate) fn queue_ping(&mut self) {
        self.wire.queue_frame(OpCode::Control(Control::Ping), &[]);
    }

    pub(crate) fn has_queued(&self) -> bool {
        self.wire.queued_bytes() > 0
    }

    pub(crate) fn is_overflowing(&self) -> bool {
        self.unsent_bytes() > self.limits.queued_bytes + self.largest_queued
    }

    pub(crate) fn poll_send(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        ready!(self.wire.poll_send(cx))?;
        if self.unsent_bytes() == 0 {
            self.largest_queued = 0;
        }
        Poll::Ready(Ok(()))
    }

    async fn send_all(&mut self) -> io::Result<()> {
        poll_fn(|cx| self.poll_send(cx)).await
    }

    /// Tells the client why, and closes.
    pub(crate) async fn refuse(mut self: Box<Self>, reason: Reject) {
        let code = reason.code;
        self.queue(&self.encoding.encode(&ServerMessage::Notice(&Notice::error(reason))));
        self.close(Some(code)).await;
    }

    /// Sends what is queued and then does the closing handshake.
    pub(crate) async fn close(mut self: Box<Self>, reason: Option<Code>) {
        // The reason may be waiting behind pieces.
        self.pieces.iter_mut().for_each(|pieces| pieces.stop_waiting());
        self.release_pieces();
        let code = self.owed_close_code.unwrap_or_else(|| self.encoding.close_code(reason));
        // This code stands for "none", and must not itself be sent.
        let payload =
            if CloseCode::from(code) == CloseCode::Status { &[][..] } else { &code.to_be_bytes() };
        self.wire.queue_frame(OpCode::Control(Control::Close), payload);
        let handshake = async {
            self.send_all().await?;
            let peer_is_done = self.peer_is_done;
            let tcp = self.wire.tcp()?;
            if !peer_is_done {
                // Its answer, normally. Whatever it is, the client has had its chance.
                tcp.read_u8().await?;
            }
            tcp.shutdown().await?;
            // Closing with unread input would reset the connection, and could destroy the reason.
            tokio::io::copy(&mut tcp.take(CLOSE_DISCARD_BYTES), &mut tokio::io::sink()).await
        };
        if let Ok(Err(error)) = timeout(CLOSE_TIMEOUT, handshake).await {
            tracing::debug!(%error, "a socket broke while closing");
        }
    }

    /// For handing the connection to another server: the socket, and all it has received so far.
    pub(crate) async fn as_raw(&mut self) -> io::Result<(Vec<u8>, &mut TcpStream)> {
        self.send_all().await?;
        Ok((self.wire.received().to_vec(), self.wire.tcp()?))
    }
}
