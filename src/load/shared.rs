//! What all the players of a run have in common.

use std::sync::{Mutex, MutexGuard, OnceLock};
use std::time::Duration;

use serde::de::DeserializeOwned;
use tokio::time::Instant;

use super::catalog::Catalog;
use super::report::Tally;
use super::{LoadError, Options};
use crate::api::Auth;
use crate::locks::lock;

/// How long answers are waited for after the last action.
pub(super) const DRAIN: Duration = Duration::from_secs(4);

pub(super) struct Run {
    pub(super) options: Options,
    /// Without a slash at its end.
    pub(super) url: String,
    pub(super) http: reqwest::Client,
    /// Signs tokens if the settings have a secret; otherwise players sign in as guests.
    pub(super) auth: Option<Auth>,
    /// The operators' address and token, if the settings have one, for funding the houses.
    pub(super) admin: Option<(String, String)>,
    pub(super) catalog: Catalog,
    /// Set when every player has joined.
    pub(super) started: OnceLock<Instant>,
    pub(super) go: tokio_util::sync::CancellationToken,
    pub(super) tally: Mutex<Tally>,
}

impl Run {
    pub(super) fn tally(&self) -> MutexGuard<'_, Tally> {
        lock(&self.tally)
    }
}

pub(super) async fn call<T: DeserializeOwned>(
    request: reqwest::RequestBuilder,
) -> Result<T, LoadError> {
    let response = request.send().await?;
    if !response.status().is_success() {
        return Err(LoadError::Refused(format!(
            "{} {}",
            response.status().as_u16(),
            response.text().await?
        )));
    }
    Ok(response.json().await?)
}
