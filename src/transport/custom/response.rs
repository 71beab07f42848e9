//! What a handler answers.

use axum::body::Body;
use axum::http::{self, header};
use serde::Serialize;

/// An HTTP response, with status 200 unless [`status`](Self::status) says otherwise.
///
/// One that cannot be sent, as with a line break in a header, is logged and becomes a 500.
#[must_use]
pub struct Response {
    head: http::response::Builder,
    body: Result<Vec<u8>, serde_json::Error>,
}

impl Response {
    /// A body of any type.
    pub fn bytes(content_type: &str, body: impl Into<Vec<u8>>) -> Self {
        let head = http::Response::builder().header(header::CONTENT_TYPE, content_type);
        Self { head, body: Ok(body.into()) }
    }

    /// `value` as JSON.
    pub fn json(value: impl Serialize) -> Self {
        Self { body: serde_json::to_vec(&value), ..Self::bytes("application/json", []) }
    }

    /// Plain text, which no browser takes for a page.
    pub fn text(text: impl Into<String>) -> Self {
        Self::bytes("text/plain; charset=utf-8", text.into())
    }

    /// Status 204, without a body.
    pub fn empty() -> Self {
        Self { head: http::Response::builder().status(204), body: Ok(Vec::new()) }
    }

    /// Sets the status.
    pub fn status(self, status: u16) -> Self {
        Self { head: self.head.status(status), ..self }
    }

    /// Adds a header.
    pub fn header(self, name: &str, value: &str) -> Self {
        Self { head: self.head.header(name, value), ..self }
    }

    pub(super) fn finish(self) -> Result<http::Response<Body>, axum::BoxError> {
        Ok(self.head.body(self.body?.into())?)
    }
}
