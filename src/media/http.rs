//! The only way out to a source. It checks every address, and bounds every wait.

use std::error::Error;
use std::io::Read;
use std::net::IpAddr;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use flate2::read::{DeflateDecoder, GzDecoder, ZlibDecoder};
use reqwest::Method;
use reqwest::dns::{Addrs, Name, Resolve, Resolving};
use serde::de::DeserializeOwned;
use tokio::time::timeout;
use url::{Host, Url};

use super::MediaError;
use super::address::AddressFilter;
use crate::runtime::http_client;
use crate::settings;

const MAX_REDIRECTS: usize = 8;
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
const IDLE_CONNECTIONS_PER_HOST: usize = 32;
/// Fixed, since some services tie a link or a transcode to it.
const USER_AGENT: &str = "houseroom";
/// Any other header may be a credential, and goes only to the origin that it was meant for.
const HARMLESS_HEADERS: [&str; 7] =
    ["accept", "accept-language", "if-range", "origin", "range", "referer", "user-agent"];

/// An HTTP client that reaches only public addresses and `media.allowed_networks`.
#[derive(Clone)]
pub struct Http {
    client: reqwest::Client,
    pub(super) filter: AddressFilter,
    timeout: Duration,
    max_bytes: usize,
}

/// A request for [`Http::send`].
#[derive(Clone)]
#[must_use]
pub struct Request {
    method: Method,
    url: String,
    headers: Vec<(String, String)>,
    body: Option<String>,
    follows_redirects: bool,
}

/// An answer of any status, whose body has not been read yet.
pub struct Response {
    inner: reqwest::Response,
    timeout: Duration,
    max_bytes: usize,
}

impl Request {
    /// A GET of an http or https URL.
    pub fn get(url: impl Into<String>) -> Self {
        Self {
            method: Method::GET,
            url: url.into(),
            headers: Vec::new(),
            body: None,
            follows_redirects: true,
        }
    }

    /// A POST of JSON. Redirects are not followed, as the body may hold a password.
    pub fn post(url: impl Into<String>, json: &serde_json::Value) -> Self {
        let request = Self::get(url).header("content-type", "application/json").without_redirects();
        Self { method: Method::POST, body: Some(json.to_string()), ..request }
    }

    /// Adds a header. A redirect to another origin drops all but harmless ones, such as `Referer`.
    pub fn header(mut self, name: &str, value: impl Into<String>) -> Self {
        self.headers.push((name.to_ascii_lowercase(), value.into()));
        self
    }

    /// Makes a redirect the answer.
    pub fn without_redirects(self) -> Self {
        Self { follows_redirects: false, ..self }
    }

    pub(super) fn without_credentials(mut self) -> Self {
        self.headers.retain(|(name, _)| HARMLESS_HEADERS.contains(&name.as_str()));
        self
    }
}

impl Http {
    pub(super) fn new(settings: &settings::Media) -> reqwest::Result<Self> {
        let filter = AddressFilter::new(&settings.allowed_networks);
        // A proxy from the environment would look names up itself, past the filter.
        let client = http_client()
            .no_proxy()
            .dns_resolver(Arc::new(filter.clone()))
            .redirect(reqwest::redirect::Policy::none())
            .user_agent(USER_AGENT)
            .connect_timeout(CONNECT_TIMEOUT)
            .pool_max_idle_per_host(IDLE_CONNECTIONS_PER_HOST)
            .build()?;
        Ok(Self {
            client,
            filter,
            timeout: settings.timeout_ms.millis(),
            max_bytes: settings.manifest_bytes.count(),
        })
    }

    /// Sends a request, and follows its redirects.
    ///
    /// # Errors
    /// If an address on the way is forbidden, or no answer comes. A status is not an error.
    pub async fn send(&self, request: Request) -> Result<Response, MediaError> {
        let inner = timeout(self.timeout, self.follow(request))
            .await
            .map_err(|_| MediaError::TimedOut)??;
        Ok(Response { inner, timeout: self.timeout, max_bytes: self.max_bytes })
    }

    async fn follow(&self, mut request: Request) -> Result<reqwest::Response, MediaError> {
        let mut url = parse_url(&request.url)?;
        for _ in 0..=MAX_REDIRECTS {
            let response = self.send_once(&url, &request).await?;
            let is_followed = request.follows_redirects && response.status().is_redirection();
            let Some(location) = response.headers().get("location").filter(|_| is_followed) else {
                return Ok(response);
            };
            let next = url.join(&String::from_utf8_lossy(location.as_bytes()));
            let next = next.map_err(|_| MediaError::failed("the source redirects to no URL"))?;
            if next.origin() != url.origin() {
                request = request.without_credentials();
            }
            url = next;
        }
        Err(MediaError::failed(format!("the source redirects more than {MAX_REDIRECTS} times")))
    }

    async fn send_once(
        &self,
        url: &Url,
        request: &Request,
    ) -> Result<reqwest::Response, MediaError> {
        if !matches!(url.scheme(), "http" | "https") {
            return Err(MediaError::Denied("only http and https URLs are fetched".into()));
        }
        // An address needs no look-up, so the resolver never sees it.
        let literal = match url.host() {
            Some(Host::Ipv4(address)) => Some(IpAddr::V4(address)),
            Some(Host::Ipv6(address)) => Some(IpAddr::V6(address)),
            _ => None,
        };
        if literal.is_some_and(|address| !self.filter.allows(address)) {
            return Err(MediaError::ForbiddenAddress);
        }
        let mut sending = self.client.request(request.method.clone(), url.clone());
        for (name, value) in &request.headers {
            sending = sending.header(name, value);
        }
        if let Some(body) = &request.body {
            sending = sending.body(body.clone());
        }
        sending.header("accept-encoding", "identity").send().await.map_err(explain)
    }
}

pub(super) fn parse_url(text: &str) -> Result<Url, MediaError> {
    Url::parse(text).map_err(|cause| MediaError::Invalid(format!("the source is no URL: {cause}")))
}

impl Resolve for AddressFilter {
    fn resolve(&self, name: Name) -> Resolving {
        let filter = self.clone();
        Box::pin(async move {
            Ok(Box::new(filter.look_up(name.as_str(), 0).await?.into_iter()) as Addrs)
        })
    }
}

/// Names only the innermost cause, since the outer ones print the URL.
fn explain(error: reqwest::Error) -> MediaError {
    if error.is_timeout() {
        return MediaError::TimedOut;
    }
    let error = error.without_url();
    let causes = std::iter::successors(Some(&error as &dyn Error), |cause| (*cause).source());
    let cause = causes.last().expect("there is the error itself");
    cause
        .downcast_ref()
        .cloned()
        .unwrap_or_else(|| MediaError::failed(format!("the source cannot be read: {cause}")))
}

impl Response {
    /// The HTTP status.
    pub fn status(&self) -> u16 {
        self.inner.status().as_u16()
    }

    /// A header, if it is there and is text.
    pub fn header(&self, name: &str) -> Option<&str> {
        self.inner.headers().get(name)?.to_str().ok()
    }

    /// The answer itself if its status is 2xx.
    ///
    /// # Errors
    /// [`MediaError::Status`] otherwise.
    pub fn success(self) -> Result<Self, MediaError> {
        if self.inner.status().is_success() {
            Ok(self)
        } else {
            Err(MediaError::Status(self.status()))
        }
    }

    /// The whole body, uncompressed.
    ///
    /// # Errors
    /// If it has over `media.manifest_bytes`, breaks off, or takes too long.
    pub async fn bytes(mut self) -> Result<Vec<u8>, MediaError> {
        let (max_bytes, encoding) =
            (self.max_bytes, self.header("content-encoding").map(str::to_lowercase));
        let mut body = self.first_bytes(max_bytes + 1).await?;
        if let Some(encoding) = encoding.filter(|it| it != "identity" && body.len() <= max_bytes) {
            body = inflate(&encoding, &body, max_bytes + 1)?;
        }
        if body.len() > max_bytes {
            return Err(MediaError::failed(format!(
                "the source's answer has over {max_bytes} bytes, which is `media.manifest_bytes`"
            )));
        }
        Ok(body)
    }

    /// The body as JSON.
    ///
    /// # Errors
    /// As for [`bytes`](Self::bytes), or if it does not fit `T`.
    pub async fn json<T: DeserializeOwned>(self) -> Result<T, MediaError> {
        let body = self.bytes().await?;
        // Serde's own message may quote a value, which may be a token.
        serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_slice(&body)).map_err(
            |cause| {
                MediaError::failed(format!(
                    "the source's answer is not the JSON expected, at `{}`",
                    cause.path()
                ))
            },
        )
    }

    /// Where the answer came from, after redirects.
    pub(super) fn url(&self) -> &Url {
        self.inner.url()
    }

    pub(super) async fn chunk(&mut self) -> Result<Option<Bytes>, MediaError> {
        timeout(self.timeout, self.inner.chunk())
            .await
            .map_err(|_| MediaError::TimedOut)?
            .map_err(explain)
    }

    pub(super) async fn first_bytes(&mut self, count: usize) -> Result<Vec<u8>, MediaError> {
        let (limit, mut body) = (self.timeout, Vec::new());
        let reading = async {
            while body.len() < count
                && let Some(chunk) = self.chunk().await?
            {
                body.extend_from_slice(&chunk[..chunk.len().min(count - body.len())]);
            }
            Ok(body)
        };
        timeout(limit, reading).await.map_err(|_| MediaError::TimedOut)?
    }
}

fn inflate(encoding: &str, body: &[u8], max_bytes: usize) -> Result<Vec<u8>, MediaError> {
    let read = |decoder: &mut dyn Read| {
        let mut plain = Vec::new();
        decoder.take(max_bytes as u64).read_to_end(&mut plain).ok().map(|_| plain)
    };
    let plain = match encoding {
        "gzip" => read(&mut GzDecoder::new(body)),
        // Some servers leave out the zlib header.
        "deflate" => {
            read(&mut ZlibDecoder::new(body)).or_else(|| read(&mut DeflateDecoder::new(body)))
        }
        _ => None,
    };
    plain.ok_or_else(|| MediaError::failed("the source's answer cannot be decompressed"))
}
