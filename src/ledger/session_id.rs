//! The name of a session.

use std::fmt;
use std::ops::Deref;

use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize};

use super::Key;

/// Above any real ID, and short enough that one from a client is safe as the key of a table.
const MAX_BYTES: usize = 64;

/// Names one visit by one client. A user with two tabs open has two.
///
/// It can be a field, a map's key or an action's argument. One that a client sends or that was
/// stored may name no session that is in the room.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(transparent)]
pub struct SessionId(pub(crate) Key);

impl Deref for SessionId {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for SessionId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self)
    }
}

impl<'de> Deserialize<'de> for SessionId {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = Key::deserialize(deserializer)?;
        if text.len() > MAX_BYTES {
            return Err(D::Error::custom(format_args!(
                "a session ID has at most {MAX_BYTES} bytes"
            )));
        }
        Ok(Self(text))
    }
}
