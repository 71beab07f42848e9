//! Why a run, or one player's connection, ended early.

use crate::api::AuthError;

#[derive(Debug, thiserror::Error)]
pub(crate) enum LoadError {
    #[error("the server cannot be reached: {}", root_cause(.0))]
    Http(#[from] reqwest::Error),
    #[error("a socket failed: {0}")]
    Socket(#[from] tokio_tungstenite::tungstenite::Error),
    #[error("the server refused: {0}")]
    Refused(String),
    #[error("the server sent something unreadable")]
    Garbled,
    #[error("the server did not answer in time")]
    Silent(#[from] tokio::time::error::Elapsed),
    #[error("the player hung up, as the mix asks")]
    HungUp,
    #[error(transparent)]
    Auth(#[from] AuthError),
    #[error("{0}")]
    Io(#[from] std::io::Error),
}

fn root_cause(error: &(dyn std::error::Error + 'static)) -> String {
    std::iter::successors(Some(error), |it| it.source()).last().unwrap_or(error).to_string()
}
