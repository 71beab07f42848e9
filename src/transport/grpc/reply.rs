//! What a call is answered with.

use std::time::Duration;

use bytes::Bytes;
use futures_util::stream::{self, BoxStream};
use futures_util::{Stream, StreamExt, TryStreamExt};
use prost_reflect::MessageDescriptor;
use serde::Serialize;
use serde_json::{Map, Value, json};
use tokio::sync::{mpsc, oneshot};
use tokio::time::timeout;
use tokio_util::sync::CancellationToken;

use super::messages::{encode, encode_data};
use super::status::Failure;
use crate::api::{Updates, not_reading};
use crate::protocol::{Code, Reject};
use crate::runtime::shutting_down;

/// How long a reader may take over one message.
const READER_TIMEOUT: Duration = Duration::from_secs(60);

pub(super) type Answer = Result<Reply, Failure>;
pub(super) type Messages = BoxStream<'static, Result<Bytes, Reject>>;

pub(super) enum Reply {
    One(Value),
    /// A first message, if there is one, and then bytes.
    Data(Option<Value>, BoxStream<'static, Result<Bytes, Reject>>),
    Updates(Updates),
}

fn unfit(cause: serde_json::Error) -> Reject {
    Reject::new(Code::Internal, format!("the answer is not JSON: {cause}"))
}

pub(super) fn one(answer: impl Serialize) -> Answer {
    Ok(Reply::One(serde_json::to_value(answer).map_err(unfit)?))
}

pub(super) fn deleted((): ()) -> Answer {
    one(json!({ "deleted": true }))
}

impl Reply {
    pub(super) fn encode(self, form: MessageDescriptor) -> Messages {
        match self {
            Reply::One(answer) => stream::iter([encode(&form, answer)]).boxed(),
            Reply::Data(first, data) => {
                let first = stream::iter(first.map(|it| encode(&form, it)));
                let chunks = move |it| stream::iter(encode_data(&form, &it)).map(Ok);
                first.chain(data.map_ok(chunks).try_flatten()).boxed()
            }
            Reply::Updates(updates) => updates.map(move |it| encode_update(&form, &it?)).boxed(),
        }
    }
}

/// A message's type is the name of the field that holds it.
fn encode_update(form: &MessageDescriptor, json: &[u8]) -> Result<Bytes, Reject> {
    let mut fields: Map<String, Value> = serde_json::from_slice(json).map_err(unfit)?;
    let name: String =
        serde_json::from_value(fields.remove("t").unwrap_or_default()).map_err(unfit)?;
    encode(form, Map::from_iter([(name, fields.into())]))
}

/// Reads `messages` on a task of its own. HTTP/2 never polls a stream whose reader has stalled, so
/// nothing else could free what it holds. `held` is dropped when it ends.
pub(super) fn read_on_own_task(
    mut messages: Messages,
    stop: CancellationToken,
    held: impl Send + 'static,
) -> impl Stream<Item = Result<Bytes, Reject>> {
    let (sender, mut receiver) = mpsc::channel(1);
    let (ended, end) = oneshot::channel();
    tokio::spawn(async move {
        let copying = async {
            while let Some(message) = messages.try_next().await? {
                let sent = timeout(READER_TIMEOUT, sender.send(message)).await;
                sent.ok().and_then(Result::ok).ok_or_else(not_reading)?;
            }
            Ok(())
        };
        let outcome = tokio::select! {
            // A room's last messages come before the end.
            biased;
            outcome = copying => outcome,
            () = sender.closed() => return,
            () = stop.cancelled() => Err(shutting_down()),
        };
        drop((ended.send(outcome), held));
    });
    // A part must never pass for the whole, even if the task is lost.
    let failure = stream::once(end)
        .filter_map(async |outcome| outcome.unwrap_or_else(|_| Err(shutting_down())).err());
    stream::poll_fn(move |cx| receiver.poll_recv(cx)).map(Ok).chain(failure.map(Err))
}
