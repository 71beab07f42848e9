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
        let digits: Option<Vec<u32>> = text.chars().map(|it| it.to_digit(16)).collect();
        let digits = digits.filter(|digits| digits.len() == 64);
        let digits =
            digits.ok_or_else(|| Reject::bad_request("a SHA-256 must be 64 hex digits"))?;
        Ok(Self(std::array::from_fn(|at| (digits[2 * at] << 4 | digits[2 * at + 1]) as u8)))
    }
}

impl fmt::Display for Sha256 {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(formatter, "{byte:02x}"))
    }
}
