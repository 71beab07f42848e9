//! Streams a range of a file, reading only as fast as its reader does.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::StreamExt;
use futures_util::stream::{BoxStream, try_unfold};

use super::error::Result;
use super::file::File;
use super::s3::S3Body;
use super::storage::Storage;
use crate::protocol::Reject;
use crate::tally::Counted;

/// Exactly the bytes that were asked for, or some of them and then an error.
pub(crate) type Download = BoxStream<'static, std::result::Result<Bytes, Reject>>;

struct Reader {
    storage: Arc<Storage>,
    file: File,
    left: Range<u64>,
    from_s3: Option<S3Body>,
    /// Given up with the last bytes, before the client can ask for more.
    transfer: Option<Counted>,
}

impl Reader {
    async fn next(mut self) -> std::result::Result<Option<(Bytes, Self)>, Reject> {
        if self.left.is_empty() {
            return Ok(None);
        }
        let read = match &mut self.from_s3 {
            Some(body) => body.next().await.map_err(Into::into),
            None => self.storage.read_chunk(&self.file, self.left.start).await,
        };
        let mut bytes = read.map_err(|error| self.storage.report(error))?;
        bytes.truncate((self.left.end - self.left.start).min(bytes.len() as u64) as usize);
        self.left.start += bytes.len() as u64;
        self.storage.metrics().sent_bytes.increment(bytes.len() as u64);
        self.transfer.take_if(|_| self.left.is_empty());
        Ok(Some((bytes, self)))
    }
}

impl Storage {
    /// No connection to the database is held between two chunks.
    pub(crate) async fn read(
        self: &Arc<Self>,
        file: &File,
        range: Range<u64>,
        transfer: Counted,
    ) -> Result<Download> {
        if range.start > range.end || range.end > file.size() {
            let message = format!("the range is not within the file's {} bytes", file.size());
            return Err(Reject::bad_request(message).into());
        }
        let from_s3 = match &file.0.s3_key {
            Some(key) if !range.is_empty() => Some(self.s3()?.get(key, range.clone()).await?),
            _ => None,
        };
        let (storage, file, transfer) = (Arc::clone(self), file.clone(), Some(transfer));
        let reader = Reader { storage, file, left: range, from_s3, transfer };
        Ok(try_unfold(reader, Reader::next).boxed())
    }
}
