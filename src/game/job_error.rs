//! Why a job has no output.

use std::fmt;

use crate::protocol::{Code, Reject};

/// How an attempt at a [`Job`](crate::Job) went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum JobErrorKind {
    /// The worker returned an error, and another attempt may do better.
    Failed,
    /// The worker returned [`JobError::permanent`].
    Permanent,
    /// It ran past its time-out. What it was doing may still have happened.
    TimedOut,
    /// The worker panicked.
    Panicked,
    /// The server has too many jobs under way.
    Busy,
}

/// Why a [`Job`](crate::Job) failed. In a worker, `?` makes one of any error.
///
/// In a rule, `?` makes `ERR_JOB_FAILED` of it. Players see the text of a permanent error only,
/// since other errors may name your hosts. The text is logged, so keep secrets out of it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct JobError {
    kind: JobErrorKind,
    message: String,
}

impl JobError {
    /// A failure that may pass.
    pub fn new(message: impl Into<String>) -> Self {
        Self::of(JobErrorKind::Failed, message)
    }

    /// A failure that is not worth another attempt, such as a declined card.
    pub fn permanent(message: impl Into<String>) -> Self {
        Self::of(JobErrorKind::Permanent, message)
    }

    /// How it went wrong.
    pub fn kind(&self) -> JobErrorKind {
        self.kind
    }

    pub(crate) fn of(kind: JobErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    pub(crate) fn timed_out() -> Self {
        Self::of(JobErrorKind::TimedOut, "the job took too long")
    }

    pub(crate) fn is_worth_retrying(&self) -> bool {
        !matches!(self.kind, JobErrorKind::Permanent | JobErrorKind::Panicked)
    }
}

impl fmt::Display for JobError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl<E: std::error::Error> From<E> for JobError {
    fn from(error: E) -> Self {
        Self::new(error.to_string())
    }
}

impl From<JobError> for Reject {
    fn from(error: JobError) -> Self {
        let message = match error.kind {
            JobErrorKind::Failed => "the job failed; the server's log says why".into(),
            _ => error.message,
        };
        Reject::new(Code::JobFailed, message)
    }
}
