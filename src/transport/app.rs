//! What every handler can reach.

use std::convert::Infallible;
use std::sync::Arc;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{Extensions, HeaderMap};

use super::admission::{Admission, Gate};
use crate::api::{Api, Source};

pub(crate) struct App {
    pub(super) api: Arc<Api>,
    pub(super) gate: Arc<Gate>,
}

pub(super) type AppState = axum::extract::State<Arc<App>>;

impl App {
    pub(crate) fn new(api: Arc<Api>, max_connections: usize) -> Arc<Self> {
        let gate = Gate::new(Arc::clone(&api.registry), &api.settings, max_connections);
        Arc::new(Self { api, gate })
    }

    pub(super) fn source_of(&self, extensions: &Extensions, headers: &HeaderMap) -> Source {
        if self.api.peers.sent(headers) {
            return Source::Peer;
        }
        Source::Client(self.gate.client_address(admission_in(extensions), headers))
    }
}

pub(super) fn admission_in(extensions: &Extensions) -> &Arc<Admission> {
    extensions.get().expect("the listener adds it")
}

impl FromRequestParts<Arc<App>> for Source {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, app: &Arc<App>) -> Result<Self, Infallible> {
        Ok(app.source_of(&parts.extensions, &parts.headers))
    }
}
