//! The web pages, which are built into the binary.

use std::ops::Range;

use axum::Router;
use axum::extract::Path;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use include_dir::{Dir, include_dir};

use super::no_such_route;
use crate::byte_range::ByteRange;

static WEB: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/web");

const POLICY: &str = "default-src 'self'; connect-src 'self' ws: wss:; img-src 'self' data:; \
                      base-uri 'none'; frame-ancestors 'none'";
const WATCH_PAGE: &str = "demo/watch.html";
/// It plays videos from anywhere, and may upload straight to S3. Scripts are still only ours.
const WATCH_POLICY: &str = "default-src 'self'; connect-src http: https: ws: wss:; img-src 'self' data:; \
                            media-src http: https: blob:; base-uri 'none'; frame-ancestors 'none'";

/// How a page, which lies two folders deep, begins a link to the root. No link begins with a
/// slash, since a proxy may put the server under a prefix.
const TO_ROOT: &str = "\"../../";

/// Serves `web/` under `/web/`.
pub(crate) fn routes<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new().route("/web/{*path}", get(file))
}

pub(crate) async fn openapi() -> impl IntoResponse {
    ([(header::CONTENT_TYPE, "application/yaml")], include_str!("../../../docs/openapi.yaml"))
}

/// Serves the page at `path` as `/`.
pub(crate) async fn at_root(path: &str) -> Response {
    match WEB.get_file(path).and_then(|page| page.contents_utf8()).zip(content_type(path)) {
        Some((page, content_type)) => respond(path, content_type, page.replace(TO_ROOT, "\"./")),
        None => no_such_route().into_response(),
    }
}

async fn file(Path(path): Path<String>, request: HeaderMap) -> Response {
    match WEB.get_file(&path).zip(content_type(&path)) {
        Some((file, content_type)) => {
            respond(&path, content_type, part_of(file.contents(), &request))
        }
        None => no_such_route().into_response(),
    }
}

fn content_type(path: &str) -> Option<&'static str> {
    match path.rsplit('.').next()? {
        "html" => Some("text/html; charset=utf-8"),
        "js" => Some("text/javascript; charset=utf-8"),
        "css" => Some("text/css; charset=utf-8"),
        "svg" => Some("image/svg+xml"),
        "webm" => Some("video/webm"),
        _ => None,
    }
}

/// The range that was asked for, without which a browser cannot seek in a video.
fn part_of(content: &'static [u8], request: &HeaderMap) -> Response {
    // RFC 9110 lets a server ignore a range. It must if `If-Range` does not match, and we give out
    // nothing that could.
    let wanted = request.get(header::RANGE).filter(|_| !request.contains_key(header::IF_RANGE));
    let Some(range) = wanted.and_then(|it| ByteRange::parse(it.to_str().ok()?)) else {
        return ([(header::ACCEPT_RANGES, "bytes")], content).into_response();
    };
    let size = content.len() as u64;
    let Range { start, end } = range.within(size);
    let (status, range, bytes) = if start < end {
        (
            StatusCode::PARTIAL_CONTENT,
            format!("bytes {start}-{}/{size}", end - 1),
            &content[start as usize..end as usize],
        )
    } else {
        (StatusCode::RANGE_NOT_SATISFIABLE, format!("bytes */{size}"), &[][..])
    };
    (status, [(header::CONTENT_RANGE, range)], bytes).into_response()
}

fn respond(path: &str, content_type: &'static str, body: impl IntoResponse) -> Response {
    let headers = [
        (header::CONTENT_TYPE, content_type),
        (header::CONTENT_SECURITY_POLICY, if path == WATCH_PAGE { WATCH_POLICY } else { POLICY }),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::CACHE_CONTROL, "no-cache"),
    ];
    (headers, body).into_response()
}
