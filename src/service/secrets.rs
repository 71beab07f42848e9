//! The secrets that are made at random and kept in the store, unless they are configured.

use rand::distr::{Alphanumeric, SampleString};

use super::Failure;
use crate::api::Auth;
use crate::settings::{Secret, Settings};
use crate::store::{Store, StoreError};

/// 256 bits.
const SECRET_CHARS: usize = 43;

async fn kept(store: &Store, name: &str) -> Result<Secret, StoreError> {
    let candidate = Alphanumeric.sample_string(&mut rand::rng(), SECRET_CHARS);
    store.secret(name, &candidate).await.map(Secret::from)
}

pub(crate) async fn admin_token(settings: &Settings, store: &Store) -> Result<Secret, StoreError> {
    match &settings.admin.token {
        Some(configured) => Ok(configured.clone()),
        None => kept(store, "admin_token").await,
    }
}

pub(crate) async fn auth(settings: &Settings, store: &Store) -> Result<Auth, Failure> {
    // Guests who signed in before `auth.secret` was set still hold tokens of this one.
    let generated = if settings.auth.signs_with_generated_secret() || settings.auth.allows_guests()
    {
        Some(kept(store, "auth_secret").await?)
    } else {
        None
    };
    Ok(Auth::new(&settings.auth, generated)?)
}

/// Lets the servers on one store recognise each other's requests.
pub(crate) async fn cluster(store: &Store) -> Result<Secret, StoreError> {
    kept(store, "cluster_secret").await
}

/// Signs Colyseus clients' reconnection tokens.
pub(crate) async fn reconnection(store: &Store) -> Result<Secret, StoreError> {
    kept(store, "reconnection_secret").await
}

/// Signs the proxy's URLs, and stream keys.
#[cfg(feature = "media")]
pub(super) async fn media(store: &Store) -> Result<Secret, StoreError> {
    kept(store, "media_secret").await
}
