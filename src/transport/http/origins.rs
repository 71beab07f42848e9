//! Which web pages may use the players' port, and the CORS headers that tell browsers so.

use axum::extract::{Request, State};
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::ApiResult;
use crate::protocol::Reject;
use crate::transport::AppState;

pub(crate) async fn check(app: AppState, request: Request, next: Next) -> Response {
    let mut response = answer(app, request, next).await.into_response();
    // Also without an origin, or a cache would give that answer to a page.
    response.headers_mut().append(header::VARY, HeaderValue::from_static("Origin"));
    response
}

async fn answer(State(app): AppState, request: Request, next: Next) -> ApiResult {
    let Some(origin) = request.headers().get(header::ORIGIN).cloned() else {
        return Ok(next.run(request).await);
    };
    let allowed = &app.api.settings.server.allowed_origins;
    let is_listed = |origin| allowed.iter().any(|allowed| allowed.matches(origin));
    let listed = allowed.is_empty() || origin.to_str().is_ok_and(is_listed);
    if !listed && !is_own_page(&origin, request.headers()) {
        return Err(Reject::denied("pages from this origin may not use the server").into());
    }

    let mut response = if request.method() == Method::OPTIONS {
        let requested = request.headers().get(header::ACCESS_CONTROL_REQUEST_HEADERS).cloned();
        let headers = [
            (
                header::ACCESS_CONTROL_ALLOW_METHODS,
                HeaderValue::from_static("GET, POST, PUT, PATCH, DELETE"),
            ),
            (header::ACCESS_CONTROL_MAX_AGE, HeaderValue::from_static("7200")),
            (
                header::ACCESS_CONTROL_ALLOW_HEADERS,
                requested.unwrap_or(HeaderValue::from_static("Authorization, Content-Type")),
            ),
        ];
        (StatusCode::NO_CONTENT, headers).into_response()
    } else {
        next.run(request).await
    };
    // The Colyseus SDK sends credentials, which rules out `*`. No cookie means anything here.
    response.headers_mut().extend([
        (header::ACCESS_CONTROL_ALLOW_ORIGIN, origin),
        (header::ACCESS_CONTROL_ALLOW_CREDENTIALS, HeaderValue::from_static("true")),
    ]);
    Ok(response)
}

fn is_own_page(origin: &HeaderValue, headers: &HeaderMap) -> bool {
    let authority = origin.to_str().ok().and_then(|origin| origin.split_once("://"));
    authority.zip(headers.get(header::HOST)).is_some_and(|((_, authority), host)| host == authority)
}
