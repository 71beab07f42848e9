//! A file or an upload, and the plan of its parts.

use uuid::Uuid;

use crate::protocol::Reject;
use crate::store::FileRow;

/// As many as S3 allows.
pub(super) const MAX_PARTS: u32 = 10_000;
const MAX_NAME_BYTES: usize = 1024;
const MAX_TYPE_BYTES: usize = 255;
const UNKNOWN_TYPE: &str = "application/octet-stream";

#[derive(serde::Deserialize)]
pub(crate) struct NewFile {
    pub(crate) name: String,
    pub(crate) size: u64,
    #[serde(default)]
    pub(crate) content_type: String,
}

impl NewFile {
    pub(super) fn checked_name(&self) -> Result<String, Reject> {
        if self.name.trim().is_empty()
            || self.name.len() > MAX_NAME_BYTES
            || self.name.contains(char::is_control)
        {
            let message =
                format!("`name` must be 1 to {MAX_NAME_BYTES} bytes, without control characters");
            return Err(Reject::bad_request(message));
        }
        Ok(self.name.clone())
    }

    /// In lower case, and without parameters.
    pub(super) fn checked_type(&self) -> Result<String, Reject> {
        let bare = self.content_type.split(';').next().unwrap_or_default().trim();
        let is_word = |word: &str| {
            !word.is_empty()
                && word.chars().all(|it| it.is_ascii_alphanumeric() || "!#$&^_.+-".contains(it))
        };
        match bare.split_once('/') {
            // Browsers give this for a file whose type they do not know.
            None if bare.is_empty() => Ok(UNKNOWN_TYPE.into()),
            Some((kind, sort))
                if is_word(kind) && is_word(sort) && bare.len() <= MAX_TYPE_BYTES =>
            {
                Ok(bare.to_ascii_lowercase())
            }
            _ => Err(Reject::bad_request("`content_type` must be like video/mp4")),
        }
    }

    /// The usual size, unless that would make too many parts.
    pub(super) fn part_size(&self, usual_bytes: u64) -> u64 {
        usual_bytes.max(self.size.div_ceil(MAX_PARTS.into()))
    }
}

/// A file, or an upload that will become one under the same ID.
#[derive(Clone)]
pub(crate) struct File(pub(super) FileRow);

impl File {
    pub(crate) fn id(&self) -> Uuid {
        self.0.file_id
    }

    pub(crate) fn owner_id(&self) -> Uuid {
        self.0.owner_user_id
    }

    pub(crate) fn name(&self) -> &str {
        &self.0.name
    }

    pub(crate) fn size(&self) -> u64 {
        self.0.size_bytes as u64
    }

    /// As its owner declared it.
    pub(crate) fn content_type(&self) -> &str {
        &self.0.content_type
    }

    /// The type to serve it as: never one that a browser would run, or show as a page.
    pub(crate) fn download_type(&self) -> &str {
        let declared = self.content_type();
        match declared.split_once('/') {
            Some(("image" | "audio" | "video", sort)) if !sort.contains("xml") => declared,
            Some(("text", "plain" | "vtt") | ("application", "json")) => declared,
            _ => UNKNOWN_TYPE,
        }
    }

    pub(crate) fn created_at_ms(&self) -> u64 {
        self.0.created_at_ms as u64
    }

    pub(crate) fn etag(&self) -> String {
        format!("\"{}\"", self.manifest_sha256().unwrap_or_default())
    }

    /// `None` until the upload is complete.
    pub(crate) fn manifest_sha256(&self) -> Option<&str> {
        self.0.manifest_sha256.as_deref()
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.0.manifest_sha256.is_some()
    }

    /// As it was planned when the upload began, whatever the settings say now.
    pub(crate) fn part_size(&self) -> u64 {
        self.0.part_size_bytes as u64
    }

    pub(super) fn part_count(&self) -> u32 {
        self.size().div_ceil(self.part_size()) as u32
    }

    /// An empty file needs no part, but takes an empty one.
    pub(crate) fn length_of_part(&self, number: u32) -> Result<u64, Reject> {
        let last = self.part_count().max(1);
        if !(1..=last).contains(&number) {
            return Err(Reject::bad_request(format!("this upload has the parts 1 to {last}")));
        }
        Ok(self.part_size().min(self.size() - u64::from(number - 1) * self.part_size()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    proptest::proptest! {
        #![proptest_config(proptest::test_runner::Config {
            cases: 64,
            rng_seed: proptest::test_runner::RngSeed::Fixed(6),
            ..Default::default()
        })]

        #[test]
        fn the_parts_add_up_to_the_file(bits in 0..=40u32, raw: u64, usual in 1024..1u64 << 24) {
            let new = NewFile { name: "a".into(), size: raw % (1 << bits), content_type: "".into() };
            let (size_bytes, part_size_bytes) = (new.size as i64, new.part_size(usual) as i64);
            let file = File(FileRow { size_bytes, part_size_bytes, ..FileRow::default() });
            let lengths = (1..=file.part_count()).map(|it| file.length_of_part(it).unwrap());
            assert_eq!(lengths.sum::<u64>(), new.size);
            assert!(file.part_count() <= MAX_PARTS);
            assert!(file.length_of_part(0).is_err());
            assert!(file.length_of_part(file.part_count().max(1) + 1).is_err());
        }
    }
}
