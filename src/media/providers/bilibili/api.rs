//! Bilibili's unofficial API, as a visitor who has not logged in.

use std::sync::Mutex;
use std::time::Duration;

use md5::{Digest, Md5};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio::time::Instant;

use crate::locks::lock;
use crate::media::providers::links::{base_of, query};
use crate::media::{Http, MediaError, Request, Response};
use crate::runtime::wall_ms;
use crate::settings::Instance;

/// The API and the CDN both want these.
pub(super) const HEADERS: [(&str, &str); 2] = [
    ("Referer", "https://www.bilibili.com/"),
    (
        "User-Agent",
        "Mozilla/5.0 (X11; Linux x86_64) AppleWebKit/537.36 (KHTML, like Gecko) houseroom",
    ),
];
const KEY_LIFETIME: Duration = Duration::from_mins(30);
const KEY_POSITIONS: [usize; 32] = [
    46, 47, 18, 2, 53, 8, 23, 32, 15, 50, 10, 31, 58, 3, 45, 35, 27, 43, 5, 49, 33, 9, 42, 19, 29,
    28, 14, 39, 12, 38, 41, 13,
];
const NOT_LOGGED_IN: i64 = -101;
const CHALLENGED: &str =
    "it wants proof that this server is a person, or does not accept its signature";

pub(super) struct Api {
    pub(super) base: String,
    short_link_base: String,
    signing_key: Mutex<Option<(String, Instant)>>,
}

#[derive(Deserialize)]
struct Answer {
    code: i64,
    #[serde(default)]
    data: Value,
}

impl Api {
    pub(super) fn new(instance: &Instance) -> Self {
        Self {
            base: instance.url.as_ref().map_or("https://api.bilibili.com".into(), base_of),
            short_link_base: instance
                .short_link_url
                .as_ref()
                .map_or("https://b23.tv".into(), base_of),
            signing_key: Mutex::default(),
        }
    }

    /// Where a short link leads. That is not fetched.
    pub(super) async fn expand(&self, http: &Http, code: &str) -> Result<String, MediaError> {
        let request = Request::get(format!("{}/{code}", self.short_link_base)).without_redirects();
        let response = send(http, request).await?;
        match (response.status(), response.header("location")) {
            (300..400, Some(location)) => Ok(location.into()),
            (200 | 404, _) => Err(MediaError::NotFound("that short link leads nowhere".into())),
            (status, _) => Err(MediaError::Status(status)),
        }
    }

    pub(super) async fn get<T: DeserializeOwned>(
        &self,
        http: &Http,
        route: &str,
    ) -> Result<T, MediaError> {
        self.answer(http, route).await?.into_data()
    }

    pub(super) async fn get_signed<T: DeserializeOwned>(
        &self,
        http: &Http,
        route: &str,
        pairs: &[(&str, &str)],
    ) -> Result<T, MediaError> {
        let signed = sign(pairs, &self.key(http).await?, wall_ms() / 1000);
        let answer = self.answer(http, &format!("{route}?{signed}")).await?;
        if matches!(answer.code, -352 | -401 | -403) {
            // The key may have changed. This request is not repeated, but the next gets the new one.
            *lock(&self.signing_key) = None;
        }
        answer.into_data()
    }

    async fn answer(&self, http: &Http, route: &str) -> Result<Answer, MediaError> {
        send(http, Request::get(format!("{}{route}", self.base))).await?.success()?.json().await
    }

    async fn key(&self, http: &Http) -> Result<String, MediaError> {
        let known = lock(&self.signing_key).clone();
        if let Some((key, _)) = known.filter(|(_, made_at)| made_at.elapsed() < KEY_LIFETIME) {
            return Ok(key);
        }
        let mut answer = self.answer(http, "/x/web-interface/nav").await?;
        if answer.code == NOT_LOGGED_IN {
            answer.code = 0;
        }
        let data: Value = answer.into_data()?;
        let urls = ["img_url", "sub_url"].map(|name| data["wbi_img"][name].as_str().unwrap_or(""));
        let key = key_of(urls).ok_or_else(|| changed("wbi_img"))?;
        *lock(&self.signing_key) = Some((key.clone(), Instant::now()));
        Ok(key)
    }
}

async fn send(http: &Http, request: Request) -> Result<Response, MediaError> {
    let request = HEADERS.iter().fold(request, |it, (name, value)| it.header(name, *value));
    let response = http.send(request).await?;
    match response.status() {
        status @ (403 | 412 | 429) => Err(MediaError::Denied(format!(
            "Bilibili refuses: it has blocked this server's requests (status {status})"
        ))),
        _ => Ok(response),
    }
}

pub(super) fn changed(place: impl std::fmt::Display) -> MediaError {
    MediaError::Failed(format!(
        "Bilibili's answer is not as expected, at `{place}`; its API may have changed"
    ))
}

impl Answer {
    fn into_data<T: DeserializeOwned>(self) -> Result<T, MediaError> {
        let code = self.code;
        let cause = match code {
            0 if self.data.get("v_voucher").is_some() => CHALLENGED,
            0 => {
                return serde_path_to_error::deserialize(self.data)
                    .map_err(|it| changed(it.path()));
            }
            -400 => {
                return Err(MediaError::Invalid(
                    "Bilibili takes that for no video's ID (code -400)".into(),
                ));
            }
            -404 => {
                return Err(MediaError::NotFound("Bilibili has no such video (code -404)".into()));
            }
            -352 | -401 => CHALLENGED,
            NOT_LOGGED_IN | -403 => "the video is not open to visitors",
            -412 => "it has blocked this server's requests",
            -10403 => "the video is for members, or for another region",
            62002 => "the video is hidden",
            62004 => "the video is still in review",
            62012 => "the video is private",
            _ => return Err(MediaError::Failed(format!("Bilibili failed with code {code}"))),
        };
        Err(MediaError::Denied(format!("Bilibili refuses: {cause} (code {code})")))
    }
}

/// The key is hidden in the names of two pictures.
fn key_of(urls: [&str; 2]) -> Option<String> {
    let stems = urls.iter().filter_map(|url| url.rsplit('/').next()?.split('.').next());
    let letters = Vec::from_iter(stems.flat_map(str::chars));
    KEY_POSITIONS.iter().map(|at| letters.get(*at)).collect()
}

/// The query with its WBI signature. The values are letters and digits, so none needs cleaning.
fn sign(pairs: &[(&str, &str)], key: &str, now_seconds: u64) -> String {
    let now = now_seconds.to_string();
    let mut pairs = [pairs, &[("wts", &now)]].concat();
    pairs.sort_unstable();
    let query = query(&pairs);
    format!("{query}&w_rid={}", hex::encode(Md5::digest(format!("{query}{key}"))))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_query_is_signed_as_in_the_known_vector() {
        let key = key_of([
            "https://pictures.example/wbi/7cd084941338484aae1ad9425b84077c.png",
            "https://pictures.example/wbi/4932caff0ff746eab6f01bf08b70ac45.png",
        ]);
        assert_eq!(key.as_deref(), Some("ea1db124af3c7062474693fa704f4ff8"));
        assert_eq!(
            sign(
                &[("fnval", "16"), ("cid", "1"), ("bvid", "BV1xx411c7mD")],
                &key.unwrap(),
                1_700_000_000
            ),
            "bvid=BV1xx411c7mD&cid=1&fnval=16&wts=1700000000&w_rid=9a27d03998d7518d2510c8c30fb5c160"
        );
        assert_eq!(key_of(["short.png", ""]), None);
    }
}
