//! Why something was refused.

use std::fmt;

crate::choice! {
    /// The machine-readable reason for a refusal.
    #[non_exhaustive]
    pub enum Code {
        /// Something the action touches changed after its `expected_revision`.
        StaleRevision = "ERR_STALE_REVISION",
        /// The state does not allow the action now.
        PreconditionFailed = "ERR_PRECONDITION_FAILED",
        /// This user may not do that.
        PermissionDenied = "ERR_PERMISSION_DENIED",
        /// The store cannot be reached or has fallen behind.
        PersistenceUnavailable = "ERR_PERSISTENCE_UNAVAILABLE",
        /// The message is malformed.
        BadRequest = "ERR_BAD_REQUEST",
        /// A limit was reached.
        RateLimited = "ERR_RATE_LIMITED",
        /// The token is missing, expired or wrong.
        Unauthenticated = "ERR_UNAUTHENTICATED",
        /// There is no such room.
        RoomNotFound = "ERR_ROOM_NOT_FOUND",
        /// The room has no free place.
        RoomFull = "ERR_ROOM_FULL",
        /// The room is stopping or moving; it will be back.
        RoomUnavailable = "ERR_ROOM_UNAVAILABLE",
        /// Another connection took the session over.
        SessionReplaced = "ERR_SESSION_REPLACED",
        /// The room takes no new players.
        RoomLocked = "ERR_ROOM_LOCKED",
        /// The room is over, and will not be back.
        RoomEnded = "ERR_ROOM_ENDED",
        /// The request ran into a bug in the server, and would do so again.
        Internal = "ERR_INTERNAL",
        /// A job that the request waited for failed, or was replaced by a newer one.
        JobFailed = "ERR_JOB_FAILED",
        /// A provider has nothing at that path, or the entry has left the queue.
        SourceNotFound = "ERR_SOURCE_NOT_FOUND",
        /// The service that has the media failed, or could not be reached.
        SourceFailed = "ERR_SOURCE_FAILED",
        /// There is no such file or upload.
        FileNotFound = "ERR_FILE_NOT_FOUND",
        /// A file is too large, or there is no space for it.
        QuotaExceeded = "ERR_QUOTA_EXCEEDED",
    }
}

impl Code {
    /// Whether connecting again can help a client that was sent away with this code.
    pub(crate) fn is_worth_retrying(self) -> bool {
        matches!(
            self,
            Code::PersistenceUnavailable
                | Code::RateLimited
                | Code::RoomFull
                | Code::RoomUnavailable
        )
    }
}

impl fmt::Display for Code {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.as_str())
    }
}

/// A refusal, as the client receives it.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, thiserror::Error)]
#[error("{code}: {message}")]
#[non_exhaustive]
pub struct Reject {
    /// For the client's code.
    pub code: Code,
    /// For the client's developer.
    pub message: String,
}

impl Reject {
    /// A refusal with any code.
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self { code, message: message.into() }
    }

    /// The state does not allow the action now.
    pub fn precondition(message: impl Into<String>) -> Self {
        Self::new(Code::PreconditionFailed, message)
    }

    /// This user may not do that.
    pub fn denied(message: impl Into<String>) -> Self {
        Self::new(Code::PermissionDenied, message)
    }

    /// The arguments could never be right.
    pub fn bad_request(message: impl Into<String>) -> Self {
        Self::new(Code::BadRequest, message)
    }

    /// One from another server or from the store. A newer server may have codes that this one lacks.
    pub(crate) fn relayed(code: &str, message: &str) -> Self {
        Self::new(serde_json::from_value(code.into()).unwrap_or(Code::PreconditionFailed), message)
    }

    /// The form in which it is stored. It is never valid JSON, and holds no NUL.
    pub(crate) fn to_stored(&self) -> String {
        format!("{}: {}", self.code, self.message.replace('\0', "\u{fffd}"))
    }

    pub(crate) fn from_stored(text: &str) -> Self {
        let (code, message) = text.split_once(": ").unwrap_or(("", text));
        Self::relayed(code, message)
    }
}
