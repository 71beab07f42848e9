//! Passwords that cannot be sent, logged or stored by mistake.

use std::fmt;
use std::num::NonZeroU32;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use ring::pbkdf2::{self, PBKDF2_HMAC_SHA256};
use serde::de::Error;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use serde_json::json;

use crate::ledger::{Field, Outline, Outlined, Shape, Value, is_storing};

const MAX_CHARS: usize = 128;
/// A few milliseconds, since a room's thread waits for it.
const ROUNDS: NonZeroU32 = NonZeroU32::new(10_000).unwrap();

/// A password among a room's options. It can be hashed and compared, but not read.
#[derive(Clone)]
pub struct Password(String);

impl Password {
    /// True for what an empty form field sends, which usually means that there is none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl<'de> Deserialize<'de> for Password {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // serde's own errors would quote the value.
        let text = String::deserialize(deserializer).ok();
        text.filter(|text| text.chars().count() <= MAX_CHARS).map(Self).ok_or_else(|| {
            D::Error::custom(format!("must be text of at most {MAX_CHARS} characters"))
        })
    }
}

impl fmt::Debug for Password {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("(password)")
    }
}

/// What room state keeps of a [`Password`]: a salted hash, from
/// [`Context::hash_password`](crate::Context::hash_password).
///
/// Only the store gets the hash. Everywhere else it is written as `true`: in the state that clients
/// and operators see, and in events, replies, jobs and messages.
#[derive(Clone, PartialEq, Deserialize)]
pub struct PasswordHash {
    rounds: NonZeroU32,
    salt: String,
    pbkdf2_sha256: String,
}

impl PasswordHash {
    pub(super) fn new(password: &Password, salt: String) -> Self {
        let mut hash = [0; 32];
        pbkdf2::derive(
            PBKDF2_HMAC_SHA256,
            ROUNDS,
            salt.as_bytes(),
            password.0.as_bytes(),
            &mut hash,
        );
        Self { rounds: ROUNDS, salt, pbkdf2_sha256: URL_SAFE_NO_PAD.encode(hash) }
    }

    /// Whether it was made from this password.
    pub fn matches(&self, password: &Password) -> bool {
        let (salt, given) = (self.salt.as_bytes(), password.0.as_bytes());
        URL_SAFE_NO_PAD.decode(&self.pbkdf2_sha256).is_ok_and(|hash| {
            pbkdf2::verify(PBKDF2_HMAC_SHA256, self.rounds, salt, given, &hash).is_ok()
        })
    }
}

impl Serialize for PasswordHash {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !is_storing() {
            return serializer.serialize_bool(true);
        }
        let Self { rounds, salt, pbkdf2_sha256 } = self;
        json!({ "rounds": rounds, "salt": salt, "pbkdf2_sha256": pbkdf2_sha256 })
            .serialize(serializer)
    }
}

impl fmt::Debug for PasswordHash {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("(password hash)")
    }
}

impl Field for PasswordHash {
    fn shape() -> Shape {
        Shape::Bool
    }

    fn value(&self) -> Value<'_> {
        Value::Bool(true)
    }
}

impl<Used> Outlined<Used> for PasswordHash {
    const OUTLINE: Outline = Outline::PLAIN;
}
