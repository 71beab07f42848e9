//! The bytes under a WebSocket. Writing only ever appends to a buffer, so nothing waits on it.

use std::io;
use std::mem::MaybeUninit;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::io::{AsyncRead, ReadBuf};
use tokio::net::TcpStream;
use tokio_tungstenite::tungstenite::protocol::frame::FrameHeader;
use tokio_tungstenite::tungstenite::protocol::frame::coding::OpCode;

/// A drained buffer is kept if it is no larger than this, which fits the usual patch.
const KEPT_BUFFER_BYTES: usize = 128;
const READ_BYTES: usize = 2048;

pub(super) struct Wire {
    /// `None` only after moving it to another thread has failed.
    tcp: Option<TcpStream>,
    /// What tungstenite has had no room for yet. Until the socket has settled this is everything
    /// received, since it may still have to be forwarded.
    received: Vec<u8>,
    consumed: usize,
    settled: bool,
    /// Read since the last whole message. Empty fragments would otherwise escape every limit.
    unfinished_bytes: usize,
    max_bytes: usize,
    out: Vec<u8>,
    sent: usize,
}

impl Wire {
    /// `max_bytes` bounds what is read before settling, and then for any one message.
    pub(super) fn new(tcp: TcpStream, received: Vec<u8>, max_bytes: usize) -> Self {
        let tcp = Some(tcp);
        Self {
            tcp,
            received,
            consumed: 0,
            settled: false,
            unfinished_bytes: 0,
            max_bytes,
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

    /// So many of the bytes read have turned out to be something whole.
    pub(super) fn account_for(&mut self, bytes: usize) {
        self.unfinished_bytes = self.unfinished_bytes.saturating_sub(bytes);
    }

    /// Registers the socket with the current thread's runtime, for good.
    pub(super) fn settle_here(&mut self) -> io::Result<()> {
        self.received = self.received.split_off(self.consumed);
        (self.consumed, self.settled) = (0, true);
        let tcp = self.tcp.take().ok_or(io::ErrorKind::NotConnected)?;
        self.tcp = Some(TcpStream::from_std(tcp.into_std()?)?);
        Ok(())
    }

    /// Asks the kernel for plenty however small `into` is, so that a message takes one call.
    fn poll_read(&mut self, cx: &mut Context<'_>, into: &mut [u8]) -> Poll<io::Result<usize>> {
        if self.consumed < self.received.len() {
            // Byte by byte at first, so that tungstenite holds nothing beyond the greeting.
            let wanted = if self.settled { into.len() } else { into.len().min(1) };
            let count = io::Read::read(&mut &self.received[self.consumed..], &mut into[..wanted])?;
            self.consumed += count;
            if self.settled && self.consumed == self.received.len() {
                (self.received, self.consumed) = (Vec::new(), 0);
            }
            return Poll::Ready(Ok(count));
        }
        if self.unfinished_bytes.max(self.consumed) > self.max_bytes {
            return Poll::Ready(Err(io::ErrorKind::QuotaExceeded.into()));
        }
        let mut space = [MaybeUninit::uninit(); READ_BYTES];
        let mut buffer = ReadBuf::uninit(&mut space);
        ready!(Pin::new(self.tcp()?).poll_read(cx, &mut buffer))?;
        let mut fresh = buffer.filled();
        self.unfinished_bytes += fresh.len();
        if self.settled || fresh.is_empty() {
            let count = io::Read::read(&mut fresh, into)?;
            self.received.extend_from_slice(fresh);
            return Poll::Ready(Ok(count));
        }
        self.received.extend_from_slice(fresh);
        self.poll_read(cx, into)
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

/// The wire as tungstenite sees it during one poll.
pub(super) struct Polled<'a, 'cx>(pub(super) &'a mut Wire, pub(super) &'a mut Context<'cx>);

impl io::Read for Polled<'_, '_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        match self.0.poll_read(self.1, into) {
            Poll::Ready(outcome) => outcome,
            Poll::Pending => Err(io::ErrorKind::WouldBlock.into()),
        }
    }
}

/// Takes tungstenite's pongs.
impl io::Write for Polled<'_, '_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
