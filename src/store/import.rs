//! Copies the embedded store into PostgreSQL.

use std::path::Path;
use std::time::Duration;

use sqlx::{AssertSqlSafe, Connection};

use super::{Purpose, Result, StoreError, postgres, sqlite};

const PAGE_ROWS: u32 = 2000;
const PAGE_CHUNKS: u32 = 8;

/// Each table and its columns. These constants are all that is ever spliced into SQL.
/// `file_totals` is not among them, since a trigger adds it up.
const TABLES: [(&str, &str); 18] = [
    (
        "rooms",
        "room_id kind owner_user_id one_per_owner created_at_ms epoch last_persisted_revision \
         state_version",
    ),
    ("entities", "room_id collection key revision state"),
    ("journal", "room_id revision line at_ms user_id reason asset delta balance by_owner"),
    ("receipts", "room_id revision at_ms user_id req_id fingerprint result by_owner"),
    ("grants", "grant_id room_id content created_at_ms applied_revision"),
    ("former_rooms", "room_id owner_user_id"),
    ("account_links", "position account_id user_id undoes"),
    ("room_uses", "room_id kind used_until_ms"),
    (
        "outbox",
        "position at_ms sender_id sender_kind sender_owner_id room_id to_kind to_owner_id to_name \
         name body refusal not_before_ms swept_ms",
    ),
    ("listings", "room_id is_temporary listing players capacity locked epoch process_id"),
    ("listing_keys", "key room_id has_password rank"),
    ("invites", "code room_id"),
    ("working_rooms", "room_id swept_ms"),
    (
        "file_objects",
        "file_id owner_user_id name content_type size_bytes part_size_bytes s3_key s3_upload_id \
         revision created_at_ms validated_at_ms manifest_sha256 deleted_at_ms sweep_at_ms",
    ),
    ("file_parts", "file_id number announced_sha256 sha256 stored_as s3_versions"),
    ("file_chunks", "file_id write_id first_byte bytes"),
    ("file_shares", "file_id room_id"),
    ("secrets", "name value"),
];

/// Copies everything or nothing, and returns how many rows each table had. Generated keys come
/// along, so players' tokens stay valid.
pub(crate) async fn import(
    data_dir: &Path,
    url: &str,
    timeout: Duration,
) -> Result<Vec<(&'static str, usize)>> {
    sqlite::require_store(data_dir)?;
    let embedded = sqlite::Sqlite::open(data_dir, Purpose::Serve, timeout).await?;
    // A server of the first release does not lock the directory, but this keeps it from writing.
    let mut source = embedded.pool.begin_with("BEGIN IMMEDIATE").await?;
    let mut target = postgres::connect_and_migrate(url, timeout).await?;
    let mut target = target.begin().await?;
    let in_use = sqlx::query_scalar!(
        "SELECT EXISTS (SELECT FROM rooms) OR EXISTS (SELECT FROM file_objects)
         OR EXISTS (SELECT FROM nodes WHERE renewed_at + lease > now())"
    );
    if in_use.fetch_one(&mut *target).await? == Some(true) {
        return Err(StoreError::NotEmpty);
    }
    sqlx::query!("DELETE FROM secrets").execute(&mut *target).await?;

    let mut counts = Vec::new();
    for (table, columns) in TABLES {
        let pair = |column| match column {
            "state" => "'state', json(state)".to_owned(),
            "bytes" => r"'bytes', '\x' || hex(bytes)".to_owned(),
            _ => format!("'{column}', {column}"),
        };
        let pairs = columns.split(' ').map(pair).collect::<Vec<_>>().join(", ");
        let read = format!(
            "SELECT rowid, json_object({pairs}) FROM {table} WHERE rowid > ? ORDER BY rowid LIMIT ?"
        );
        let write = format!(
            "INSERT INTO {table} SELECT * FROM jsonb_populate_recordset(NULL::{table}, $1::jsonb)"
        );
        let page_rows = if table == "file_chunks" { PAGE_CHUNKS } else { PAGE_ROWS };
        let (mut after, mut count) = (0, 0);
        loop {
            let page = sqlx::query_as(AssertSqlSafe(read.as_str())).bind(after).bind(page_rows);
            let page: Vec<(i64, String)> = page.fetch_all(&mut *source).await?;
            let Some((last, _)) = page.last() else { break };
            let rows = page.iter().map(|(_, row)| row.as_str()).collect::<Vec<_>>().join(",");
            sqlx::query(AssertSqlSafe(write.as_str()))
                .bind(format!("[{rows}]"))
                .execute(&mut *target)
                .await?;
            (after, count) = (*last, count + page.len());
        }
        counts.push((table, count));
    }
    sqlx::query!(
        "SELECT setval(pg_get_serial_sequence('outbox', 'position'), max(position)) FROM outbox"
    )
    .fetch_one(&mut *target)
    .await?;
    target.commit().await?;
    Ok(counts)
}
