//! SHA-256 digests, in the forms that clients, the store and S3 use.

use std::fmt;
use std::str::FromStr;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use ring::digest::{Context, SHA256};

use crate::protocol::Reject;

/// Written as hex.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Sha256([u8; 32]);

pub(super) struct Hasher(Context);

impl Hasher {
    pub(super) fn new() -> Self {
        Self(Context::new(&SHA256))
    }

    pub(super) fn update(&mut self, bytes: &[u8]) {
        self.0.update(bytes);
    }

    pub(super) fn digest(&self) -> Sha256 {
        Sha256(self.0.clone().finish().as_ref().try_into().expect("SHA-256 has 32 bytes"))
    }
}

impl Sha256 {
    /// The digest of the parts' digests, joined in order.
    pub(super) fn of_manifest(parts: impl Iterator<Item = Self>) -> Self {
        let mut hasher = Hasher::new();
        parts.for_each(|part| hasher.update(&part.0));
        hasher.digest()
    }

    pub(super) fn from_base64(text: &str) -> Option<Self> {
        STANDARD.decode(text).ok()?.try_into().ok().map(Self)
    }

    pub(super) fn to_base64(self) -> String {
        STANDARD.encode(self.0)
    }
}

impl FromStr for Sha256 {
    type Err = Reject;

    fn from_str(text: &str) -> Result<Self, Reject> {
        let digest = hex::FromHex::from_hex(text).map(Self);
        digest.map_err(|_| Reject::bad_request("a SHA-256 must be 64 hex digits"))
    }
}

impl fmt::Display for Sha256 {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&hex::encode(self.0))
    }
}
