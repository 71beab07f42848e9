//! What callers ask of files. Any server answers, since all of a file's state is in the store.

mod access;
mod service;
mod uploads;

pub(crate) use access::{FileInfo, Readable};
pub(crate) use service::Files;
pub(crate) use uploads::SHA256_HEADER;
