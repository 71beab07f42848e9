//! Signed text for URLs and tokens: the start of an HMAC-SHA256 and then the claims, in base64.

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

pub(crate) struct SigningKey {
    mac: Hmac<Sha256>,
    signature_bytes: usize,
}

impl SigningKey {
    pub(crate) fn new(secret: &str, signature_bytes: usize) -> Self {
        let mac = Hmac::new_from_slice(secret.as_bytes()).expect("HMAC takes any key");
        Self { mac, signature_bytes }
    }

    /// A key whose signatures hold only for `scope`, which is not part of the text.
    pub(crate) fn only_for(&self, scope: impl AsRef<[u8]>) -> Self {
        Self { mac: self.mac.clone().chain_update(scope), ..*self }
    }

    pub(crate) fn sign(&self, claims: &[u8]) -> String {
        let signature = self.mac.clone().chain_update(claims).finalize().into_bytes();
        URL_SAFE_NO_PAD.encode([&signature[..self.signature_bytes], claims].concat())
    }

    /// The claims, if the signature is right.
    pub(crate) fn verify(&self, text: &str) -> Option<Vec<u8>> {
        let bytes = URL_SAFE_NO_PAD.decode(text).ok()?;
        let (signature, claims) = bytes.split_at_checked(self.signature_bytes)?;
        self.mac.clone().chain_update(claims).verify_truncated_left(signature).ok()?;
        Some(claims.into())
    }
}

#[cfg(test)]
mod tests {
    use super::SigningKey;

    /// Clients hold such text across an upgrade, so its form must never change.
    #[test]
    fn signed_text_keeps_its_form_and_holds_only_in_its_scope() {
        // From Python's `hmac`.
        let text = "4_v1sTbSTyWIrcnBvC21HWNsYWltcw";
        let key = SigningKey::new("secret", 16);
        assert_eq!(key.only_for("scope").sign(b"claims"), text);
        assert_eq!(key.only_for("scope").verify(text).unwrap(), b"claims");
        assert_eq!(key.only_for("other").verify(text), None);
        assert_eq!(key.only_for("scope").verify(&text[..20]), None);
    }
}
