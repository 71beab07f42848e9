//! What a token says, looked at once its signature has been verified.

use serde::Deserialize;
use serde_json::{Map, Value};
use uuid::Uuid;

/// Marks the tokens that guest sign-in hands out.
pub(super) const GUEST_CLAIM: &str = "houseroom_guest";
/// A token is used the moment it is made, and its issuer's clock may be ahead of ours.
const CLOCK_SKEW_SECONDS: f64 = 60.0;

#[derive(Debug, thiserror::Error)]
pub(super) enum ClaimError {
    #[error("the token lacks `{0}`")]
    Missing(&'static str),
    #[error("the token's `{0}` must be {1}")]
    Malformed(&'static str, &'static str),
    #[error("the token has expired")]
    Expired,
    #[error("the token is not valid yet, not for {0:.0} s; are both clocks right?")]
    Early(f64),
    #[error("the token is from another issuer")]
    Issuer,
    #[error("the token is for another audience")]
    Audience,
}

#[derive(Deserialize)]
pub(super) struct Claims(pub(super) Map<String, Value>);

impl Claims {
    fn get(&self, claim: &str) -> Option<&Value> {
        self.0.get(claim).filter(|value| !value.is_null())
    }

    pub(super) fn text(&self, claim: &'static str) -> Result<Option<&str>, ClaimError> {
        let text = |value| Value::as_str(value).ok_or(ClaimError::Malformed(claim, "text"));
        self.get(claim).map(text).transpose()
    }

    fn seconds(&self, claim: &'static str) -> Result<Option<f64>, ClaimError> {
        let number = |value| Value::as_f64(value).ok_or(ClaimError::Malformed(claim, "a number"));
        self.get(claim).map(number).transpose()
    }

    /// The one of `accepted` that the claim, a text or a list of them, holds.
    fn among<'a>(
        &self,
        claim: &'static str,
        accepted: &'a [String],
    ) -> Result<Option<&'a String>, ClaimError> {
        let given = match self.get(claim).ok_or(ClaimError::Missing(claim))? {
            Value::Array(items) => items.as_slice(),
            one @ Value::String(_) => std::slice::from_ref(one),
            _ => return Err(ClaimError::Malformed(claim, "text, or a list of texts")),
        };
        Ok(accepted.iter().find(|name| given.iter().any(|item| item == *name)))
    }

    pub(super) fn subject(&self) -> Result<&str, ClaimError> {
        let subject = self.text("sub")?.ok_or(ClaimError::Missing("sub"))?;
        if subject.is_empty() {
            return Err(ClaimError::Malformed("sub", "text that is not empty"));
        }
        Ok(subject)
    }

    /// Returns when the token stops being accepted.
    pub(super) fn check_time(&self, now_ms: u64, leeway_seconds: u64) -> Result<u64, ClaimError> {
        let (now, leeway) = ((now_ms / 1000) as f64, leeway_seconds as f64);
        let end = self.seconds("exp")?.ok_or(ClaimError::Missing("exp"))? + leeway;
        match self.seconds("nbf")? {
            _ if end < now => Err(ClaimError::Expired),
            Some(start) if start > now + leeway + CLOCK_SKEW_SECONDS => {
                Err(ClaimError::Early(start - now))
            }
            _ => Ok((end * 1000.0) as u64),
        }
    }

    /// Returns which of `issuers` it is from, unless there are none to choose from.
    pub(super) fn check_issuer<'a>(
        &self,
        issuers: &'a [String],
    ) -> Result<Option<&'a str>, ClaimError> {
        if issuers.is_empty() {
            return Ok(None);
        }
        Ok(Some(self.among("iss", issuers)?.ok_or(ClaimError::Issuer)?))
    }

    pub(super) fn check_audience(&self, audiences: &[String]) -> Result<(), ClaimError> {
        if audiences.is_empty() {
            return Ok(());
        }
        // Cognito's access tokens name their app in `client_id` alone.
        let by_client = self.get("aud").is_none() && self.get("client_id").is_some();
        let found = self.among(if by_client { "client_id" } else { "aud" }, audiences)?;
        found.map(drop).ok_or(ClaimError::Audience)
    }

    /// Whether guest sign-in made it. A token without the mark is known by its form: a random
    /// subject and, unless `is_surely_ours`, no word of another issuer or audience.
    pub(super) fn is_a_guests(&self, is_surely_ours: bool) -> bool {
        let is_random = |sub: &str| sub.parse::<Uuid>().is_ok_and(|id| id.get_version_num() == 4);
        let is_bare = || self.0.keys().all(|claim| matches!(&**claim, "sub" | "exp" | "name"));
        self.subject().is_ok_and(is_random)
            && (is_surely_ours || self.0.contains_key(GUEST_CLAIM) || is_bare())
    }
}
