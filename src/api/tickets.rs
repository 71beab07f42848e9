//! Reconnection tokens. They are signed rather than remembered, so they outlive a restart.

use uuid::Uuid;

use crate::ledger::SessionId;
use crate::protocol::colyseus::NumberTypes;
use crate::room::{Identity, Ticket};
use crate::settings::Secret;
use crate::signing::SigningKey;

const SIGNATURE_BYTES: usize = 16;
/// With its mark a token then has 220 characters, the most that the SDK for C can reconnect with.
const MAX_TOKEN_BYTES: usize = 164;

/// The user, session, epoch, expiry of their own token, and name.
type Claims = (Uuid, String, u64, u64, String);

pub(crate) struct ReconnectionTokens(SigningKey);

impl ReconnectionTokens {
    pub(crate) fn new(secret: &Secret) -> Self {
        Self(SigningKey::new(secret.expose(), SIGNATURE_BYTES))
    }

    pub(crate) fn issue(&self, room_id: Uuid, ticket: &Ticket) -> String {
        let Identity { user_id, display_name, expires_ms, .. } = &ticket.identity;
        let pack = |name: &str| {
            let claims: Claims =
                (*user_id, ticket.session_id.to_string(), ticket.epoch, *expires_ms, name.into());
            rmp_serde::to_vec(&claims).expect("writing to memory cannot fail")
        };
        // The name gets what is left, less a byte for its length.
        let name_bytes = MAX_TOKEN_BYTES - SIGNATURE_BYTES - pack("").len() - 1;
        let claims = pack(&display_name[..display_name.floor_char_boundary(name_bytes)]);
        self.0.only_for(room_id).sign(&claims)
    }

    pub(crate) fn verify(&self, room_id: Uuid, token: &str) -> Option<Ticket> {
        let claims = self.0.only_for(room_id).verify(NumberTypes::unmark(token).1)?;
        let (user_id, session_id, epoch, expires_ms, display_name): Claims =
            rmp_serde::from_slice(&claims).ok()?;
        let (identity, session_id) = (
            Identity { expires_ms, ..Identity::plain(user_id, display_name) },
            SessionId(session_id.into()),
        );
        Some(Ticket { identity, session_id, epoch })
    }
}
