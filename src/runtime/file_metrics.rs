//! The metrics of files.

use metrics::{Counter, Gauge, counter, describe_counter, describe_gauge, gauge};

pub(crate) struct FileMetrics {
    pub(crate) received_bytes: Counter,
    pub(crate) sent_bytes: Counter,
    pub(crate) begun: Counter,
    pub(crate) completed: Counter,
    pub(crate) abandoned: Counter,
    pub(crate) over_quota: Counter,
    pub(crate) over_limit: Counter,
    pub(crate) wrong_parts: Counter,
    pub(crate) s3_failures: Counter,
    pub(crate) transfers: Gauge,
    pub(crate) stored_bytes: Gauge,
}

impl FileMetrics {
    pub(super) fn register() -> Self {
        const BYTES: &str = "houseroom_file_bytes_total";
        const UPLOADS: &str = "houseroom_file_uploads_total";
        const REFUSALS: &str = "houseroom_file_refusals_total";
        const S3_FAILURES: &str = "houseroom_file_s3_failures_total";
        const TRANSFERS: &str = "houseroom_file_transfers";
        const STORED: &str = "houseroom_file_stored_bytes";
        describe_counter!(BYTES, "Bytes of files that went through this server.");
        describe_counter!(UPLOADS, "Uploads that began or ended.");
        describe_counter!(REFUSALS, "Uploads, parts and downloads that were refused.");
        describe_counter!(S3_FAILURES, "Uses of S3 that failed.");
        describe_gauge!(TRANSFERS, "Parts and downloads under way.");
        describe_gauge!(STORED, "The size of all servers' files and uploads.");
        Self {
            received_bytes: counter!(BYTES, "direction" => "received"),
            sent_bytes: counter!(BYTES, "direction" => "sent"),
            begun: counter!(UPLOADS, "outcome" => "begun"),
            completed: counter!(UPLOADS, "outcome" => "completed"),
            abandoned: counter!(UPLOADS, "outcome" => "abandoned"),
            over_quota: counter!(REFUSALS, "reason" => "quota"),
            over_limit: counter!(REFUSALS, "reason" => "limit"),
            wrong_parts: counter!(REFUSALS, "reason" => "wrong_part"),
            s3_failures: counter!(S3_FAILURES),
            transfers: gauge!(TRANSFERS),
            stored_bytes: gauge!(STORED),
        }
    }
}
