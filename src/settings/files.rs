//! The section `files`. It is read even by a binary that was built without them.
#![cfg_attr(not(feature = "files"), allow(dead_code))]

use serde::de::Error;
use serde::{Deserialize, Deserializer};
use url::Url;

use super::values::{self, DAY_MS, Secret, Within};

/// S3 takes no smaller part, except as the last.
const S3_PART_BYTES: u64 = 5 << 20;

type Size = Within<1, { 1 << 53 }>;

#[derive(Clone, Debug, Deserialize)]
pub(crate) struct Files {
    pub(crate) enabled: bool,
    backend: Option<Backend>,
    pub(crate) file_bytes: Within<1, { 1 << 40 }>,
    pub(crate) user_bytes: Size,
    pub(crate) total_bytes: Size,
    pub(crate) per_user: Within<1, 100_000>,
    pub(crate) part_bytes: Within<1024, { 1 << 30 }>,
    pub(crate) abandon_ms: Within<100, { 30 * DAY_MS }>,
    pub(crate) sweep_ms: Within<10, DAY_MS>,
    pub(crate) stall_ms: Within<100, 240_000>,
    pub(crate) connections: Within<1, 100>,
    pub(crate) transfers: Within<1, 100_000>,
    pub(crate) transfers_per_address: Within<1, 100_000>,
    pub(crate) transfers_per_user: Within<1, 100_000>,
    pub(crate) uploads_per_address_per_minute: Within<1, 1_000_000_000>,
    #[serde(default, deserialize_with = "values::optional_text")]
    pub(crate) s3_bucket: Option<String>,
    #[serde(default, deserialize_with = "endpoint")]
    pub(crate) s3_endpoint: Option<Url>,
    #[serde(default, deserialize_with = "endpoint")]
    pub(crate) s3_public_endpoint: Option<Url>,
    pub(crate) s3_access_key: Option<Secret>,
    pub(crate) s3_secret_key: Option<Secret>,
    pub(crate) s3_region: String,
    #[serde(deserialize_with = "prefix")]
    pub(crate) s3_prefix: String,
    pub(crate) s3_path_style: bool,
    pub(crate) s3_direct_uploads: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Backend {
    Database,
    S3,
}

impl Files {
    pub(crate) fn stores_new_files_in_s3(&self) -> bool {
        self.backend.map_or(self.s3_bucket.is_some(), |backend| backend == Backend::S3)
    }

    pub(super) fn check(&self) -> Result<(), String> {
        if !self.enabled {
            return Ok(());
        }
        if !cfg!(feature = "files") {
            return Err(
                "`files.enabled` needs a binary built with the cargo feature `files`".into()
            );
        }
        let needed = [
            ("s3_bucket", self.s3_bucket.is_some()),
            ("s3_endpoint", self.s3_endpoint.is_some()),
            ("s3_access_key", self.s3_access_key.is_some()),
            ("s3_secret_key", self.s3_secret_key.is_some()),
        ];
        let wants_s3 = self.stores_new_files_in_s3()
            || self.s3_public_endpoint.is_some()
            || needed.iter().any(|(_, is_set)| *is_set);
        if let Some((key, _)) = needed.iter().find(|(_, is_set)| wants_s3 && !is_set) {
            return Err(format!("files in S3 need `files.{key}` too"));
        }
        if self.stores_new_files_in_s3() && self.part_bytes.get() < S3_PART_BYTES {
            return Err("`files.part_bytes` must be at least 5MiB for S3".into());
        }
        let is_plain = |it: char| it.is_ascii_alphanumeric() || "-._".contains(it);
        if self.s3_bucket.iter().chain([&self.s3_region]).any(|it| !it.chars().all(is_plain)) {
            return Err("`files.s3_bucket` and `files.s3_region` must be bare names".into());
        }
        let mut endpoints = self.s3_endpoint.iter().chain(&self.s3_public_endpoint);
        if !self.s3_path_style && endpoints.any(|it| it.domain().is_none()) {
            return Err("an S3 endpoint that is an IP address needs `files.s3_path_style`".into());
        }
        Ok(())
    }

    pub(super) fn warnings(&self) -> Option<String> {
        let warning = "`files.s3_bucket` is set, but `files.enabled` is not";
        (!self.enabled && self.s3_bucket.is_some()).then(|| warning.into())
    }
}

/// The text is not repeated in the error, since it may hold a password.
fn endpoint<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Url>, D::Error> {
    let is_bare = |url: &Url| {
        matches!(url.scheme(), "http" | "https")
            && url.username().is_empty()
            && url.password().or(url.query()).is_none()
    };
    let url = Url::parse(String::deserialize(input)?.trim()).ok().filter(is_bare);
    url.map(Some).ok_or_else(|| {
        D::Error::custom("must be a URL like https://s3.example, without credentials or a query")
    })
}

fn prefix<'de, D: Deserializer<'de>>(input: D) -> Result<String, D::Error> {
    let text = String::deserialize(input)?;
    let folders = text.trim().trim_matches('/');
    let is_plain = |name: &str| {
        !name.is_empty() && name.chars().all(|it| it.is_ascii_alphanumeric() || "-_".contains(it))
    };
    match folders {
        "" => Ok(String::new()),
        _ if folders.split('/').all(is_plain) => Ok(format!("{folders}/")),
        _ => Err(D::Error::custom("must be like \"games/mine\": letters, digits, - and _")),
    }
}
