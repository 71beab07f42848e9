//! Colyseus's `lobby` room. It is no room here, so any server can take its socket: the session ID
//! holds the filter, and is signed.

use std::sync::Arc;

use axum::extract::{Query, Request, State};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use tokio::time::timeout;
use uuid::Uuid;

use super::dialects;
use super::socket::acknowledgement;
use crate::api::{Api, Caller, Changes, ListedRoom, Page, SentRooms, Source, WatchedList, Watcher};
use crate::ledger::SessionId;
use crate::protocol::colyseus::{self, Dialect};
use crate::protocol::{ClientMessage, Code, Encoding, Reject, excerpt};
use crate::room::{Identity, Ticket, seat_expired};
use crate::runtime::wall_ms;
use crate::socket::Socket;
use crate::transport::AppState;
use crate::transport::http::ApiResult;
use crate::transport::lobby::{Lobby, serve};
use crate::transport::upgrade::{self, Arrival};

pub(super) const NAME: &str = "lobby";
const MAX_FILTER_BYTES: usize = 1024;

#[derive(Default, Serialize, Deserialize)]
struct Filter {
    name: Option<String>,
    #[serde(default)]
    metadata: Map<String, Value>,
}

impl Filter {
    fn read(given: &Value) -> Result<Self, Reject> {
        let filter = Option::deserialize(given).map(Option::unwrap_or_default);
        filter.map_err(|cause| {
            Reject::bad_request(format!("`filter`: {}", excerpt(&cause.to_string(), 200)))
        })
    }

    /// Metadata that is one of a kind's filters is searched for in the store.
    fn watch(&self, api: &Api, watcher: Watcher) -> Result<Vec<WatchedList>, Reject> {
        let kinds = match &self.name {
            Some(name) => vec![api.registry.kind(name)?],
            None => api.registry.kinds.iter().filter(|kind| !kind.one_per_owner).collect(),
        };
        let lists = kinds.into_iter().map(|kind| {
            let mut filters = self.metadata.clone();
            filters.retain(|name, _| kind.matching.filters.contains(&name.as_str()));
            api.watch_list(watcher, kind.name, filters)
        });
        lists.collect()
    }

    fn allows(&self, room: &ListedRoom) -> bool {
        self.metadata.iter().all(|(name, value)| room.listing[name] == *value)
    }
}

fn signed_as(filter: &[u8]) -> Uuid {
    Uuid::new_v5(&Uuid::nil(), filter)
}

pub(super) fn reserve(api: &Api, caller: &Caller, options: &Value) -> Result<Value, Reject> {
    let filter = Filter::read(&options["filter"])?;
    filter.watch(api, caller.into())?;
    let filter = json!(filter).to_string();
    if filter.len() > MAX_FILTER_BYTES {
        return Err(Reject::bad_request(format!(
            "`filter` may have {MAX_FILTER_BYTES} bytes as JSON"
        )));
    }
    let Identity { user_id, expires_ms, .. } = caller.identity;
    let identity = Identity { expires_ms, ..Identity::plain(user_id, String::new()) };
    let ticket = Ticket { identity, session_id: SessionId(NAME.into()), epoch: 0 };
    let signature = api.reconnection_tokens.issue(signed_as(filter.as_bytes()), &ticket);
    let session_id = format!("{}.{signature}", URL_SAFE_NO_PAD.encode(filter));
    Ok(json!({ "name": NAME, "roomId": NAME, "sessionId": session_id }))
}

fn redeem(api: &Api, session_id: &str, source: Source) -> Option<(Filter, Watcher)> {
    let (filter, signature) = session_id.split_once('.')?;
    let filter = URL_SAFE_NO_PAD.decode(filter).ok()?;
    let ticket = api.reconnection_tokens.verify(signed_as(&filter), signature)?;
    let Identity { user_id, expires_ms, .. } = ticket.identity;
    let filter = serde_json::from_slice(&filter).ok().filter(|_| wall_ms() < expires_ms)?;
    Some((filter, Watcher { user_id, source }))
}

pub(super) async fn connect(
    dialect: Option<Dialect>,
    State(app): AppState,
    source: Source,
    request: Request,
) -> ApiResult {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Params {
        session_id: String,
    }

    let dialect = dialect.unwrap_or_else(|| dialects::at_root(&app.api, source));
    let params = Query::<Params>::try_from_uri(request.uri());
    let params = params.map_err(|_| Reject::bad_request("the URL needs one `sessionId`"))?;
    let seat = redeem(&app.api, &params.session_id, source).ok_or_else(seat_expired);
    upgrade::accept(app, request, async move |api, Arrival { mut socket, .. }| {
        socket.encoding = Encoding::Colyseus;
        let lobby = match seat.and_then(|(filter, watcher)| Listener::new(&api, filter, watcher)) {
            Ok(lobby) => lobby,
            Err(why) => return socket.refuse(why).await,
        };
        socket.queue(&colyseus::stateless_handshake(dialect, NAME));
        let patience = api.settings.limits.handshake_timeout_ms.millis();
        match timeout(patience, acknowledgement(&mut socket)).await {
            Ok(true) => serve(&api, socket, lobby).await,
            _ => socket.close(Some(Code::RoomUnavailable)).await,
        }
    })
}

struct Listener {
    filter: Filter,
    watcher: Watcher,
    lists: Vec<WatchedList>,
    /// `None` until it has been sent the whole list.
    sent: Option<SentRooms>,
}

impl Listener {
    fn new(api: &Api, filter: Filter, watcher: Watcher) -> Result<Self, Reject> {
        Ok(Self { lists: filter.watch(api, watcher)?, filter, watcher, sent: None })
    }
}

impl Lobby for Listener {
    fn lists(&self) -> &[WatchedList] {
        &self.lists
    }

    fn show(&mut self, socket: &mut Socket, pages: &[Arc<Page>]) {
        let is_first = self.sent.is_none();
        let Changes { set, removed, .. } =
            self.sent.get_or_insert_default().catch_up(pages, |room| self.filter.allows(room));
        if is_first {
            return socket
                .queue(&colyseus::message("rooms", &Vec::from_iter(set.iter().map(entry))));
        }
        set.iter().for_each(|room| {
            socket.queue(&colyseus::message("+", &json!([room.room_id, entry(room)])))
        });
        removed.iter().for_each(|room_id| socket.queue(&colyseus::message("-", &json!(room_id))));
    }

    fn hear(
        &mut self,
        api: &Api,
        socket: &mut Socket,
        encoding: Encoding,
        message: &[u8],
    ) -> Result<bool, Reject> {
        let message =
            ClientMessage::decode(encoding, message, api.settings.limits.message_depth.count());
        match message.map_err(|refused| refused.reject)? {
            ClientMessage::Leave => return Ok(false),
            ClientMessage::Ping { .. } => socket.queue(colyseus::PONG),
            ClientMessage::Action(request) if request.action == "filter" => {
                *self = Self::new(api, Filter::read(&request.args)?, self.watcher)?
            }
            _ => return Err(Reject::bad_request("the lobby takes only the message `filter`")),
        }
        Ok(true)
    }
}

fn entry(room: &ListedRoom) -> Value {
    json!({
        "roomId": room.room_id, "name": room.kind, "clients": room.players, "maxClients": room.capacity,
        "locked": room.locked, "private": false, "metadata": room.listing,
    })
}
