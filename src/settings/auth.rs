//! The sections `[auth]` and `[admin]`, and the ways in which they can leave the door open.

use std::path::PathBuf;

use serde::Deserialize;
use url::{Host, Url};

use super::values::{self, DAY_MS, Names, Secret, Within};

/// RFC 7518 asks for a key as long as the hash. A shorter one can be guessed from any one token.
const MIN_SECRET_BYTES: usize = 32;
const MIN_ADMIN_TOKEN_BYTES: usize = 16;

/// Providers that sign every customer's tokens with the same keys.
const SHARED_KEY_DOMAINS: [&str; 20] = [
    "googleapis.com",
    "gstatic.com",
    "accounts.google.com",
    "apple.com",
    "microsoftonline.com",
    "microsoftonline.us",
    "microsoft.com",
    "login.windows.net",
    "sts.windows.net",
    "ciamlogin.com",
    "live.com",
    "facebook.com",
    "twitch.tv",
    "discord.com",
    "epicgames.dev",
    "unity.com",
    "roblox.com",
    "line.me",
    "kakao.com",
    "actions.githubusercontent.com",
];

#[derive(Debug, Deserialize)]
pub(crate) struct Auth {
    pub(crate) secret: Option<Secret>,
    #[serde(default, deserialize_with = "values::optional_path")]
    pub(crate) public_key_file: Option<PathBuf>,
    #[serde(default, deserialize_with = "values::http_url")]
    pub(crate) jwks_url: Option<Url>,
    pub(crate) jwks_refresh_ms: Within<100, DAY_MS>,
    #[serde(default)]
    pub(crate) issuer: Names,
    #[serde(default)]
    pub(crate) audience: Names,
    pub(crate) leeway_seconds: Within<0, 3600>,
    pub(crate) guests: Option<bool>,
    pub(crate) guest_token_days: Within<1, 36_500>,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Admin {
    pub(crate) token: Option<Secret>,
}

impl Auth {
    fn has_public_key(&self) -> bool {
        self.public_key_file.is_some() || self.jwks_url.is_some()
    }

    pub(crate) fn allows_guests(&self) -> bool {
        self.guests.unwrap_or(self.secret.is_none() && !self.has_public_key())
    }

    /// Whether our own tokens are signed with a secret from the store.
    pub(crate) fn signs_with_generated_secret(&self) -> bool {
        self.secret.is_none() && (self.allows_guests() || !self.has_public_key())
    }

    pub(super) fn check(&self) -> Result<(), String> {
        match &self.jwks_url {
            Some(url) if self.audience.is_empty() && is_shared(url) => Err(format!(
                "the keys at {} also sign the tokens of other people's apps, whose users could \
                 then pass for yours. Set `auth.audience` to your project's or client's ID",
                url.host_str().unwrap_or_default()
            )),
            _ => Ok(()),
        }
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        warnings.extend(too_short("auth.secret", self.secret.as_ref(), MIN_SECRET_BYTES));
        if self.jwks_url.is_some() && self.audience.is_empty() {
            warnings.push(
                "`auth.jwks_url` is set without `auth.audience`, so a token that those keys signed \
                 for any other app is accepted here"
                    .into(),
            );
        }
        if self.jwks_url.as_ref().is_some_and(|url| url.scheme() == "http" && !is_loopback(url)) {
            warnings.push(
                "`auth.jwks_url` is plain http, so whoever can change that traffic can sign in as \
                 anyone; use https"
                    .into(),
            );
        }
        for (key, names) in [("auth.issuer", &self.issuer), ("auth.audience", &self.audience)] {
            if let Some(name) = names.iter().find(|it| it.contains(',') || it.starts_with('[')) {
                let advice = r#"for several, write ["first", "second"]"#;
                warnings.push(format!("`{key}` takes {name:?} as one name; {advice}"));
            }
        }
        warnings
    }
}

impl Admin {
    pub(super) fn warnings(&self) -> Option<String> {
        too_short("admin.token", self.token.as_ref(), MIN_ADMIN_TOKEN_BYTES)
    }
}

fn too_short(key: &str, secret: Option<&Secret>, min_bytes: usize) -> Option<String> {
    secret.filter(|secret| secret.expose().len() < min_bytes).map(|_| {
        format!(
            "`{key}` is short enough to guess; give it at least {min_bytes} characters, such as \
             from `openssl rand -hex 32`"
        )
    })
}

fn is_shared(url: &Url) -> bool {
    let host = format!(".{}", url.host_str().unwrap_or_default().trim_end_matches('.'));
    // Cloud Storage serves customers' own files.
    !host.ends_with(".storage.googleapis.com")
        && SHARED_KEY_DOMAINS.iter().any(|domain| host.ends_with(&format!(".{domain}")))
}

fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.is_loopback(),
        host => host == Some(Host::Domain("localhost")),
    }
}
