//! The signed part of a proxy URL.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;
use uuid::Uuid;

use crate::protocol::Reject;
use crate::settings::Secret;

const SIGNATURE_BYTES: usize = 16;

/// Lets one user fetch what belongs to one entry of one room, for a time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pass {
    pub(crate) room_id: Uuid,
    pub(crate) user_id: Uuid,
    pub(crate) entry_id: String,
    pub(crate) expires_at_ms: u64,
}

pub(crate) struct Passes(Hmac<Sha256>);

impl Passes {
    pub(crate) fn new(secret: &Secret) -> Self {
        Self(Hmac::new_from_slice(secret.expose().as_bytes()).expect("HMAC takes any key"))
    }

    pub(crate) fn sign(&self, pass: &Pass) -> String {
        let Pass { room_id, user_id, entry_id, expires_at_ms } = pass;
        let claims = rmp_serde::to_vec(&(room_id, user_id, entry_id, expires_at_ms));
        let claims = claims.expect("writing to memory cannot fail");
        let signature = self.0.clone().chain_update(&claims).finalize().into_bytes();
        URL_SAFE_NO_PAD.encode([&signature[..SIGNATURE_BYTES], &claims].concat())
    }

    pub(crate) fn verify(&self, text: &str, now_ms: u64) -> Result<Pass, Reject> {
        let pass =
            self.read(text).ok_or_else(|| Reject::denied("this URL's signature is wrong"))?;
        if pass.expires_at_ms <= now_ms {
            return Err(Reject::denied("this URL has expired; ask for the playback again"));
        }
        Ok(pass)
    }

    fn read(&self, text: &str) -> Option<Pass> {
        let bytes = URL_SAFE_NO_PAD.decode(text).ok()?;
        let (signature, claims) = bytes.split_at_checked(SIGNATURE_BYTES)?;
        self.0.clone().chain_update(claims).verify_truncated_left(signature).ok()?;
        let (room_id, user_id, entry_id, expires_at_ms) = rmp_serde::from_slice(claims).ok()?;
        Some(Pass { room_id, user_id, entry_id, expires_at_ms })
    }
}
