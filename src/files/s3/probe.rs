//! Finds out whether an S3 holds a part to its digest. Some take the header, and ignore it.

use rusty_s3::Method;
use tokio::time::timeout;

use super::{CHECKSUM, Multipart, Result, S3, S3Error};
use crate::files::digest::Hasher;

const REQUESTS_PER_PROBE: u32 = 3;

impl S3 {
    /// S3 is asked until it has given one clear answer, and is not trusted before that.
    pub(in crate::files) async fn checks_digests(&self, prefix: &str) -> Result<bool> {
        let verdict = self.checks_digests.get_or_try_init(|| self.probe(prefix));
        // Long enough for a probe whose part has stalled to abort its upload.
        let verdict = timeout(self.stall * REQUESTS_PER_PROBE, verdict).await;
        match verdict.map_err(|_| S3Error::Stalled)? {
            Err(error @ S3Error::Refused { .. }) => {
                tracing::warn!(%error, "S3 may not check digests, so a part goes through this server");
                Ok(false)
            }
            verdict => verdict.copied(),
        }
    }

    async fn probe(&self, prefix: &str) -> Result<bool> {
        let key = &format!("{prefix}digest-probe");
        let upload = Multipart { key, id: &self.begin(key).await? };
        let of_nothing = Hasher::new().digest().to_base64();
        let query = [("partNumber", "1"), ("uploadId", upload.id)];
        let request = self.request(Method::Put, key, &query, &[(CHECKSUM, &of_nothing)])?;
        let answer = self.call(request.body("something")).await;
        self.abort(upload).await?;
        match answer {
            Ok(_) => {
                tracing::warn!("S3 does not check digests, so all parts go through this server");
                Ok(false)
            }
            Err(S3Error::Refused { code, .. }) if blames_the_digest(&code) => Ok(true),
            Err(error) => Err(error),
        }
    }
}

/// Services differ in the code: `BadDigest`, `XAmzContentChecksumMismatch` and more.
fn blames_the_digest(code: &str) -> bool {
    code.contains("Digest") || code.contains("Checksum")
}
