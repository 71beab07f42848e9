//! Brings the schema up to date, and needs no right to change it if it is.

use std::time::Duration;

use sqlx::migrate::{MigrateError, Migrator};
use sqlx::{Connection, Executor, PgConnection, Row};

use super::roles;
use crate::store::{Result, StoreError};

/// "housemg" in ASCII.
const MIGRATION_LOCK: i64 = 0x0068_6f75_7365_6d67;
/// Migrations may rewrite large tables, or wait for another server that does.
const MIGRATION_TIMEOUT: Duration = Duration::from_secs(600);
const PERMISSION_DENIED: &str = "42501";

/// All of it is one transaction: a pooler keeps to one session, and no web role ever sees a new
/// table open. So a migration cannot use `CREATE INDEX CONCURRENTLY`.
pub(super) async fn migrate(connection: &mut PgConnection) -> Result<()> {
    let mut migrator = sqlx::migrate!("migrations/postgres");
    // During a rolling deploy an older server may start on a newer schema.
    migrator.set_ignore_missing(true);
    let work = async {
        let mut db = connection.begin_with("BEGIN ISOLATION LEVEL READ COMMITTED").await?;
        // sqlx takes a lock too, but lets go of it before this commits.
        sqlx::query("SELECT pg_advisory_xact_lock($1)")
            .bind(MIGRATION_LOCK)
            .execute(&mut *db)
            .await?;
        let is_new = !exists(&mut db).await?;
        if is_new || !is_current(&mut db, &migrator).await? {
            migrator.run(&mut *db).await.map_err(explain)?;
        }
        roles::guard(&mut db, &relations(&migrator), is_new).await?;
        Ok(db.commit().await?)
    };
    let outcome = tokio::time::timeout(MIGRATION_TIMEOUT, work).await;
    outcome.map_err(|_| StoreError::TimedOut(MIGRATION_TIMEOUT))?
}

/// Looks only where a migration would write: further along the search path may be another program's.
pub(super) async fn exists(db: &mut PgConnection) -> sqlx::Result<bool> {
    let query = "SELECT count(*) = 2 FROM pg_tables
                 WHERE schemaname = current_schema() AND tablename IN ('_sqlx_migrations', 'secrets')";
    db.fetch_one(query).await?.try_get(0)
}

async fn is_current(db: &mut PgConnection, migrator: &Migrator) -> sqlx::Result<bool> {
    let query = sqlx::query_as("SELECT version, checksum FROM _sqlx_migrations WHERE success");
    let applied: Vec<(i64, Vec<u8>)> = query.fetch_all(db).await?;
    Ok(migrator.iter().all(|it| applied.contains(&(it.version, it.checksum.to_vec()))))
}

fn explain(error: MigrateError) -> StoreError {
    let (MigrateError::Execute(cause) | MigrateError::ExecuteMigration(cause, _)) = &error else {
        return error.into();
    };
    match cause.as_database_error().and_then(|cause| cause.code()) {
        Some(code) if code == PERMISSION_DENIED => StoreError::MayNotMigrate(error),
        _ => error.into(),
    }
}

/// The tables and views that the migrations make. The schema may hold other people's too.
fn relations(migrator: &Migrator) -> Vec<String> {
    let mut names = vec!["_sqlx_migrations".to_owned()];
    for line in migrator.iter().flat_map(|it| it.sql.as_str().lines()) {
        let words = line.strip_prefix("CREATE ").unwrap_or_default().split([' ', '(']);
        let mut rest = words.skip_while(|word| !matches!(*word, "TABLE" | "VIEW")).skip(1);
        names.extend(rest.find(|word| !matches!(*word, "IF" | "NOT" | "EXISTS")).map(String::from));
    }
    names
}
