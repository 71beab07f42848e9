//! A game's static files.

use std::io::{self, ErrorKind};
use std::path::Path;

use axum::body::Body;
use axum::extract::Request;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use tokio::fs;
use tower_http::services::ServeDir;

use crate::protocol::{Code, Reject};
use crate::transport::http::{ApiResult, no_such_route};

/// The failures that a request's path can bring about.
const NO_SUCH_FILE: [ErrorKind; 5] = [
    ErrorKind::NotFound,
    ErrorKind::NotADirectory,
    ErrorKind::InvalidFilename,
    ErrorKind::InvalidInput,
    ErrorKind::PermissionDenied,
];

pub(super) fn built_in(path: &str, content: &'static [u8]) -> Response {
    let is_page = path.ends_with('/') || Path::new(path).extension().is_none();
    let guess =
        mime_guess::from_path(if is_page { "index.html" } else { path }).first_or_octet_stream();
    let charset = if guess.type_() == "text" { "; charset=utf-8" } else { "" };
    let headers = [
        (header::CONTENT_TYPE, format!("{guess}{charset}")),
        (header::CACHE_CONTROL, "no-cache".into()),
    ];
    (headers, content).into_response()
}

pub(super) async fn in_folder(folder: &Path, prefix: &str, mut request: Request) -> ApiResult {
    let path = request.uri().path().to_owned();
    let inside = path.get(prefix.trim_end_matches('/').len()..).unwrap_or_default();
    let decoded = percent_encoding::percent_decode_str(inside).decode_utf8_lossy();
    let is_hidden =
        decoded.split(['/', '\\']).any(|name| name.starts_with('.') && name != ".well-known");
    // Relative, so that it holds behind a proxy that adds a prefix.
    let query = request.uri().query().map(|query| format!("?{query}")).unwrap_or_default();
    let with_slash = format!("./{}/{query}", path.rsplit('/').next().unwrap_or_default());
    let to_index = (StatusCode::TEMPORARY_REDIRECT, [(header::LOCATION, with_slash)]);
    match inside.parse() {
        _ if inside.is_empty() => return Ok(to_index.into_response()),
        Ok(uri) if !is_hidden => *request.uri_mut() = uri,
        _ => return Err(no_such_route()),
    }
    let serving = async {
        check_links(folder, decoded.trim_start_matches('/')).await?;
        ServeDir::new(folder).try_call(request).await
    };
    let mut response = match serving.await {
        Ok(response) => response,
        Err(error) if NO_SUCH_FILE.contains(&error.kind()) => return Err(no_such_route()),
        Err(error) => {
            tracing::error!(route = prefix, %error, "a file cannot be read");
            let message = "the file cannot be read; the server's log says why";
            return Err(Reject::new(Code::Internal, message).into());
        }
    };
    response.headers_mut().insert(header::CACHE_CONTROL, HeaderValue::from_static("no-cache"));
    match response.status() {
        StatusCode::TEMPORARY_REDIRECT => Ok(to_index.into_response()),
        StatusCode::NOT_FOUND => Err(no_such_route()),
        _ => Ok(response.map(Body::new)),
    }
}

/// Fails if symbolic links put the file outside the folder. `ServeDir` would follow them anywhere.
async fn check_links(folder: &Path, relative: &str) -> io::Result<()> {
    let mut file = folder.join(relative);
    if fs::metadata(&file).await?.is_dir() {
        file.push("index.html");
    }
    // The folder may be a link itself, which a deployment moves.
    let is_inside = fs::canonicalize(file).await?.starts_with(fs::canonicalize(folder).await?);
    if is_inside { Ok(()) } else { Err(ErrorKind::NotFound.into()) }
}
