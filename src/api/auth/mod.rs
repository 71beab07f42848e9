//! Verifies players' tokens.

mod claims;
mod issuing;
mod jwks;
mod links;
mod users;

use std::path::Path;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{AlgorithmFamily, DecodingKey, EncodingKey, Header, Validation};
use serde_json::{Map, Value};
use uuid::Uuid;

use crate::protocol::{Code, Reject, excerpt};
use crate::room::Identity;
use crate::runtime::{store_failed, wall_ms};
use crate::settings::{self, Names, Secret, SettingsError, read_text};
use claims::{ClaimError, Claims, GUEST_CLAIM};
use jwks::KeySet;
pub(crate) use links::Links;
pub(crate) use users::Users;

const MAX_NAME_CHARS: usize = 64;

#[derive(Debug, thiserror::Error)]
pub(crate) enum AuthError {
    #[error(transparent)]
    Key(#[from] SettingsError),
    #[error("cannot make a client for `auth.jwks_url`: {0}")]
    Client(#[from] reqwest::Error),
    #[error("the secret is unusable: {0}")]
    Secret(#[from] jsonwebtoken::errors::Error),
    #[error("tokens cannot be issued here: set `auth.secret`, or turn `auth.guests` on")]
    NoSigningKey,
}

/// Who else signs with a key, which decides how far a token's claims are questioned.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Signer {
    /// The secret from the store: nobody else.
    OnlyUs,
    /// The same after `auth.secret` has taken its place. It stays good for its guests.
    Retired,
    /// `auth.secret`: we, and whoever else has been given it.
    Shared,
    Others,
}

/// Whether guest sign-in made a token.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Bearer {
    Guest,
    /// Signed with our own secret for a random subject, as the first release's guests were.
    Unmarked,
    Account,
}

pub(crate) struct Auth {
    signing_key: Option<EncodingKey>,
    keys: Vec<(Signer, DecodingKey)>,
    key_set: Option<KeySet>,
    issuers: Names,
    audiences: Names,
    users: Users,
    pub(crate) links: Links,
    leeway_seconds: u64,
    /// `None` while guest sign-in is off.
    guest_lifetime: Option<Duration>,
}

impl Auth {
    pub(crate) fn new(
        settings: &settings::Auth,
        generated: Option<Secret>,
    ) -> Result<Self, AuthError> {
        let hmac = |secret: &str| DecodingKey::from_secret(secret.as_bytes());
        let mut keys = Vec::new();
        if let Some(secret) = &settings.secret {
            keys.push((Signer::Shared, hmac(secret.expose())?));
            // Whoever signs may have been given the secret with its line ending.
            if secret.expose_untrimmed() != secret.expose() {
                keys.push((Signer::Shared, hmac(secret.expose_untrimmed())?));
            }
        }
        if let Some(secret) = &generated {
            let signer = if settings.secret.is_some() { Signer::Retired } else { Signer::OnlyUs };
            keys.push((signer, hmac(secret.expose())?));
        }
        if let Some(path) = &settings.public_key_file {
            keys.push((Signer::Others, read_public_key(path)?));
        }
        let signing_secret = settings.secret.as_ref().or(generated.as_ref());
        let signing_key = signing_secret.map(|it| EncodingKey::from_secret(it.expose().as_bytes()));
        let refresh_interval = settings.jwks_refresh_ms.millis();
        let key_set = settings.jwks_url.clone().map(|url| KeySet::new(url, refresh_interval));
        let guest_lifetime = Duration::from_hours(24 * settings.guest_token_days.get());
        Ok(Self {
            signing_key: signing_key.transpose()?,
            keys,
            key_set: key_set.transpose()?,
            issuers: settings.issuer.clone(),
            audiences: settings.audience.clone(),
            users: Users::default(),
            links: Links::default(),
            leeway_seconds: settings.leeway_seconds.get(),
            guest_lifetime: settings.allows_guests().then_some(guest_lifetime),
        })
    }

    pub(crate) fn with_users(self, users: Users, links: Links) -> Self {
        Self { users, links, ..self }
    }

    /// Keeps the key set fresh, if there is one.
    pub(crate) async fn keep_keys_fresh(&self) {
        if let Some(key_set) = &self.key_set {
            key_set.keep_fresh().await;
        }
    }

    /// The user whom an operator names by ID, or by the subject and issuer of their tokens.
    pub(in crate::api) async fn user_named(
        &self,
        subject: &str,
        issuer: Option<&str>,
    ) -> Result<Uuid, Reject> {
        if issuer.is_some_and(|issuer| !self.issuers.iter().any(|known| known == issuer)) {
            return Err(Reject::bad_request("`issuer` is not one of those in `auth.issuer`"));
        }
        // With a single issuer, a subject can only be that one's.
        let only = self.issuers.first().filter(|_| self.issuers.len() == 1);
        let implied = only.filter(|_| subject.parse::<Uuid>().is_err()).map(String::as_str);
        Ok(self.links.user_of(self.users.id_of(issuer.or(implied), subject)).await)
    }

    /// The same for a request that needs the store anyway, and so can be sure of the links.
    pub(in crate::api) async fn stored_user_named(
        &self,
        subject: &str,
        issuer: Option<&str>,
    ) -> Result<Uuid, Reject> {
        self.links.refresh().await.map_err(store_failed)?;
        self.user_named(subject, issuer).await
    }

    /// The account's own ID, and the guest's.
    pub(in crate::api) async fn pair_to_link(
        &self,
        token: &str,
        guest_token: &str,
    ) -> Result<(Uuid, Uuid), Reject> {
        let (account, of_account) = self.read(Some(token)).await?;
        // Not as 401, which would have a client renew the wrong token.
        let (guest, of_guest) = self
            .read(Some(guest_token))
            .await
            .map_err(|why| Reject::denied(format!("`guest_token` is refused: {}", why.message)))?;
        if of_guest == Bearer::Account {
            return Err(Reject::denied("`guest_token` is not from guest sign-in"));
        }
        if of_account == Bearer::Guest || account.user_id == guest.user_id {
            return Err(Reject::denied("the caller must be an account, and not a guest"));
        }
        Ok((account.user_id, guest.user_id))
    }

    pub(in crate::api) async fn verify(&self, token: Option<&str>) -> Result<Identity, Reject> {
        let (mut identity, bearer) = self.read(token).await?;
        if bearer != Bearer::Guest {
            identity.user_id = self.links.user_of(identity.user_id).await;
        }
        Ok(identity)
    }

    /// Who a token itself says that its holder is, whatever has been linked.
    async fn read(&self, token: Option<&str>) -> Result<(Identity, Bearer), Reject> {
        let token = token.ok_or_else(|| refused("a token is required"))?.trim();
        let header = jsonwebtoken::decode_header(token).map_err(|_| unreadable(token))?;
        let keys = self.keys_for(&header).await?;
        // Only the signature is left to the library, whose errors do not say which claim is wrong.
        let mut validation = Validation::new(header.alg);
        (validation.validate_exp, validation.validate_aud) = (false, false);
        validation.required_spec_claims.clear();
        for (signer, key) in &keys {
            match jsonwebtoken::decode(token, key, &validation).map_err(|error| error.into_kind()) {
                Ok(verified)
                    if *signer == Signer::Retired
                        && !Claims::is_a_guests(&verified.claims, true) => {}
                Ok(verified) => return self.identify(verified.claims, *signer).map_err(refused),
                Err(ErrorKind::Json(_)) => {
                    return Err(refused("the token's claims are no JSON object"));
                }
                // The next key may be the right one.
                Err(_) => {}
            }
        }
        Err(refused("the token's signature is wrong"))
    }

    async fn keys_for(&self, header: &Header) -> Result<Vec<(Signer, DecodingKey)>, Reject> {
        // A key only ever verifies its own family, so a public key cannot pass for an HMAC secret.
        let family = header.alg.family();
        let mut keys: Vec<_> =
            self.keys.iter().filter(|(_, key)| key.family() == family).cloned().collect();
        if let Some(key_set) = self.key_set.as_ref().filter(|_| family != AlgorithmFamily::Hmac) {
            match key_set.keys_for(header).await {
                Ok(published) => {
                    keys.extend(published.into_iter().map(|key| (Signer::Others, key)))
                }
                Err(reason) if keys.is_empty() => return Err(reason),
                Err(_) => {}
            }
        }
        if keys.is_empty() {
            let algorithm = header.alg;
            return Err(refused(format!(
                "no key here fits the token, which is signed with {algorithm:?}"
            )));
        }
        Ok(keys)
    }

    fn identify(&self, claims: Claims, signer: Signer) -> Result<(Identity, Bearer), ClaimError> {
        let subject = claims.subject()?;
        let expires_ms = claims.check_time(wall_ms(), self.leeway_seconds)?;
        // Our own tokens are not held to the issuer and audience, which may have been set since.
        let is_ours = match signer {
            Signer::OnlyUs | Signer::Retired => true,
            Signer::Shared => self.guest_lifetime.is_some() && claims.is_a_guests(false),
            Signer::Others => false,
        };
        let mut issuer = None;
        if !is_ours {
            issuer = claims.check_issuer(&self.issuers)?;
            claims.check_audience(&self.audiences)?;
        }
        let user_id = self.users.id_of(issuer, subject);
        let display_name = display_name(claims.text("name")?, user_id);
        let bearer = match is_ours && claims.is_a_guests(true) {
            true if claims.0.contains_key(GUEST_CLAIM) => Bearer::Guest,
            // With a shared secret, such a token may as well be an account's.
            true if signer != Signer::Shared => Bearer::Unmarked,
            _ => Bearer::Account,
        };
        Ok((Identity { user_id, display_name, expires_ms, claims: claims.0.into() }, bearer))
    }
}

fn refused(message: impl ToString) -> Reject {
    Reject::new(Code::Unauthenticated, message.to_string())
}

/// Says why the library could not read a token's header.
fn unreadable(token: &str) -> Reject {
    let header = token.split('.').next().and_then(|header| URL_SAFE_NO_PAD.decode(header).ok());
    let header: Map<String, Value> =
        header.and_then(|json| serde_json::from_slice(&json).ok()).unwrap_or_default();
    match header.get("alg").and_then(Value::as_str) {
        _ if header.contains_key("enc") => refused("the token is encrypted, not a signed JWT"),
        Some(name) if name != "none" && name.parse::<jsonwebtoken::Algorithm>().is_err() => {
            refused(format!(
                "the token is signed with {}, which is not supported; use HS256, RS256, PS256, \
                 ES256, ES384 or EdDSA",
                excerpt(name, 16)
            ))
        }
        _ => refused("the token is not a signed JWT"),
    }
}

/// An issuer's long or odd name is cut to fit, since the player could do nothing about it.
fn display_name(name: Option<&str>, user_id: Uuid) -> String {
    match name.filter(|name| !name.trim().is_empty()) {
        Some(name) => name.chars().filter(|it| *it != '\0').take(MAX_NAME_CHARS).collect(),
        None => format!("Player {:04x}", user_id.as_u128() & 0xffff),
    }
}

fn read_public_key(path: &Path) -> Result<DecodingKey, SettingsError> {
    let pem = read_text(path)?;
    let parsers = [DecodingKey::from_rsa_pem, DecodingKey::from_ec_pem, DecodingKey::from_ed_pem];
    let key = parsers
        .iter()
        .find_map(|parse| parse(pem.as_bytes()).ok())
        .filter(|_| !pem.contains("PRIVATE KEY"));
    key.ok_or_else(|| {
        SettingsError::new(path.display(), "is not an RSA, EC or Ed25519 public key in PEM form")
    })
}
