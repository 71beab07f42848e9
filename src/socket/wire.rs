//! The bytes under a WebSocket. Writing only ever appends to a buffer, so nothing waits on it.

use std::io;
use std::mem::MaybeUninit;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, ReadBuf};
use tokio::net::TcpStream;
use tokio_tungstenite::tungstenite::protocol::frame::FrameHeader;
use tokio_tungstenite::tungstenite::protocol::frame::coding::OpCode;

const READ_BYTES: usize = 2048;

/// An idle one holds no buffer.
pub(super) struct Wire {
    /// `None` only after moving it to another thread has failed.
    tcp: Option<TcpStream>,
    /// Until the socket has settled this is everything received, since it may have to be forwarded.
    received: Vec<u8>,
    consumed: usize,
    settled: bool,
    out: Vec<u8>,
    sent: usize,
}

impl Wire {
    pub(super) fn new(tcp: TcpStream, received: Vec<u8>) -> Self {
        Self { tcp: Some(tcp), received, consumed: 0, settled: false, out: Vec::new(), sent: 0 }
    }

    pub(super) fn tcp(&mut self) -> io::Result<&mut TcpStream> {
        self.tcp.as_mut().ok_or_else(|| io::ErrorKind::NotConnected.into())
    }

    pub(super) fn received(&self) -> &[u8] {
        &self.received
    }

    pub(super) fn unread(&self) -> &[u8] {
        &self.received[self.consumed..]
    }

    pub(super) fn consume(&mut self, bytes: usize) {
        self.consumed += bytes;
    }

    /// Registers the socket with the current thread's runtime, for good.
    pub(super) fn settle_here(&mut self) -> io::Result<()> {
        self.settled = true;
        let tcp = self.tcp.take().ok_or(io::ErrorKind::NotConnected)?;
        self.tcp = Some(TcpStream::from_std(tcp.into_std()?)?);
        Ok(())
    }

    /// Adds to what is unread, and returns how much. At the end of the stream that is nothing.
    pub(super) fn poll_receive(&mut self, cx: &mut Context<'_>) -> Poll<io::Result<usize>> {
        let mut space = [MaybeUninit::uninit(); READ_BYTES];
        let mut buffer = ReadBuf::uninit(&mut space);
        ready!(Pin::new(self.tcp()?).poll_read(cx, &mut buffer))?;
        self.received.extend_from_slice(buffer.filled());
        Poll::Ready(Ok(buffer.filled().len()))
    }

    pub(super) fn forget_consumed(&mut self) {
        if self.settled && self.consumed > 0 {
            (self.received, self.consumed) = (self.unread().to_vec(), 0);
        }
    }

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
        (self.out, self.sent) = (Vec::new(), 0);
        Poll::Ready(Ok(()))
    }
}
