//! Finds out whether an S3 holds a part to its digest. Some take the header, and ignore it.

use rusty_s3::Method;
use tokio::time::timeout;

use super::{CHECKSUM, Multipart, Result, S3, S3Error};
use crate::files::digest::Hasher;

impl S3 {
    /// S3 is asked until it has given one clear answer. Nothing stays stored under `prefix`.
    pub(in crate::files) async fn checks_digests(&self, prefix: &str) -> Result<bool> {
        let verdict = self.checks_digests.get_or_try_init(|| self.probe(prefix));
        timeout(self.stall, verdict).await.map_err(|_| S3Error::Stalled)?.copied()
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
            // Services differ in the code that they give.
            Err(S3Error::Refused { status: 400, .. }) => Ok(true),
            Err(error) => Err(error),
        }
    }
}
