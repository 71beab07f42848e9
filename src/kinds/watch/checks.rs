//! What an entry may be made of.

use std::collections::BTreeMap;

use crate::Reject;

/// Cloud drives sign their links at length.
const MAX_URL_BYTES: usize = 8192;
const MAX_HEADERS: usize = 16;
const MAX_HEADER_BYTES: usize = 8192;
/// The proxy needs these for itself.
const RESERVED_HEADERS: [&str; 11] = [
    "accept-encoding",
    "connection",
    "content-length",
    "expect",
    "host",
    "if-range",
    "range",
    "te",
    "trailer",
    "transfer-encoding",
    "upgrade",
];

pub(super) fn check_url(name: &str, text: &str) -> Result<(), Reject> {
    // The parser forgives spaces and missing slashes, but clients get the text as it is.
    let is_web = text.split_once("://").is_some_and(|(scheme, _)| {
        scheme.eq_ignore_ascii_case("http") || scheme.eq_ignore_ascii_case("https")
    });
    let is_plain = !text.contains(|it: char| it.is_whitespace() || it.is_control());
    if is_web && is_plain && text.len() <= MAX_URL_BYTES && url::Url::parse(text).is_ok() {
        return Ok(());
    }
    Err(Reject::bad_request(format!(
        "`{name}` must be an http or https URL of at most {MAX_URL_BYTES} bytes"
    )))
}

pub(super) fn check_path(path: &str) -> Result<(), Reject> {
    if path.len() > MAX_URL_BYTES || path.contains(char::is_control) {
        return Err(Reject::bad_request(format!(
            "`path` may have {MAX_URL_BYTES} bytes, and no control characters"
        )));
    }
    Ok(())
}

/// No error repeats a value, which may be a credential.
pub(super) fn check_headers(headers: &BTreeMap<String, String>) -> Result<(), Reject> {
    let bytes: usize = headers.iter().map(|(name, value)| name.len() + value.len()).sum();
    if headers.len() > MAX_HEADERS || bytes > MAX_HEADER_BYTES {
        return Err(Reject::bad_request(format!(
            "`headers` may have {MAX_HEADERS} entries, and {MAX_HEADER_BYTES} bytes in all"
        )));
    }
    for (name, value) in headers {
        let problem = if name.is_empty()
            || !name.chars().all(|it| it.is_ascii_alphanumeric() || "-_.".contains(it))
        {
            "a name may have only letters, digits, `-`, `_` and `.`".into()
        } else if RESERVED_HEADERS.contains(&name.to_ascii_lowercase().as_str()) {
            format!("`{name}` is set by the proxy")
        } else if !value.chars().all(|it| (' '..='~').contains(&it)) {
            format!("the value of `{name}` must be printable ASCII")
        } else {
            continue;
        };
        return Err(Reject::bad_request(format!("`headers`: {problem}")));
    }
    Ok(())
}
