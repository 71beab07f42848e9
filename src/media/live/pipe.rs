//! The connections that a stream can arrive on.

use std::time::Duration;

use bytes::{Bytes, BytesMut};
use futures_util::StreamExt;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;

use super::fault::Fault;
use crate::media::Body;

const READ_BYTES: usize = 32 * 1024;
/// We send so little that only someone who reads nothing makes us wait.
const WRITE_TIMEOUT: Duration = Duration::from_secs(2);

pub(crate) enum Pipe {
    Socket(TcpStream),
    Http(Body),
}

impl Pipe {
    /// Nothing is lost if it is cancelled.
    pub(crate) async fn read(&mut self) -> Result<Bytes, Fault> {
        match self {
            Self::Socket(tcp) => {
                let mut bytes = BytesMut::with_capacity(READ_BYTES);
                match tcp.read_buf(&mut bytes).await {
                    Ok(0) => Err(Fault::Ended),
                    Ok(_) => Ok(bytes.freeze()),
                    Err(error) => Err(Fault::Broken(error.kind())),
                }
            }
            Self::Http(body) => Ok(body.next().await.ok_or(Fault::Ended)??),
        }
    }

    pub(crate) async fn write(&mut self, bytes: &[u8]) -> Result<(), Fault> {
        let (Self::Socket(tcp), [_, ..]) = (self, bytes) else { return Ok(()) };
        let written = timeout(WRITE_TIMEOUT, tcp.write_all(bytes)).await;
        written.unwrap_or_else(|late| Err(late.into())).map_err(|error| Fault::Broken(error.kind()))
    }
}
