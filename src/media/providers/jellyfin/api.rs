//! The API of Jellyfin and of Emby, and where the two differ.

use std::sync::Arc;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use uuid::Uuid;

use crate::media::providers::links::{base_of, query};
use crate::media::providers::login::{Account, Login, Session, UNAUTHORIZED};
use crate::media::{Http, MAX_ITEMS, MediaError, Request, Resource, Response};
use crate::settings::{Instance, ProviderType};

const PAGE_ITEMS: usize = 500;
const MAX_PAGES: usize = 100;

pub(super) struct Api {
    base: String,
    pub(super) is_emby: bool,
    login: Login,
    /// This process's own, since a login revokes the earlier token of the same device.
    device_id: Uuid,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(super) struct Entry {
    pub(super) id: String,
    pub(super) name: Option<String>,
    #[serde(rename = "Type")]
    pub(super) kind: String,
    pub(super) is_folder: Option<bool>,
    pub(super) collection_type: Option<String>,
    pub(super) location_type: Option<String>,
    pub(super) parent_index_number: Option<i64>,
    pub(super) index_number: Option<i64>,
    pub(super) run_time_ticks: Option<i64>,
    pub(super) image_tags: Option<ImageTags>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(super) struct ImageTags {
    pub(super) primary: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Page {
    items: Vec<Entry>,
    total_record_count: usize,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(super) struct PlaybackInfo {
    pub(super) media_sources: Option<Vec<MediaSource>>,
    pub(super) error_code: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(super) struct MediaSource {
    pub(super) id: String,
    pub(super) container: Option<String>,
    pub(super) bitrate: Option<u64>,
    pub(super) run_time_ticks: Option<i64>,
    pub(super) transcoding_url: Option<String>,
    #[serde(default)]
    pub(super) media_streams: Vec<Stream>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
pub(super) struct Stream {
    #[serde(rename = "Type")]
    pub(super) kind: String,
    pub(super) index: i64,
    pub(super) codec: Option<String>,
    pub(super) bit_depth: Option<u32>,
    pub(super) language: Option<String>,
    pub(super) display_title: Option<String>,
    #[serde(default)]
    pub(super) is_text_subtitle_stream: bool,
}

impl Api {
    pub(super) fn new(instance: &Instance) -> Self {
        let mut base = instance.url.as_ref().map(base_of).expect("the settings are checked");
        let is_emby = instance.kind == Some(ProviderType::Emby);
        if is_emby
            && !instance.url.iter().any(|url| url.path().trim_end_matches('/').ends_with("/emby"))
        {
            base += "/emby";
        }
        Self { base, is_emby, login: Login::new(instance), device_id: Uuid::new_v4() }
    }

    pub(super) fn name(&self) -> &'static str {
        if self.is_emby { "Emby" } else { "Jellyfin" }
    }

    pub(super) fn url(&self, route: &str) -> String {
        format!("{}{route}", self.base)
    }

    /// The token goes in a header, the only place that every version reads it from.
    pub(super) fn resource(&self, session: &Session, route: &str) -> Resource {
        Resource::url(self.url(route)).header("authorization", self.authorization(&session.token))
    }

    pub(super) async fn libraries(&self, http: &Http) -> Result<Vec<Entry>, MediaError> {
        let route = |user: &str| match self.is_emby {
            true => format!("/Users/{user}/Views"),
            false => format!("/UserViews?userId={user}"),
        };
        Ok(self.get::<Page>(http, route).await?.items)
    }

    pub(super) async fn item(&self, http: &Http, id: &str) -> Result<Entry, MediaError> {
        self.get(http, |user| self.items_route(user, &format!("/{id}"), "")).await
    }

    pub(super) async fn children(
        &self,
        http: &Http,
        id: &str,
        is_sorted: bool,
    ) -> Result<Vec<Entry>, MediaError> {
        let mut entries = Vec::new();
        for _ in 0..MAX_PAGES {
            let (start, limit) = (entries.len().to_string(), PAGE_ITEMS.to_string());
            let mut pairs = vec![("ParentId", id), ("StartIndex", &start), ("Limit", &limit)];
            pairs.extend(is_sorted.then_some(("SortBy", "SortName")));
            let pairs = query(&pairs);
            let page: Page = self.get(http, |user| self.items_route(user, "", &pairs)).await?;
            let is_past_the_end = page.items.is_empty();
            entries.extend(page.items);
            if is_past_the_end || entries.len() >= page.total_record_count.min(MAX_ITEMS) {
                break;
            }
        }
        Ok(entries)
    }

    /// Also gives the session that has just worked.
    pub(super) async fn playback_info(
        &self,
        http: &Http,
        id: &str,
        body: &Value,
    ) -> Result<(PlaybackInfo, Arc<Session>), MediaError> {
        let request = |user: &str| {
            let mut body = body.clone();
            body["UserId"] = user.into();
            Request::post(self.url(&format!("/Items/{id}/PlaybackInfo?UserId={user}")), &body)
        };
        self.call(http, request).await
    }

    fn items_route(&self, user: &str, item: &str, pairs: &str) -> String {
        match self.is_emby {
            true => format!("/Users/{user}/Items{item}?{pairs}"),
            false => format!("/Items{item}?userId={user}&{pairs}"),
        }
    }

    fn authorization(&self, token: &str) -> String {
        let scheme = if self.is_emby { "Emby" } else { "MediaBrowser" };
        let (device, version) = (self.device_id.simple(), env!("CARGO_PKG_VERSION"));
        let token = if token.is_empty() { String::new() } else { format!(r#", Token="{token}""#) };
        format!(
            r#"{scheme} Client="houseroom", Device="houseroom", DeviceId="{device}", Version="{version}"{token}"#
        )
    }

    async fn get<T: DeserializeOwned>(
        &self,
        http: &Http,
        route: impl Fn(&str) -> String,
    ) -> Result<T, MediaError> {
        Ok(self.call(http, |user| Request::get(self.url(&route(user)))).await?.0)
    }

    /// `request` is given the account's ID.
    async fn call<T: DeserializeOwned>(
        &self,
        http: &Http,
        request: impl Fn(&str) -> Request,
    ) -> Result<(T, Arc<Session>), MediaError> {
        let attempt = |session: Arc<Session>| {
            let request = request(&session.user_id)
                .header("authorization", self.authorization(&session.token));
            async move { Ok((self.success(http.send(request).await?)?.json().await?, session)) }
        };
        self.login.run(|account| self.log_in(http, account), attempt).await
    }

    async fn log_in(&self, http: &Http, account: Account) -> Result<Session, MediaError> {
        #[derive(Deserialize)]
        #[serde(rename_all = "PascalCase")]
        struct Granted {
            access_token: String,
            user: User,
        }
        #[derive(Deserialize)]
        #[serde(rename_all = "PascalCase")]
        struct User {
            id: String,
        }
        let body = json!({ "Username": account.username, "Pw": account.password.expose() });
        let request = Request::post(self.url("/Users/AuthenticateByName"), &body);
        let response = http.send(request.header("authorization", self.authorization(""))).await?;
        let name = self.name();
        match response.status() {
            401 | 403 => Err(MediaError::Denied(format!(
                "{name} refuses the provider's `username` or `password`, or has disabled that account"
            ))),
            status @ (300..=400 | 404 | 405) => Err(MediaError::Failed(format!(
                "{name}'s login answered with status {status}; check the provider's `url` and `type`"
            ))),
            _ => {
                let Granted { access_token, user } = self.success(response)?.json().await?;
                Ok(Session { token: access_token, user_id: user.id })
            }
        }
    }

    fn success(&self, response: Response) -> Result<Response, MediaError> {
        let name = self.name();
        match response.status() {
            401 => Err(UNAUTHORIZED),
            403 => Err(MediaError::Denied(format!(
                "{name} does not let the provider's account have that"
            ))),
            404 => Err(MediaError::NotFound(format!("{name} has no such item"))),
            503 => Err(MediaError::Failed(format!("{name} is starting, or is down"))),
            _ => response.success(),
        }
    }
}
