//! Gives out stream keys, and lets in those who have one.

use std::sync::Arc;

use serde::Serialize;
use uuid::Uuid;

use crate::api::{Api, Caller, Source};
use crate::game::Question;
use crate::kinds::watch::{LIVE, OpenLive, Publish, RenewKey};
use crate::media::live::{ChannelId, Feed, KeySecret};
use crate::protocol::Reject;

/// It is shown once, as only a hash of the key is kept.
#[derive(Serialize)]
pub(crate) struct Publishing {
    entry_id: String,
    publish_url: String,
    /// The two halves of that, as OBS asks for them.
    server_url: String,
    stream_key: String,
}

impl Api {
    /// `host` is the name by which the caller reached this server.
    pub(crate) async fn open_live(
        self: &Arc<Self>,
        caller: &Caller,
        room_id: Uuid,
        title: String,
        host: Option<&str>,
    ) -> Result<Publishing, Reject> {
        let user_id = caller.identity.user_id;
        self.issue_key(caller, room_id, host, |key_hash| OpenLive { user_id, title, key_hash })
            .await
    }

    pub(crate) async fn renew_key(
        self: &Arc<Self>,
        caller: &Caller,
        room_id: Uuid,
        entry_id: Option<String>,
        host: Option<&str>,
    ) -> Result<Publishing, Reject> {
        let user_id = caller.identity.user_id;
        self.issue_key(caller, room_id, host, |key_hash| RenewKey { user_id, entry_id, key_hash })
            .await
    }

    async fn issue_key<Q: Question<Answer = String>>(
        self: &Arc<Self>,
        caller: &Caller,
        room_id: Uuid,
        host: Option<&str>,
        question: impl FnOnce(String) -> Q,
    ) -> Result<Publishing, Reject> {
        let (media, user_id) = (self.media()?, caller.identity.user_id);
        let server_url = format!("{}/live", self.rtmp_url(host)?);
        self.check_publisher(user_id).await?;
        let _counted = media.service.streams.admit(user_id)?;
        let secret = KeySecret::new();
        let entry_id = self.rooms(caller.source).ask(room_id, question(secret.hash())).await?;
        let id = ChannelId { room_id, entry_id };
        let stream_key = media.keys.write(&id, &secret);
        let publish_url = format!("{server_url}/{stream_key}");
        Ok(Publishing { entry_id: id.entry_id, publish_url, server_url, stream_key })
    }

    fn rtmp_url(&self, host: Option<&str>) -> Result<String, Reject> {
        match (&self.settings.media.rtmp_url, self.settings.media.rtmp_listen, host) {
            (Some(url), ..) => Ok(url.clone()),
            (_, Some(at), Some(host)) if at.ip().is_unspecified() => {
                Ok(format!("rtmp://{host}:{}", at.port()))
            }
            (_, Some(at), _) => Ok(format!("rtmp://{at}")),
            (_, None, _) => Err(Reject::precondition(
                "this server takes no streams, as `media.rtmp_listen` is not set",
            )),
        }
    }

    async fn check_publisher(&self, user_id: Uuid) -> Result<(), Reject> {
        if !self.may_use(LIVE, user_id).await {
            return Err(Reject::denied("the provider `live` is not open to this user"));
        }
        Ok(())
    }

    /// Gives whoever has a valid key the entry's channel on this server.
    pub(crate) async fn publish(self: &Arc<Self>, key: &str) -> Result<(Uuid, Feed), Reject> {
        let read = self.media()?.keys.read(key);
        let (id, secret) = read.ok_or_else(|| Reject::denied("this is not a stream key"))?;
        let (room_id, entry_id) = (id.room_id, id.entry_id.clone());
        let server = self.registry.node.address().into();
        let asked = Publish { entry_id, key_hash: secret.hash(), server };
        let turn = self.rooms(Source::Server).ask(room_id, asked).await?;
        self.check_publisher(turn.added_by).await?;
        let feed = self.channel(id, turn.added_by, None)?.begin_publishing(&turn);
        Ok((room_id, feed.map_err(|fault| Reject::precondition(fault.to_string()))?))
    }
}
