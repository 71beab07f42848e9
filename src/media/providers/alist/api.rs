//! Alist's API, whose every answer is HTTP 200 with a code inside.

use std::sync::Arc;

use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::media::providers::links::base_of;
use crate::media::providers::login::{Account, Login, Session, UNAUTHORIZED};
use crate::media::{Http, MAX_ITEMS, MediaError, Request};
use crate::settings::{Instance, Secret};

const PAGE_ENTRIES: usize = 500;
const MAX_PAGES: usize = 100;
const PASSWORD_SALT: &str = "-https://github.com/alist-org/alist";

pub(super) struct Api {
    pub(super) base: String,
    login: Login,
    folder_password: Option<Secret>,
}

#[derive(Deserialize)]
struct Answer<T> {
    code: i64,
    #[serde(default)]
    message: String,
    data: Option<T>,
}

#[derive(Deserialize)]
pub(super) struct Entry {
    pub(super) name: String,
    pub(super) is_dir: bool,
    #[serde(rename = "type")]
    pub(super) kind: u8,
    #[serde(default)]
    pub(super) thumb: String,
    /// Only in the answer about one file, like `related`.
    #[serde(default)]
    pub(super) raw_url: String,
    pub(super) related: Option<Vec<Entry>>,
}

/// What a cloud drive has transcoded.
#[derive(Default, Deserialize)]
pub(super) struct Preview {
    pub(super) meta: Option<Meta>,
    #[serde(rename = "live_transcoding_task_list")]
    pub(super) videos: Option<Vec<Task>>,
    #[serde(rename = "live_transcoding_subtitle_task_list")]
    pub(super) subtitles: Option<Vec<Task>>,
}

#[derive(Deserialize)]
pub(super) struct Meta {
    pub(super) duration: Option<f64>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(super) struct Task {
    pub(super) template_id: String,
    pub(super) template_height: u32,
    pub(super) language: String,
    pub(super) status: String,
    pub(super) url: String,
}

impl Api {
    pub(super) fn new(instance: &Instance) -> Self {
        Self {
            base: instance.url.as_ref().map(base_of).expect("the settings are checked"),
            login: Login::new(instance),
            folder_password: instance.folder_password.clone(),
        }
    }

    pub(super) async fn get(&self, http: &Http, path: &str) -> Result<Entry, MediaError> {
        self.call(http, "get", json!({ "path": path })).await?.into_data()
    }

    pub(super) async fn list(&self, http: &Http, path: &str) -> Result<Vec<Entry>, MediaError> {
        #[derive(Deserialize)]
        struct Page {
            content: Option<Vec<Entry>>,
            total: usize,
        }
        let mut entries = Vec::new();
        for page in 1..=MAX_PAGES {
            let body =
                json!({ "path": path, "page": page, "per_page": PAGE_ENTRIES, "refresh": false });
            let Page { content, total } = self.call(http, "list", body).await?.into_data()?;
            let Some(content) = content.filter(|it| !it.is_empty()) else { break };
            entries.extend(content);
            if entries.len() >= total.min(MAX_ITEMS) {
                break;
            }
        }
        Ok(entries)
    }

    /// It is empty for a drive that does not transcode.
    pub(super) async fn preview(&self, http: &Http, path: &str) -> Result<Preview, MediaError> {
        #[derive(Deserialize)]
        struct Other {
            video_preview_play_info: Option<Preview>,
        }
        let body = json!({ "path": path, "method": "video_preview" });
        let answer = self.call::<Other>(http, "other", body).await?;
        if ["not implement", "not support"].iter().any(|it| answer.message.contains(it)) {
            return Ok(Preview::default());
        }
        Ok(answer.into_data()?.video_preview_play_info.unwrap_or_default())
    }

    async fn call<T: DeserializeOwned>(
        &self,
        http: &Http,
        name: &str,
        mut body: Value,
    ) -> Result<Answer<T>, MediaError> {
        body["password"] = self.folder_password.as_ref().map_or("", Secret::expose).into();
        let request = &Request::post(format!("{}/api/fs/{name}", self.base), &body);
        let attempt = |session: Arc<Session>| async move {
            let request = match &*session.token {
                "" => request.clone(),
                token => request.clone().header("authorization", token),
            };
            let answer = send(http, request).await?;
            if answer.code == 401 { Err(UNAUTHORIZED) } else { Ok(answer) }
        };
        self.login.run(|account| self.log_in(http, account), attempt).await
    }

    async fn log_in(&self, http: &Http, account: Account) -> Result<Session, MediaError> {
        #[derive(Deserialize)]
        struct Granted {
            token: String,
        }
        let hash = Sha256::digest(format!("{}{PASSWORD_SALT}", account.password.expose()));
        let body = json!({ "username": account.username, "password": hex::encode(hash) });
        let url = format!("{}/api/auth/login/hash", self.base);
        let answer: Answer<Granted> = send(http, Request::post(url, &body)).await?;
        let refusal = match answer.code {
            400 | 401 | 403 => "Alist refuses the provider's `username` or `password`",
            402 => "Alist wants a one-time code; give the provider an account without one",
            429 => "Alist has locked this server out for five minutes, after failed logins",
            _ => return Ok(Session { token: answer.into_data()?.token, ..Session::default() }),
        };
        Err(MediaError::Denied(refusal.into()))
    }
}

async fn send<T: DeserializeOwned>(http: &Http, request: Request) -> Result<Answer<T>, MediaError> {
    let response = http.send(request).await?;
    match response.status() {
        200 => response.json().await,
        status => Err(MediaError::Failed(format!(
            "Alist's address answered with status {status}; it is down, or the provider's `url` is wrong"
        ))),
    }
}

impl<T> Answer<T> {
    /// Alist's own message is not passed on, as it may hold a drive's link or token.
    fn into_data(self) -> Result<T, MediaError> {
        let is_missing =
            ["object not found", "storage not found"].map(|it| self.message.contains(it));
        match (self.code, self.data) {
            (200, Some(data)) => Ok(data),
            (403, _) => Err(MediaError::Denied(
                "Alist refuses that path: the account may not read it, or `folder_password` is not its password".into(),
            )),
            _ if is_missing.contains(&true) => {
                Err(MediaError::NotFound("Alist has nothing at that path".into()))
            }
            (code, _) => Err(MediaError::Failed(format!("Alist failed with code {code}; its log says why"))),
        }
    }
}
