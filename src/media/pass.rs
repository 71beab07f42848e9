//! The signed part of a proxy URL.

use uuid::Uuid;

use crate::protocol::Reject;
use crate::settings::Secret;
use crate::signing::SigningKey;

const SIGNATURE_BYTES: usize = 16;

/// Lets one user fetch what belongs to one entry of one room, for a time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pass {
    pub(crate) room_id: Uuid,
    pub(crate) user_id: Uuid,
    pub(crate) entry_id: String,
    pub(crate) expires_at_ms: u64,
}

pub(crate) struct Passes(SigningKey);

impl Passes {
    pub(crate) fn new(secret: &Secret) -> Self {
        Self(SigningKey::new(secret.expose(), SIGNATURE_BYTES))
    }

    pub(crate) fn sign(&self, pass: &Pass) -> String {
        let Pass { room_id, user_id, entry_id, expires_at_ms } = pass;
        let claims = rmp_serde::to_vec(&(room_id, user_id, entry_id, expires_at_ms));
        self.0.sign(&claims.expect("writing to memory cannot fail"))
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
        let claims = self.0.verify(text)?;
        let (room_id, user_id, entry_id, expires_at_ms) = rmp_serde::from_slice(&claims).ok()?;
        Some(Pass { room_id, user_id, entry_id, expires_at_ms })
    }
}
