//! Hands a request to the server that holds its room. It goes one hop at most, to the same route
//! that a client would call, so servers of different releases understand each other.

use std::sync::Arc;
use std::time::Duration;

use reqwest::header::HeaderMap;
use reqwest::{Method, RequestBuilder, Response};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::Value;
use tokio::time::{Instant, sleep, timeout};

use super::Source;
use crate::protocol::{Code, Reject};
use crate::runtime::{Registry, RoomError, direct_http_client};
use crate::settings::Secret;

/// Carries the secret that the servers share through the store.
const FORWARDED: &str = "x-houseroom-forwarded";
pub(crate) const NO_SUCH_ROUTE: &str = "there is no such route";
/// A frozen server's kernel still accepts connections, so its answer needs a limit too.
pub(crate) const CONNECT_TIMEOUT: Duration = Duration::from_secs(1);
const REQUEST_TIMEOUT: Duration = Duration::from_secs(5);
/// How long a request waits for a holder that does not answer to let go of the room.
const RETRY_FOR: Duration = Duration::from_secs(3);

const KEPT_CONNECTIONS: usize = 32;
const KEPT_FOR: Duration = Duration::from_secs(3);

/// Paces the tries at reaching another server, and ends them.
pub(crate) struct Retries {
    until: Instant,
    pause: Duration,
}

impl Retries {
    pub(crate) fn new() -> Self {
        Self { until: Instant::now() + RETRY_FOR, pause: Duration::from_millis(50) }
    }

    pub(crate) async fn wait(&mut self) -> Result<(), Reject> {
        if Instant::now() >= self.until {
            return Err(Reject::new(
                Code::RoomUnavailable,
                "the room's server does not answer; try again",
            ));
        }
        sleep(self.pause).await;
        self.pause = (self.pause * 2).min(Duration::from_millis(400));
        Ok(())
    }
}

/// A request as another server takes it.
pub(super) struct Forward<'a> {
    pub(super) path: String,
    /// `None` makes it a GET.
    pub(super) body: Option<Value>,
    pub(super) token: Option<&'a str>,
}

pub(crate) struct Peers {
    registry: Arc<Registry>,
    /// For sockets, which take their connection with them.
    client: reqwest::Client,
    /// Keeps its connections for a moment, since hints and viewers' checks are frequent.
    kept: reqwest::Client,
    secret: Secret,
}

impl Peers {
    pub(crate) fn new(registry: Arc<Registry>, secret: Secret) -> reqwest::Result<Self> {
        let builder = || direct_http_client().connect_timeout(CONNECT_TIMEOUT);
        let client = builder().pool_max_idle_per_host(0).build()?;
        let kept = builder()
            .pool_idle_timeout(KEPT_FOR)
            .pool_max_idle_per_host(KEPT_CONNECTIONS)
            .build()?;
        Ok(Self { registry, client, kept, secret })
    }

    /// Whether a request with these headers comes from another server.
    pub(crate) fn sent(&self, headers: &HeaderMap) -> bool {
        headers.get(FORWARDED).is_some_and(|given| self.secret.matches(given.as_bytes()))
    }

    pub(crate) fn request(&self, method: Method, address: &str, path: &str) -> RequestBuilder {
        let request = self.client.request(method, format!("http://{address}{path}"));
        request.header(FORWARDED, self.secret.expose())
    }

    /// Posts to a route that has no body and no answer, once.
    pub(super) async fn hint(&self, address: &str, path: &str) -> Result<(), Reject> {
        let request = self.kept.post(format!("http://{address}{path}")).timeout(CONNECT_TIMEOUT);
        let answer = request.header(FORWARDED, self.secret.expose()).send().await;
        answer.and_then(Response::error_for_status).map(drop).map_err(|error| {
            Reject::new(Code::RoomUnavailable, format!("{address}: {}", error.without_url()))
        })
    }

    /// Answers with `here`, unless that finds the room on another server, which is then asked.
    pub(super) async fn here_or_there<
        'a,
        T: DeserializeOwned,
        F: Future<Output = Result<T, RoomError>>,
    >(
        &self,
        source: Source,
        here: impl Fn() -> F,
        there: impl Fn() -> Forward<'a>,
    ) -> Result<T, Reject> {
        let mut retries = Retries::new();
        loop {
            match here().await {
                Err(RoomError::Elsewhere(address)) if source != Source::Peer => {
                    if let Some(outcome) = self.ask_once(&address, there(), REQUEST_TIMEOUT).await {
                        return outcome;
                    }
                    retries.wait().await?;
                }
                outcome => return outcome.map_err(RoomError::into_reject),
            }
        }
    }

    /// `None` if that server gives no answer, or is of a release that lacks the route.
    pub(super) async fn ask_once<T: DeserializeOwned>(
        &self,
        address: &str,
        forward: Forward<'_>,
        patience: Duration,
    ) -> Option<Result<T, Reject>> {
        let asking = async {
            match self.answer_to(self.forwarding(address, forward).timeout(patience)).await? {
                Ok(answer) => answer.json().await.map(Ok),
                Err(why) => Ok(Err(why)),
            }
        };
        if_answered(address, asking.await)
    }

    /// Like [`ask_once`](Self::ask_once), for an answer that is read as it comes.
    pub(super) async fn open_once(
        &self,
        address: &str,
        forward: Forward<'_>,
    ) -> Option<Result<Response, Reject>> {
        let opening = self.answer_to(self.forwarding(address, forward));
        if_answered(address, timeout(REQUEST_TIMEOUT, opening).await.ok()?)
    }

    fn forwarding(
        &self,
        address: &str,
        Forward { path, body, token }: Forward<'_>,
    ) -> RequestBuilder {
        let url = format!("http://{address}{path}");
        let request = match body {
            Some(body) => self.kept.post(url).json(&body),
            None => self.kept.get(url),
        };
        let request = request.header(FORWARDED, self.secret.expose());
        token.into_iter().fold(request, RequestBuilder::bearer_auth)
    }

    async fn answer_to(
        &self,
        request: RequestBuilder,
    ) -> reqwest::Result<Result<Response, Reject>> {
        let answer = request.send().await?;
        let outcome = if answer.status().is_success() {
            Ok(answer)
        } else {
            Err(answer.json::<Failure>().await?.into())
        };
        self.registry.metrics.forwarded.increment(1);
        Ok(outcome)
    }
}

fn if_answered<T>(
    address: &str,
    outcome: reqwest::Result<Result<T, Reject>>,
) -> Option<Result<T, Reject>> {
    match outcome {
        Ok(Err(why)) if why.message == NO_SUCH_ROUTE => None,
        Ok(outcome) => Some(outcome),
        Err(error) => {
            tracing::debug!(address, error = %error.without_url(), "forwarding failed");
            None
        }
    }
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Failure {
    Native {
        code: String,
        message: String,
    },
    /// Matchmaking answers in Colyseus's form, with our code before a colon.
    Matchmaking {
        error: String,
    },
}

impl From<Failure> for Reject {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Native { code, message } => Reject::relayed(&code, &message),
            Failure::Matchmaking { error } => Reject::from_stored(&error),
        }
    }
}
