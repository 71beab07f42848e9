//! Verifies players' tokens, and issues those of guests.

use std::path::Path;
use std::time::Duration;

use jsonwebtoken::errors::ErrorKind;
use jsonwebtoken::{Algorithm, AlgorithmFamily, DecodingKey, EncodingKey, Header, Validation};
use serde::Deserialize;
use serde_json::json;
use uuid::Uuid;

use super::jwks::KeySet;
use crate::protocol::{Code, Reject};
use crate::room::{Identity, StoredReceipt};
use crate::runtime::wall_ms;
use crate::settings::{self, Secret, SettingsError, read_text};

const MAX_NAME_CHARS: usize = 64;
/// Maps subjects to user IDs. Changing it would part every such user from their rooms.
const SUBJECT_NAMESPACE: Uuid = uuid::uuid!("6f1d3c0a-52b4-4d7e-9a67-3e8b1c4f7a20");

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

/// A UUID stands for itself, and any other subject for a stable one.
pub(crate) fn user_id_of(subject: &str) -> Uuid {
    let own = subject.parse().ok().filter(|id| *id != StoredReceipt::GRANTOR);
    own.unwrap_or_else(|| Uuid::new_v5(&SUBJECT_NAMESPACE, subject.as_bytes()))
}

#[derive(Deserialize)]
struct Claims {
    sub: String,
    exp: f64,
    name: Option<String>,
}

pub(crate) struct Auth {
    signing_key: Option<EncodingKey>,
    /// At most one of each family.
    keys: Vec<DecodingKey>,
    key_set: Option<KeySet>,
    issuer: Option<String>,
    audience: Option<String>,
    leeway_seconds: u64,
    /// `None` while guest sign-in is off.
    guest_lifetime: Option<Duration>,
}

impl settings::Auth {
    pub(crate) fn allows_guests(&self) -> bool {
        let has_key =
            self.secret.is_some() || self.public_key_file.is_some() || self.jwks_url.is_some();
        self.guests.unwrap_or(!has_key)
    }

    /// Whether HS256 tokens are signed with a secret from the store.
    pub(crate) fn needs_generated_secret(&self) -> bool {
        let has_public_key = self.public_key_file.is_some() || self.jwks_url.is_some();
        self.secret.is_none() && (self.allows_guests() || !has_public_key)
    }
}

impl Auth {
    pub(crate) fn new(
        settings: &settings::Auth,
        generated: Option<Secret>,
    ) -> Result<Self, AuthError> {
        let secret =
            settings.secret.as_ref().or(generated.as_ref()).map(|it| it.expose().as_bytes());
        let public_key = settings.public_key_file.as_deref().map(read_public_key).transpose()?;
        let key_set = settings
            .jwks_url
            .clone()
            .map(|url| KeySet::new(url, settings.jwks_refresh_ms.millis()));
        let guest_lifetime = Duration::from_hours(24 * settings.guest_token_days.get());
        Ok(Self {
            signing_key: secret.map(EncodingKey::from_secret).transpose()?,
            keys: secret
                .map(DecodingKey::from_secret)
                .transpose()?
                .into_iter()
                .chain(public_key)
                .collect(),
            key_set: key_set.transpose()?,
            issuer: settings.issuer.clone(),
            audience: settings.audience.clone(),
            leeway_seconds: settings.leeway_seconds.get(),
            guest_lifetime: settings.allows_guests().then_some(guest_lifetime),
        })
    }

    /// Keeps the key set fresh, if there is one.
    pub(crate) async fn refresh_keys(&self) {
        if let Some(key_set) = &self.key_set {
            key_set.keep_fresh().await;
        }
    }

    pub(super) async fn verify(&self, token: Option<&str>) -> Result<Identity, Reject> {
        let refused = |message: &str| Reject::new(Code::Unauthenticated, message);
        let token = token.ok_or_else(|| refused("a token is required"))?;
        let header = jsonwebtoken::decode_header(token)
            .map_err(|_| refused("the token is not a signed JWT"))?;
        // A key only ever verifies its own family, so a public key cannot pass for an HMAC secret.
        let family = header.alg.family();
        let mut keys: Vec<_> =
            self.keys.iter().filter(|key| key.family() == family).cloned().collect();
        if let Some(key_set) = self.key_set.as_ref().filter(|_| family != AlgorithmFamily::Hmac) {
            match key_set.keys_for(&header).await {
                Ok(published) => keys.extend(published),
                Err(unavailable) if keys.is_empty() => return Err(unavailable),
                Err(_) => {}
            }
        }

        let validation = self.validation(header.alg);
        let mut problem = "no key here fits the token";
        for key in &keys {
            match jsonwebtoken::decode::<Claims>(token, key, &validation)
                .map_err(|error| error.into_kind())
            {
                Ok(verified) if verified.claims.sub.is_empty() => {
                    return Err(refused("the token's `sub` is empty"));
                }
                Ok(verified) => return Ok(verified.claims.into()),
                Err(error) => match claim_problem(&error) {
                    Some(problem) => return Err(refused(&problem)),
                    // The next key may be the right one.
                    None => problem = "the token's signature is wrong",
                },
            }
        }
        Err(refused(problem))
    }

    fn validation(&self, algorithm: Algorithm) -> Validation {
        let mut validation = Validation::new(algorithm);
        validation.leeway = self.leeway_seconds;
        validation.validate_nbf = true;
        validation.validate_aud = self.audience.is_some();
        // The library checks these only if the token has them, unless they are required.
        if let Some(issuer) = &self.issuer {
            validation.set_issuer(&[issuer]);
            validation.required_spec_claims.insert("iss".into());
        }
        if let Some(audience) = &self.audience {
            validation.set_audience(&[audience]);
            validation.required_spec_claims.insert("aud".into());
        }
        validation
    }

    pub(crate) fn issue(
        &self,
        subject: &str,
        name: Option<&str>,
        lifetime: Duration,
    ) -> Result<String, AuthError> {
        let key = self.signing_key.as_ref().ok_or(AuthError::NoSigningKey)?;
        let expires = (wall_ms() / 1000).saturating_add(lifetime.as_secs());
        let mut claims = json!({ "sub": subject, "exp": expires });
        for (claim, value) in
            [("name", name), ("iss", self.issuer.as_deref()), ("aud", self.audience.as_deref())]
        {
            if let Some(value) = value {
                claims[claim] = value.into();
            }
        }
        Ok(jsonwebtoken::encode(&Header::default(), &claims, key)
            .expect("HS256 signs with any secret"))
    }

    /// A new user, and their token.
    pub(super) fn new_guest(&self, name: Option<String>) -> Result<(Identity, String), Reject> {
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
        let sub = Uuid::new_v4().to_string();
        let token = self.issue(&sub, name.as_deref(), lifetime).map_err(|_| off())?;
        let exp = (wall_ms() / 1000 + lifetime.as_secs()) as f64;
        Ok((Claims { sub, exp, name }.into(), token))
    }
}

impl From<Claims> for Identity {
    /// An issuer's long or odd name is cut to fit, since the player could do nothing about it.
    fn from(Claims { sub, exp, name }: Claims) -> Self {
        let user_id = user_id_of(&sub);
        let display_name = match name.filter(|name| !name.trim().is_empty()) {
            Some(name) => name.chars().filter(|it| *it != '\0').take(MAX_NAME_CHARS).collect(),
            None => format!("Player {:04x}", user_id.as_u128() & 0xffff),
        };
        Self { user_id, display_name, expires_ms: (exp * 1000.0) as u64 }
    }
}

/// Claims are looked at only once the signature has been verified.
fn claim_problem(error: &ErrorKind) -> Option<String> {
    Some(match error {
        ErrorKind::ExpiredSignature => "the token has expired".into(),
        ErrorKind::ImmatureSignature => "the token is not valid yet".into(),
        ErrorKind::InvalidIssuer => "the token is from another issuer".into(),
        ErrorKind::InvalidAudience => "the token is for another audience".into(),
        ErrorKind::MissingRequiredClaim(claim) => format!("the token lacks `{claim}`"),
        ErrorKind::InvalidClaimFormat(claim) => format!("the token's `{claim}` is malformed"),
        ErrorKind::Json(_) => "the token needs `sub` as text and `exp` as a number".into(),
        _ => return None,
    })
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
