//! A socket that is sent the changes to a list of rooms, in our protocol or in Colyseus's.

use std::future::poll_fn;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::{Request, State};
use serde::Deserialize;
use serde_json::{Map, Value};
use tokio::time::{Instant, MissedTickBehavior, interval, timeout};

use super::AppState;
use super::http::ApiResult;
use super::upgrade::{self, Arrival};
use crate::api::{Api, Page, SentRooms, WatchedList, Watcher};
use crate::protocol::{self, Code, Encoding, Reject, excerpt};
use crate::room::Budget;
use crate::runtime::{now, shutting_down};
use crate::socket::{Incoming, Socket};

const REFRESH: Duration = Duration::from_millis(500);
const PINGS_BEFORE_DEAD: u32 = 3;
const MESSAGES_PER_SECOND: u64 = 20;

/// One protocol's side of a lobby.
pub(super) trait Lobby {
    fn lists(&self) -> &[WatchedList];
    fn show(&mut self, socket: &mut Socket, pages: &[Arc<Page>]);
    /// Returns whether the client stays.
    fn hear(
        &mut self,
        api: &Api,
        socket: &mut Socket,
        encoding: Encoding,
        message: &[u8],
    ) -> Result<bool, Reject>;
}

pub(super) async fn serve(api: &Api, mut socket: Box<Socket>, mut lobby: impl Lobby) {
    // Until then the socket keeps and limits all that it has received, and pongs add up.
    if let Err(error) = socket.settle_here() {
        return tracing::debug!(%error, "a lobby's socket broke");
    }
    match converse(api, &mut socket, &mut lobby).await {
        Ok(()) => socket.close(None).await,
        Err(why) => socket.refuse(why).await,
    }
}

async fn converse(api: &Api, socket: &mut Socket, lobby: &mut impl Lobby) -> Result<(), Reject> {
    let (mut ticks, ping_after) = (interval(REFRESH), api.settings.room.ping_after_ms.millis());
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut messages = Budget::per_second(MESSAGES_PER_SECOND, 5 * MESSAGES_PER_SECOND);
    let (mut heard, mut pings, mut pages) = (Instant::now(), 0, None);
    loop {
        let incoming = poll_fn(|cx| match socket.poll_send(cx) {
            std::task::Poll::Ready(Err(_)) => Incoming::Lost.into(),
            _ => socket.poll_incoming(cx),
        });
        let incoming = tokio::select! {
            incoming = incoming => Some(incoming),
            _ = ticks.tick() => None,
        };
        if let Some(incoming) = incoming {
            (heard, pings) = (Instant::now(), 0);
            match incoming {
                Incoming::Lost => return Ok(()),
                Incoming::Unreadable(why) => return Err(why),
                _ if !messages.try_spend(now().steady_ms) => {
                    return Err(Reject::new(Code::RateLimited, "too many messages"));
                }
                Incoming::Message(encoding, message)
                    if !lobby.hear(api, socket, encoding, &message)? =>
                {
                    return Ok(());
                }
                _ => continue,
            }
        }
        if api.registry.is_draining() {
            return Err(shutting_down());
        }
        if socket.is_overflowing() || pings >= PINGS_BEFORE_DEAD {
            return Err(Reject::new(Code::RateLimited, "too slow a connection"));
        }
        if heard.elapsed() >= ping_after * (pings + 1) {
            socket.queue_ping();
            pings += 1;
        }
        match api.read_lists(lobby.lists()).await {
            Ok(fresh) => pages = Some(fresh),
            // Through an outage, the client keeps what it has.
            Err(why) if why.code == Code::PersistenceUnavailable && pages.is_some() => {}
            Err(why) => return Err(why),
        }
        pages.iter().for_each(|pages| lobby.show(socket, pages));
    }
}

struct Native {
    list: [WatchedList; 1],
    sent: SentRooms,
}

impl Lobby for Native {
    fn lists(&self) -> &[WatchedList] {
        &self.list
    }

    /// Also when nothing has changed, which tells the client that the socket is alive.
    fn show(&mut self, socket: &mut Socket, pages: &[Arc<Page>]) {
        let changes = self.sent.catch_up(pages, |_| true);
        socket.queue(&serde_json::to_vec(&changes).expect("a list has only text keys"));
    }

    fn hear(&mut self, _: &Api, _: &mut Socket, _: Encoding, _: &[u8]) -> Result<bool, Reject> {
        Err(Reject::bad_request("a lobby takes one message; open another for another list"))
    }
}

pub(super) async fn connect(State(app): AppState, request: Request) -> ApiResult {
    upgrade::accept(app, request, async |api, mut arrival| match greet(&api, &mut arrival).await {
        Ok(list) => {
            serve(&api, arrival.socket, Native { list: [list], sent: SentRooms::default() }).await
        }
        Err(why) => arrival.socket.refuse(why).await,
    })
}

async fn greet(api: &Api, arrival: &mut Arrival) -> Result<WatchedList, Reject> {
    #[derive(Deserialize)]
    struct Wish {
        token: Option<String>,
        kind: String,
        #[serde(default)]
        filter: Map<String, Value>,
    }

    let limits = &api.settings.limits;
    let first = timeout(limits.handshake_timeout_ms.millis(), arrival.socket.next()).await;
    let Ok(Incoming::Message(Encoding::Json, json)) = first else {
        return Err(Reject::bad_request("first send `{token, kind, filter}` as JSON text"));
    };
    let wish =
        serde_path_to_error::deserialize(protocol::from_json(&json, limits.message_depth.count())?);
    let Wish { token, kind, filter } =
        wish.map_err(|cause| Reject::bad_request(excerpt(&cause.to_string(), 300)))?;
    let caller = api.caller(token.as_deref(), arrival.source).await?;
    api.watch_list(Watcher::from(&caller), &kind, filter)
}
