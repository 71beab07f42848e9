//! The web pages, which are built into the binary.

use axum::Router;
use axum::extract::Path;
use axum::http::header;
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use include_dir::{Dir, include_dir};

use super::no_such_route;

static WEB: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/web");

/// Watch rooms play videos from anywhere; all else comes from this server.
const POLICY: &str = "default-src 'self'; connect-src 'self' ws: wss:; img-src 'self' data:; \
                      media-src http: https:; base-uri 'none'; frame-ancestors 'none'";

/// Serves `web/` under `/web/`.
pub(crate) fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new().route("/web/{*path}", get(async |Path(path): Path<String>| file(&path).await))
}

pub(crate) async fn file(path: &str) -> Response {
    let content_type = match path.rsplit('.').next() {
        Some("html") => Some("text/html; charset=utf-8"),
        Some("js") => Some("text/javascript; charset=utf-8"),
        Some("css") => Some("text/css; charset=utf-8"),
        Some("svg") => Some("image/svg+xml"),
        _ => None,
    };
    let Some((file, content_type)) = WEB.get_file(path).zip(content_type) else {
        return no_such_route().await.into_response();
    };
    let headers = [
        (header::CONTENT_TYPE, content_type),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::CACHE_CONTROL, "no-cache"),
    ];
    (headers, file.contents()).into_response()
}
