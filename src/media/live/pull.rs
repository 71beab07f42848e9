//! Fetches a stream that no publisher brings: from its outside source, or from another server.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use futures_util::{StreamExt, stream};
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep};
use url::Url;

use super::channel::{Channel, Role};
use super::fault::Fault;
use super::feed::Feed;
use super::flv::{Decoder, FlvReader};
use super::pipe::Pipe;
use super::remote::{POLL_INTERVAL, Remote};
use super::rtmp::ClientSession;
use crate::media::http::parse_url;
use crate::media::{Http, MediaError, Request};

const RTMP_PORT: u16 = 1935;
const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LONGEST_PAUSE: Duration = Duration::from_secs(4);

type Connection = (Box<dyn Decoder>, Pipe);

/// An outside source whose URL makes sense.
pub(super) struct Outside {
    url: Url,
    /// `None` for FLV over HTTP.
    session: Option<ClientSession>,
}

impl Outside {
    pub(super) fn parse(text: &str) -> Result<Self, MediaError> {
        let (url, invalid) = (parse_url(text)?, |why: &str| MediaError::Invalid(why.into()));
        let session = match url.scheme() {
            "http" | "https" => None,
            "rtmp" => {
                let is_bare = url.has_host() && !url.authority().contains('@');
                let session = ClientSession::new(&url).filter(|_| is_bare);
                Some(session.ok_or_else(|| invalid("an RTMP URL is like rtmp://host/app/stream"))?)
            }
            _ => return Err(invalid("a live source must be an rtmp, http or https URL")),
        };
        Ok(Self { url, session })
    }

    /// Those that may be dialled.
    pub(super) async fn addresses(
        &self,
        http: &Http,
    ) -> Result<Vec<std::net::SocketAddr>, MediaError> {
        let host = self.url.host_str().unwrap_or_default().trim_matches(['[', ']']);
        http.filter.look_up(host, self.url.port_or_known_default().unwrap_or(RTMP_PORT)).await
    }

    async fn connect(mut self, http: &Http) -> Result<Connection, Fault> {
        let Some(session) = self.session.take() else {
            let response = http.send(Request::get(self.url)).await?.success()?;
            let body = stream::try_unfold(response, async |mut response| {
                Ok(response.chunk().await?.map(|chunk| (chunk, response)))
            });
            return Ok((Box::new(FlvReader::default()), Pipe::Http(body.boxed())));
        };
        let tcp = TcpStream::connect(&self.addresses(http).await?[..]).await;
        Ok((Box::new(session), Pipe::Socket(tcp.map_err(|error| Fault::Broken(error.kind()))?)))
    }
}

impl Channel {
    /// Connects whenever that is this server's job, and again when the connection ends.
    pub(super) async fn keep_supplied(self: &Arc<Self>, http: &Http) -> Infallible {
        let mut pause = FIRST_PAUSE;
        loop {
            let Some((feed, remote)) = self.next_feed() else {
                self.demand.notified().await;
                continue;
            };
            let began = Instant::now();
            let fault = match feed.connecting(self.connect(remote.as_deref(), http)).await {
                Ok((mut decoder, mut pipe)) => feed.run(&mut *decoder, &mut pipe).await,
                Err(fault) => feed.fail(fault),
            };
            let room_id = self.id.room_id;
            tracing::debug!(%room_id, reason = fault.to_string(), "a live stream stopped arriving");
            if began.elapsed() > LONGEST_PAUSE {
                pause = FIRST_PAUSE;
            }
            sleep(if remote.is_some() { POLL_INTERVAL } else { pause }).await;
            pause = LONGEST_PAUSE.min(2 * pause);
        }
    }

    fn next_feed(self: &Arc<Self>) -> Option<(Feed, Option<Arc<Remote>>)> {
        let state = &mut *self.state();
        let role = match state.remote {
            Some(_) if !state.flv_viewers.is_empty() => Role::Server,
            None if state.is_origin && self.is_pulled() => Role::Source,
            _ => return None,
        };
        Some((Feed::new(self, state, role), state.remote.clone()))
    }

    async fn connect(&self, remote: Option<&Remote>, http: &Http) -> Result<Connection, Fault> {
        match remote {
            Some(remote) => Ok((Box::new(FlvReader::default()), Pipe::Http(remote.flv().await?))),
            None => {
                Outside::parse(self.source_url.as_deref().unwrap_or_default())?.connect(http).await
            }
        }
    }
}
