//! Issues tokens: for guests, and for `houseroom token`.

use std::time::Duration;

use jsonwebtoken::Header;
use serde_json::json;
use uuid::Uuid;

use super::claims::{Claims, GUEST_CLAIM};
use super::{Auth, AuthError, MAX_NAME_CHARS, Signer, refused};
use crate::protocol::Reject;
use crate::room::Identity;
use crate::runtime::wall_ms;

impl Auth {
    pub(crate) fn issue(
        &self,
        subject: &str,
        name: Option<&str>,
        lifetime: Duration,
    ) -> Result<String, AuthError> {
        self.sign(&self.claims_for(subject, name, lifetime))
    }

    fn claims_for(&self, subject: &str, name: Option<&str>, lifetime: Duration) -> Claims {
        let expires = (wall_ms() / 1000).saturating_add(lifetime.as_secs());
        let claims = [
            ("sub", json!(subject)),
            ("exp", json!(expires)),
            ("name", json!(name)),
            ("iss", json!(self.issuers.first())),
            ("aud", json!(self.audiences.first())),
        ];
        let present = claims.into_iter().filter(|(_, value)| !value.is_null());
        Claims(present.map(|(claim, value)| (claim.into(), value)).collect())
    }

    fn sign(&self, claims: &Claims) -> Result<String, AuthError> {
        let key = self.signing_key.as_ref().ok_or(AuthError::NoSigningKey)?;
        Ok(jsonwebtoken::encode(&Header::default(), &claims.0, key)?)
    }

    /// A new user, and their token.
    pub(in crate::api) fn new_guest(
        &self,
        name: Option<String>,
    ) -> Result<(Identity, String), Reject> {
        let off = || Reject::denied("guest sign-in is off on this server");
        let lifetime = self.guest_lifetime.ok_or_else(off)?;
        if name
            .as_ref()
            .is_some_and(|name| name.trim().is_empty() || name.chars().count() > MAX_NAME_CHARS)
        {
            return Err(Reject::bad_request(format!(
                "`display_name` must have 1 to {MAX_NAME_CHARS} characters"
            )));
        }
        let mut claims = self.claims_for(&Uuid::new_v4().to_string(), name.as_deref(), lifetime);
        claims.0.insert(GUEST_CLAIM.into(), true.into());
        let token = self.sign(&claims).map_err(|_| off())?;
        Ok((self.identify(claims, Signer::OnlyUs).map_err(refused)?.0, token))
    }
}
