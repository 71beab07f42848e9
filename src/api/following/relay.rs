//! Reads the updates of a room that another server holds, only as fast as they are taken.

use std::time::Duration;

use bytes::{Bytes, BytesMut};
use futures_util::{Stream, stream};
use serde::Deserialize;
use tokio::time::timeout;

use crate::protocol::{Code, Reject};

/// Rooms send a heartbeat every second, so a server this quiet is gone.
const SILENCE: Duration = Duration::from_secs(5);
const MAX_LINE_BYTES: usize = 256 << 20;

struct Lines {
    answer: reqwest::Response,
    unread: Bytes,
}

/// `answer` has one message on each line.
pub(super) fn updates_in(answer: reqwest::Response) -> impl Stream<Item = Result<Bytes, Reject>> {
    stream::try_unfold(Lines { answer, unread: Bytes::new() }, async |mut lines| {
        let line = lines.next().await?;
        ending_in(&line).map_or(Ok(Some((line, lines))), Err)
    })
}

fn ending_in(line: &[u8]) -> Option<Reject> {
    #[derive(Deserialize)]
    #[serde(tag = "t", rename_all = "snake_case")]
    enum Last {
        Error { code: String, message: String },
    }

    // The tag comes first, which spares all other lines the parsing.
    let line = Some(line).filter(|it| it.starts_with(br#"{"t":"error""#))?;
    Some(match serde_json::from_slice(line) {
        Ok(Last::Error { code, message }) => Reject::relayed(&code, &message),
        Err(cause) => lost(&cause.to_string()),
    })
}

fn lost(cause: &str) -> Reject {
    tracing::debug!(cause, "a followed room's server was lost");
    Reject::new(Code::RoomUnavailable, "the room's server does not answer; try again")
}

impl Lines {
    async fn next(&mut self) -> Result<Bytes, Reject> {
        let mut line = BytesMut::new();
        while line.len() < MAX_LINE_BYTES {
            if let Some(end) = self.unread.iter().position(|byte| *byte == b'\n') {
                line.extend_from_slice(&self.unread.split_to(end + 1)[..end]);
                return Ok(line.freeze());
            }
            line.extend_from_slice(&self.unread);
            self.unread = match timeout(SILENCE, self.answer.chunk()).await {
                Ok(Ok(Some(chunk))) => chunk,
                Ok(Err(error)) => return Err(lost(&error.without_url().to_string())),
                Ok(Ok(None)) | Err(_) => return Err(lost("it sends no more")),
            };
        }
        Err(Reject::new(Code::Internal, "the room's state is too large to forward"))
    }
}
