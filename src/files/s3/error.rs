//! What can go wrong with S3. No message holds a signed URL.

use std::error::Error;

#[derive(Debug, thiserror::Error)]
pub(crate) enum S3Error {
    #[error("a file is in S3, but `files.s3_bucket` is not set")]
    NotConfigured,
    #[error("`files.s3_bucket` and its endpoint make no URL")]
    Address,
    #[error("the system's clock is out of range")]
    Clock,
    #[error("{}", with_causes(.0))]
    Request(reqwest::Error),
    #[error("it made no progress within `files.stall_ms`")]
    Stalled,
    #[error("it answered {status} {code:?}")]
    Refused { status: u16, code: String },
    #[error("its answer is not XML: {0}")]
    Xml(#[from] quick_xml::Error),
    #[error("its answer lacks {0}")]
    Lacks(&'static str),
}

impl S3Error {
    /// Whether S3 refused with this code.
    pub(in crate::files) fn is(&self, wanted: &str) -> bool {
        matches!(self, Self::Refused { code, .. } if code == wanted)
    }
}

impl From<reqwest::Error> for S3Error {
    fn from(error: reqwest::Error) -> Self {
        Self::Request(error.without_url())
    }
}

fn with_causes(error: &reqwest::Error) -> String {
    let chain = std::iter::successors(Some(error as &dyn Error), |it| (*it).source());
    Vec::from_iter(chain.map(ToString::to_string)).join(": ")
}
