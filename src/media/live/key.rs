//! Stream keys. A signature keeps guesses away from the store, and the room's hash makes a key revocable.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use sha2::{Digest, Sha256};
use uuid::Uuid;

use super::channel::ChannelId;
use crate::settings::Secret;
use crate::signing::SigningKey;

const SIGNATURE_BYTES: usize = 12;

/// The random part of a key.
pub(crate) struct KeySecret([u8; 16]);

impl KeySecret {
    pub(crate) fn new() -> Self {
        Self(rand::random())
    }

    /// All that a room learns of it.
    pub(crate) fn hash(&self) -> String {
        URL_SAFE_NO_PAD.encode(Sha256::digest(self.0))
    }
}

pub(crate) struct Keys(SigningKey);

impl Keys {
    pub(crate) fn new(secret: &Secret) -> Self {
        // The same secret signs proxy URLs.
        Self(SigningKey::new(secret.expose(), SIGNATURE_BYTES).only_for("stream key"))
    }

    pub(crate) fn write(&self, id: &ChannelId, secret: &KeySecret) -> String {
        self.0.sign(&[&secret.0[..], id.room_id.as_bytes(), id.entry_id.as_bytes()].concat())
    }

    pub(crate) fn read(&self, key: &str) -> Option<(ChannelId, KeySecret)> {
        let claims = self.0.verify(key)?;
        let (secret, rest) = claims.split_first_chunk()?;
        let (room_id, entry_id) = rest.split_first_chunk()?;
        let entry_id = str::from_utf8(entry_id).ok()?.into();
        Some((ChannelId { room_id: Uuid::from_bytes(*room_id), entry_id }, KeySecret(*secret)))
    }
}
