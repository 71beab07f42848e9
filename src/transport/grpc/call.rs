//! One call, and its request.

use std::sync::Arc;

use bytes::Bytes;
use prost_reflect::{DynamicMessage, MethodDescriptor};
use tokio::time::timeout;
use tonic::Streaming;

use super::messages::{self, Fields};
use crate::api::{Api, Caller, Source};
use crate::protocol::Reject;

pub(super) struct Call {
    pub(super) api: Arc<Api>,
    pub(super) source: Source,
    pub(super) token: Option<String>,
    /// The name by which the caller reached this server.
    #[cfg_attr(not(feature = "media"), expect(dead_code))]
    pub(super) host: Option<String>,
    pub(super) method: MethodDescriptor,
    pub(super) incoming: Streaming<Bytes>,
}

impl Call {
    pub(super) async fn caller(&mut self) -> Result<Caller, Reject> {
        self.api.caller(self.token.as_deref(), self.source).await
    }

    /// Reads the request of a method that takes one message.
    pub(super) async fn fields(&mut self) -> Result<Fields, Reject> {
        let message = self.first_message().await?;
        Fields::of(&message, &self.api.settings.limits)
    }

    async fn first_message(&mut self) -> Result<DynamicMessage, Reject> {
        let patience = self.api.settings.limits.handshake_timeout_ms.millis();
        let reading = async {
            let first = self.next_message().await?;
            if !self.method.is_client_streaming() && self.next_message().await?.is_some() {
                return Err(Reject::bad_request("this method takes one message"));
            }
            first.ok_or_else(|| Reject::bad_request("the request has no message"))
        };
        let late = |_| Reject::bad_request("the request took too long to arrive");
        timeout(patience, reading).await.map_err(late)?
    }

    async fn next_message(&mut self) -> Result<Option<DynamicMessage>, Reject> {
        let bytes = self.incoming.message().await.map_err(|status| {
            Reject::bad_request(match status.code() {
                tonic::Code::OutOfRange => {
                    let most = max_message_bytes(&self.api, &self.method);
                    format!("a message of this method may have at most {most} bytes")
                }
                _ => format!("the request is unreadable: {}", status.message()),
            })
        })?;
        bytes.map(|bytes| messages::decode(&self.method.input(), bytes)).transpose()
    }

    /// Reads the request of a method that takes a stream: the first message's fields, and all data.
    #[cfg(feature = "files")]
    pub(super) async fn upload(
        mut self,
    ) -> Result<(Fields, futures_util::stream::BoxStream<'static, Result<Bytes, Reject>>), Reject>
    {
        use futures_util::{StreamExt, stream};

        fn take_data(message: &mut DynamicMessage) -> Bytes {
            let data = message.take_field_by_name(messages::DATA);
            data.and_then(|it| it.as_bytes().cloned()).unwrap_or_default()
        }

        let mut first = self.first_message().await?;
        let data = take_data(&mut first);
        let fields = Fields::of(&first, &self.api.settings.limits)?;
        let rest = stream::try_unfold(self, async |mut call| {
            Ok(call.next_message().await?.map(|mut message| (take_data(&mut message), call)))
        });
        Ok((fields, stream::iter([Ok(data)]).chain(rest).fuse().boxed()))
    }
}

pub(super) fn max_message_bytes(api: &Api, method: &MethodDescriptor) -> usize {
    let data = if method.is_client_streaming() { messages::MAX_DATA_BYTES } else { 0 };
    api.settings.limits.message_bytes.count() + data
}
