//! The answers that are the same on every route.

use axum::Json;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use crate::api::NO_SUCH_ROUTE;
use crate::protocol::{Code, Reject};

/// A failure, as `{"code", "message"}` with a fitting status.
pub(crate) struct ApiError(pub(crate) StatusCode, pub(crate) Reject);

pub(crate) type ApiResult<T = Response> = Result<T, ApiError>;

impl From<Reject> for ApiError {
    fn from(reject: Reject) -> Self {
        let status = match reject.code {
            Code::BadRequest => StatusCode::BAD_REQUEST,
            Code::Unauthenticated => StatusCode::UNAUTHORIZED,
            Code::PermissionDenied => StatusCode::FORBIDDEN,
            Code::RoomNotFound | Code::RoomEnded | Code::SourceNotFound | Code::FileNotFound => {
                StatusCode::NOT_FOUND
            }
            Code::SourceFailed => StatusCode::BAD_GATEWAY,
            Code::QuotaExceeded => StatusCode::PAYLOAD_TOO_LARGE,
            Code::RateLimited => StatusCode::TOO_MANY_REQUESTS,
            Code::PersistenceUnavailable | Code::RoomUnavailable => StatusCode::SERVICE_UNAVAILABLE,
            Code::Internal | Code::JobFailed => StatusCode::INTERNAL_SERVER_ERROR,
            Code::StaleRevision
            | Code::PreconditionFailed
            | Code::RoomFull
            | Code::RoomLocked
            | Code::SessionReplaced => StatusCode::CONFLICT,
        };
        Self(status, reject)
    }
}

impl IntoResponse for ApiError {
    fn into_response(self) -> Response {
        let mut response = (self.0, Json(self.1)).into_response();
        if self.0 == StatusCode::UNAUTHORIZED {
            response
                .headers_mut()
                .insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        response
    }
}

pub(crate) fn no_such_route() -> ApiError {
    ApiError(StatusCode::NOT_FOUND, Reject::bad_request(NO_SUCH_ROUTE))
}

pub(crate) fn wrong_method() -> ApiError {
    ApiError(StatusCode::METHOD_NOT_ALLOWED, Reject::bad_request("this route takes another method"))
}

pub(super) fn deleted((): ()) -> Json<Value> {
    Json(json!({ "deleted": true }))
}
