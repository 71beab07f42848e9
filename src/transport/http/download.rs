//! A file as an HTTP response: with ranges and validators, and never as a page.

use std::ops::Range;

use axum::body::Body;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::IntoResponse;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};

use super::{ApiError, ApiResult};
use crate::api::{Api, Readable, Source};
use crate::byte_range::ByteRange;
use crate::protocol::Reject;

const ESCAPED_IN_NAMES: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');

pub(super) async fn download(
    api: &Api,
    source: Source,
    file: &Readable,
    request: &HeaderMap,
) -> ApiResult {
    let (size, etag) = (file.size(), file.etag());
    let asked = |name| request.get(name).and_then(|value| value.to_str().ok());
    let always = [
        (header::ETAG, etag.as_str()),
        (header::ACCEPT_RANGES, "bytes"),
        // Each use is asked for again, since a share can end.
        (header::CACHE_CONTROL, "private, no-cache"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CONTENT_SECURITY_POLICY, "sandbox; default-src 'none'"),
        (
            header::ACCESS_CONTROL_EXPOSE_HEADERS,
            "Accept-Ranges, Content-Disposition, Content-Range, ETag",
        ),
    ];
    if asked(header::IF_NONE_MATCH).is_some_and(|tags| tags == "*" || tags.contains(&etag)) {
        return Ok((StatusCode::NOT_MODIFIED, always).into_response());
    }
    let range = asked(header::RANGE)
        .filter(|_| asked(header::IF_RANGE).is_none_or(|tag| tag == etag))
        .and_then(ByteRange::parse)
        .map(|range| range.within(size));
    let (status, content_range) = match &range {
        None => (StatusCode::OK, None),
        Some(range) if range.is_empty() => {
            let why = Reject::bad_request(format!("the range is not within the {size} bytes"));
            let refusal = ApiError(StatusCode::RANGE_NOT_SATISFIABLE, why);
            let content_range = [(header::CONTENT_RANGE, format!("bytes */{size}"))];
            return Ok((always, content_range, refusal).into_response());
        }
        Some(Range { start, end }) => {
            let text = format!("bytes {start}-{}/{size}", end - 1);
            (StatusCode::PARTIAL_CONTENT, Some([(header::CONTENT_RANGE, text)]))
        }
    };
    let (range, name) =
        (range.unwrap_or(0..size), utf8_percent_encode(file.name(), ESCAPED_IN_NAMES));
    let content = [
        (header::CONTENT_TYPE, file.download_type().into()),
        (header::CONTENT_LENGTH, (range.end - range.start).to_string()),
        (header::CONTENT_DISPOSITION, format!("attachment; filename*=UTF-8''{name}")),
    ];
    // An error cuts the connection, so a part of a file cannot pass for the whole.
    let body = Body::from_stream(api.read_file(source, file, range).await?);
    Ok((status, always, content_range, content, body).into_response())
}
