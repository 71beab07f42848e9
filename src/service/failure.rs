//! Why a server could not start, or stop cleanly.

use std::net::SocketAddr;

use uuid::Uuid;

use crate::api::{AuthError, WorkerError};
use crate::load::LoadError;
use crate::room::DeclarationError;
use crate::settings::SettingsError;
use crate::store::StoreError;
use crate::transport::custom::RouteError;

#[derive(Debug, thiserror::Error)]
pub(crate) enum Failure {
    #[error(transparent)]
    Settings(#[from] SettingsError),
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error(transparent)]
    Auth(#[from] AuthError),
    #[error(transparent)]
    Load(#[from] LoadError),
    #[error(transparent)]
    Io(#[from] std::io::Error),
    #[error(transparent)]
    Route(#[from] RouteError),
    #[error(transparent)]
    Worker(#[from] WorkerError),
    #[cfg(feature = "files")]
    #[error("files cannot be kept: {0}")]
    Files(#[from] crate::files::FileError),
    #[error("cannot make an HTTP client: {0}")]
    Client(#[from] reqwest::Error),
    #[error("the kind `{0}` is declared wrongly: {1}")]
    Declaration(&'static str, DeclarationError),
    #[error("two kinds of room are named `{0}`")]
    RepeatedKind(&'static str),
    #[error("no kind of room is named `{0}`; the kinds are: {kinds}", kinds = .1.join(", "))]
    UnknownKind(String, Vec<&'static str>),
    #[error("cannot listen on {0}: {1}")]
    Listen(SocketAddr, std::io::Error),
    #[error(
        "`run` starts a runtime of its own, so call it from a `main` without #[tokio::main], or use `start`"
    )]
    InsideRuntime,
    #[error("the closure of `settings` runs after they have been read, so it cannot add to them")]
    LateSettings,
    #[cfg(feature = "media")]
    #[error("the provider `{0}` {1}")]
    Provider(String, &'static str),
    #[cfg(feature = "media")]
    #[error("{0}")]
    Media(#[from] crate::media::MediaError),
    #[error("--from-embedded needs --database-url")]
    NoImportTarget,
    #[error("these rooms could not be saved in time: {}", .0.iter().map(Uuid::to_string).collect::<Vec<_>>().join(" "))]
    Unsaved(Vec<Uuid>),
}
