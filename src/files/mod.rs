//! Resumable uploads and streamed downloads, with the bytes in the database or in S3.
//!
//! It knows nothing of callers: `api` has checked who may do what.

mod arriving;
mod chunks;
mod digest;
mod error;
mod file;
mod multipart;
mod reading;
mod s3;
mod storage;
mod sweeping;
mod uploads;
mod versions;

pub(crate) use error::{FileError, file_not_found};
pub(crate) use file::{File, NewFile};
pub(crate) use reading::Download;
pub(crate) use s3::SignedRequest;
pub(crate) use storage::Storage;
