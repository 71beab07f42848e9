//! The bytes under a WebSocket. Writing only ever appends to a buffer, so nothing waits on it.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio_tungstenite::tungstenite::protocol::frame::FrameHeader;
use tokio_tungstenite::tungstenite::protocol::frame::coding::OpCode;

/// A drained buffer is kept if it is no larger than this, which fits the usual patch.
const KEPT_BUFFER_BYTES: usize = 512;

pub(super) struct Wire {
    /// `None` only after moving it to another thread has failed.
    tcp: Option<TcpStream>,
    /// Everything received while the socket may still have to be forwarded.
    received: Vec<u8>,
    /// How much of `received` the WebSocket has read.
    consumed: usize,
    recording: bool,
    max_recorded_bytes: usize,
    out: Vec<u8>,
    sent: usize,
}

impl Wire {
    pub(super) fn new(tcp: TcpStream, received: Vec<u8>, max_recorded_bytes: usize) -> Self {
        Self {
            tcp: Some(tcp),
            received,
            consumed: 0,
            recording: true,
            max_recorded_bytes,
            out: Vec::new(),
            sent: 0,
        }
    }

    pub(super) fn tcp(&mut self) -> io::Result<&mut TcpStream> {
        self.tcp.as_mut().ok_or_else(|| io::ErrorKind::NotConnected.into())
    }

    pub(super) fn received(&self) -> &[u8] {
        &self.received
    }

    /// Registers the socket with the current thread's runtime, for good.
    pub(super) fn settle_here(&mut self) -> io::Result<()> {
        self.received = self.received.split_off(self.consumed);
        (self.consumed, self.recording) = (0, false);
        let tcp = self.tcp.take().ok_or(io::ErrorKind::NotConnected)?;
        self.tcp = Some(TcpStream::from_std(tcp.into_std()?)?);
        Ok(())
    }

    /// Goes around tungstenite's write buffer, which would stay as large as the largest snapshot.
    pub(super) fn queue_frame(&mut self, opcode: OpCode, payload: &[u8]) {
        let header = FrameHeader { opcode, ..FrameHeader::default() };
        self.out.reserve(header.len(payload.len() as u64) + payload.len());
        header.format(payload.len() as u64, &mut self.out).expect("writing to memory cannot fail");
        self.out.extend_from_slice(payload);
    }

    pub(super) fn queued_bytes(&self) -> usize {
        self.out.len() - self.sent
    }

    pub(super) fn poll_send(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<()>> {
        if self.sent > self.queued_bytes() {
            self.out.drain(..std::mem::take(&mut self.sent));
        }
        while self.sent < self.out.len() {
            let tcp = self.tcp.as_ref().ok_or(io::ErrorKind::NotConnected)?;
            match tcp.try_write(&self.out[self.sent..]) {
                Ok(count) => self.sent += count,
                Err(error) if error.kind() == io::ErrorKind::WouldBlock => {
                    ready!(tcp.poll_write_ready(cx))?;
                }
                Err(error) => return Poll::Ready(Err(error)),
            }
        }
        self.sent = 0;
        self.out.clear();
        if self.out.capacity() > KEPT_BUFFER_BYTES {
            self.out = Vec::new();
        }
        Poll::Ready(Ok(()))
    }
}

impl AsyncRead for Wire {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context<'_>,
        buffer: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let already_filled = buffer.filled().len();
        let waiting = &self.received[self.consumed..];
        if waiting.is_empty() {
            ready!(Pin::new(self.tcp()?).poll_read(cx, buffer))?;
            if !self.recording {
                return Poll::Ready(Ok(()));
            }
            if self.received.len() > self.max_recorded_bytes {
                return Poll::Ready(Err(io::Error::other("too much was sent before joining")));
            }
            self.received.extend_from_slice(&buffer.filled()[already_filled..]);
        } else {
            buffer.put_slice(&waiting[..waiting.len().min(buffer.remaining())]);
        }
        self.consumed += buffer.filled().len() - already_filled;
        Poll::Ready(Ok(()))
    }
}

/// Takes tungstenite's pongs.
impl AsyncWrite for Wire {
    fn poll_write(
        mut self: Pin<&mut Self>,
        _: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        self.out.extend_from_slice(bytes);
        Poll::Ready(Ok(bytes.len()))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }

    fn poll_shutdown(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<io::Result<()>> {
        Poll::Ready(Ok(()))
    }
}
