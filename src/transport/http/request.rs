//! Reads a request's token, path, query and body, in the same way on every route.

use std::str::FromStr;
use std::sync::Arc;

use axum::body::Bytes;
use axum::extract::{FromRequest, FromRequestParts, RawPathParams, Request};
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode, Uri, header};
use serde::de::DeserializeOwned;
use uuid::Uuid;

use super::answers::{ApiError, ApiResult};
use crate::api::Caller;
use crate::protocol::{self, Reject, excerpt};
use crate::runtime::room_not_found;
use crate::settings::Limits;
use crate::transport::App;

pub(crate) fn bearer_token(headers: &HeaderMap) -> Option<&str> {
    let (scheme, token) =
        str::from_utf8(headers.get(header::AUTHORIZATION)?.as_bytes()).ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

/// The `{wanted}` of a route, if it is a `T`.
pub(super) async fn parameter<T: FromStr>(parts: &mut Parts, wanted: &str) -> Option<T> {
    let params = RawPathParams::from_request_parts(parts, &()).await.ok()?;
    params.iter().find(|(name, _)| *name == wanted)?.1.parse().ok()
}

/// The `{room_id}` of a route.
pub(crate) struct RoomId(pub(crate) Uuid);

impl<S: Sync> FromRequestParts<S> for RoomId {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> ApiResult<Self> {
        Ok(Self(parameter(parts, "room_id").await.ok_or_else(room_not_found)?))
    }
}

impl FromRequestParts<Arc<App>> for Caller {
    type Rejection = ApiError;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> ApiResult<Self> {
        let source = app.source_of(&parts.extensions, &parts.headers);
        Ok(app.api.caller(bearer_token(&parts.headers), source).await?)
    }
}

/// A whole request, read within the limits.
pub(crate) struct Buffered {
    pub(crate) parts: Parts,
    pub(crate) body: Bytes,
    max_depth: usize,
}

impl FromRequest<Arc<App>> for Buffered {
    type Rejection = ApiError;

    async fn from_request(request: Request, app: &Arc<App>) -> ApiResult<Self> {
        Self::read(request, &app.api.settings.limits, None).await
    }
}

impl Buffered {
    pub(crate) async fn read(
        request: Request,
        limits: &Limits,
        max_bytes: Option<usize>,
    ) -> ApiResult<Self> {
        let (parts, body) = request.into_parts();
        let max_bytes = max_bytes.unwrap_or(limits.message_bytes.count());
        let reading = axum::body::to_bytes(body, max_bytes);
        let (status, message) =
            match tokio::time::timeout(limits.handshake_timeout_ms.millis(), reading).await {
                Ok(Ok(body)) => {
                    return Ok(Self { parts, body, max_depth: limits.message_depth.count() });
                }
                Ok(Err(_)) => (
                    StatusCode::PAYLOAD_TOO_LARGE,
                    format!("a body must be whole and at most {max_bytes} bytes"),
                ),
                Err(_) => (StatusCode::REQUEST_TIMEOUT, "the body took too long to arrive".into()),
            };
        Err(ApiError(status, Reject::bad_request(message)))
    }

    /// For a body that holds what a client sent, so many levels down.
    pub(crate) fn nested_by(self, levels: usize) -> Self {
        Self { max_depth: self.max_depth + levels, ..self }
    }

    /// An empty body counts as `{}`, and the content type is not insisted on.
    pub(crate) fn json<T: DeserializeOwned>(&self) -> Result<T, Reject> {
        let body = self.body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&self.body);
        let value =
            protocol::from_json(if body.is_empty() { b"{}" } else { body }, self.max_depth)?;
        if !value.is_object() {
            return Err(Reject::bad_request("the body must be a JSON object"));
        }
        protocol::typed(value)
    }

    pub(crate) fn query<T: DeserializeOwned>(&self) -> Result<T, Reject> {
        query_of(&self.parts.uri)
    }
}

pub(super) fn query_of<T: DeserializeOwned>(uri: &Uri) -> Result<T, Reject> {
    let query = axum::extract::Query::try_from_uri(uri);
    query
        .map(|query| query.0)
        .map_err(|cause| Reject::bad_request(excerpt(&cause.body_text(), 300)))
}
