//! Why a source cannot be played.

use crate::protocol::{Code, Reject};

/// Why a source cannot be looked up or played. Viewers see the text and it is logged, so it must
/// hold no URL and no credential.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum MediaError {
    /// The path or URL could never be right.
    #[error("{0}")]
    Invalid(String),
    /// There is nothing at that path.
    #[error("{0}")]
    NotFound(String),
    /// The user may not have it, or the service will not give it out.
    #[error("{0}")]
    Denied(String),
    /// The address is neither public nor in `media.allowed_networks`.
    #[error("the source's address is not public, and not in `media.allowed_networks`")]
    ForbiddenAddress,
    /// The service answered with this HTTP status.
    #[error("the source answered with status {0}")]
    Status(u16),
    /// The service could not be reached, or made no sense.
    #[error("{0}")]
    Failed(String),
    /// The service took longer than `media.timeout_ms`.
    #[error("the source took too long to answer")]
    TimedOut,
    /// This server refused, and the viewer gets the same code.
    #[error("{}", .0.message)]
    Rejected(#[from] Reject),
}

impl MediaError {
    pub(crate) fn failed(message: impl Into<String>) -> Self {
        Self::Failed(message.into())
    }

    pub(crate) fn no_such_resource() -> Self {
        Self::NotFound("the source has no such part".into())
    }

    /// Whether a link that fails this way may simply have expired.
    pub(super) fn may_be_stale(&self) -> bool {
        matches!(self, Self::Status(_) | Self::Failed(_))
    }
}

impl From<MediaError> for Reject {
    fn from(error: MediaError) -> Self {
        let code = match error {
            MediaError::Rejected(reject) => return reject,
            MediaError::Invalid(_) => Code::BadRequest,
            MediaError::NotFound(_) => Code::SourceNotFound,
            MediaError::Denied(_) | MediaError::ForbiddenAddress => Code::PermissionDenied,
            MediaError::Status(_) | MediaError::Failed(_) | MediaError::TimedOut => {
                Code::SourceFailed
            }
        };
        Reject::new(code, error.to_string())
    }
}
