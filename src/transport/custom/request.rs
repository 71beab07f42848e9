//! What a handler is given.

use std::fmt::Display;
use std::str::FromStr;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};
use uuid::Uuid;

use crate::api::Rooms;
use crate::protocol::{Reject, excerpt};
use crate::transport::http::{Buffered, bearer_token};

/// An HTTP request, with its whole body.
pub struct Request {
    pub(super) inner: Buffered,
    pub(super) params: Vec<(String, String)>,
    pub(super) rooms: Rooms,
}

/// The player whose token came with a request.
#[derive(Clone)]
#[non_exhaustive]
pub struct Caller {
    /// The same ID as rooms know them by.
    pub user_id: Uuid,
    /// The `name` in their token.
    pub display_name: String,
    claims: Arc<Map<String, Value>>,
}

impl Caller {
    /// A claim of their verified token, or null if it has none of that name.
    pub fn claim(&self, name: &str) -> &Value {
        self.claims.get(name).unwrap_or(&Value::Null)
    }
}

impl Request {
    /// Verifies the player's token in `Authorization`. A route that never calls this is open to all.
    ///
    /// # Errors
    /// `ERR_UNAUTHENTICATED`, which a handler's `?` turns into a 401.
    pub async fn caller(&self) -> Result<Caller, Reject> {
        let token = bearer_token(&self.inner.parts.headers);
        let it = self.rooms.api.caller(token, self.rooms.source).await?.identity;
        Ok(Caller { user_id: it.user_id, display_name: it.display_name, claims: it.claims })
    }

    /// The way to ask a room.
    pub fn rooms(&self) -> &Rooms {
        &self.rooms
    }

    /// The part of the path that `{name}` in the route stands for.
    ///
    /// # Errors
    /// `ERR_BAD_REQUEST` if it is not a `T`, or the route has no such part.
    pub fn param<T: FromStr<Err: Display>>(&self, name: &str) -> Result<T, Reject> {
        let problem = |cause: &str| {
            Reject::bad_request(format!("`{name}` in the path: {}", excerpt(cause, 200)))
        };
        let found = self.params.iter().find(|(key, _)| key == name);
        let (_, encoded) = found.ok_or_else(|| problem("the route has none"))?;
        let text = percent_encoding::percent_decode_str(encoded).decode_utf8().ok();
        let text =
            text.filter(|text| !text.contains('\0')).ok_or_else(|| problem("it is not text"))?;
        text.parse().map_err(|cause: T::Err| problem(&cause.to_string()))
    }

    /// The query string, as a struct.
    ///
    /// # Errors
    /// `ERR_BAD_REQUEST`, naming what does not fit.
    pub fn query<T: DeserializeOwned>(&self) -> Result<T, Reject> {
        self.inner.query()
    }

    /// The body, which must be a JSON object, as a struct.
    ///
    /// # Errors
    /// `ERR_BAD_REQUEST`, naming what does not fit.
    pub fn json<T: DeserializeOwned>(&self) -> Result<T, Reject> {
        self.inner.json()
    }

    /// The body as it came, such as for checking a webhook's signature.
    pub fn body(&self) -> &[u8] {
        &self.inner.body
    }

    /// The first header of this name, if it is text.
    pub fn header(&self, name: &str) -> Option<&str> {
        str::from_utf8(self.inner.parts.headers.get(name)?.as_bytes()).ok()
    }
}
