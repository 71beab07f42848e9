//! Throwaway stores.

use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use sqlx::{AssertSqlSafe, Connection, Executor, PgConnection, Row, SqliteConnection};
use tempfile::TempDir;

use super::{eventually, run, spare_port};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Store {
    Sqlite,
    Postgres,
}

fn script() -> Command {
    Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/postgres"))
}

/// A PostgreSQL server of a test's own, which it may stop and start.
pub(crate) struct Cluster {
    dir: TempDir,
    pub(crate) port: u16,
}

impl Cluster {
    pub(crate) fn new() -> Self {
        Self::made_by("init", &[])
    }

    pub(crate) fn replica(&self) -> Self {
        Self::made_by("replicate", &[self.port.to_string()])
    }

    fn made_by(command: &str, args: &[String]) -> Self {
        let cluster = Self { dir: TempDir::new().unwrap(), port: spare_port() };
        std::fs::set_permissions(&cluster.dir, PermissionsExt::from_mode(0o755)).unwrap();
        run(script().arg(command).arg(cluster.data_dir()).args(args));
        cluster.start(&[]);
        cluster
    }

    pub(crate) fn data_dir(&self) -> PathBuf {
        self.dir.path().join("data")
    }

    pub(crate) fn start(&self, settings: &[&str]) {
        let settings = settings.iter().flat_map(|setting| ["-c", setting]);
        run(script().arg("start").arg(self.data_dir()).arg(self.port.to_string()).args(settings));
    }

    /// Like a power cut: it recovers from its log at the next start.
    pub(crate) fn stop(&self) {
        run(script().arg("stop").arg(self.data_dir()));
    }

    pub(crate) fn database(&self) -> Database {
        Database::Postgres(format!("postgres://postgres@127.0.0.1:{}/postgres", self.port), None)
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if self.data_dir().join("postmaster.pid").exists() {
            self.stop();
        }
    }
}

pub(crate) enum Database {
    Sqlite(TempDir),
    Postgres(String, #[expect(dead_code, reason = "it stops when dropped")] Option<Cluster>),
}

impl Database {
    /// PostgreSQL is the one in `TEST_DATABASE_URL`, or else started for this test.
    pub(crate) async fn new(store: Store) -> Self {
        if store == Store::Sqlite {
            return Self::Sqlite(TempDir::new().unwrap());
        }
        let Ok(shared) = std::env::var("TEST_DATABASE_URL") else {
            let cluster = Cluster::new();
            return Self::Postgres(cluster.database().url().into(), Some(cluster));
        };
        let name = format!("test_{}", uuid::Uuid::new_v4().simple());
        Self::Postgres(shared.clone(), None)
            .execute(&format!("CREATE DATABASE {name}"))
            .await
            .unwrap();
        Self::Postgres(format!("{}/{name}", shared.rsplit_once('/').unwrap().0), None)
    }

    pub(crate) fn url(&self) -> &str {
        let Self::Postgres(url, _) = self else { panic!("SQLite has no URL") };
        url
    }

    /// The setting that makes a server use it.
    pub(crate) fn setting(&self) -> (&'static str, String) {
        match self {
            Self::Sqlite(dir) => ("server.data_dir", dir.path().display().to_string()),
            Self::Postgres(url, _) => ("database.url", url.clone()),
        }
    }

    async fn sqlite(dir: &Path) -> SqliteConnection {
        SqliteConnection::connect(&format!("sqlite://{}/houseroom.db", dir.display()))
            .await
            .unwrap()
    }

    pub(crate) async fn execute(&self, sql: &str) -> sqlx::Result<()> {
        let query = sqlx::raw_sql(AssertSqlSafe(sql));
        match self {
            Self::Sqlite(dir) => query.execute(&mut Self::sqlite(dir.path()).await).await.map(drop),
            Self::Postgres(url, _) => {
                query.execute(&mut PgConnection::connect(url).await?).await.map(drop)
            }
        }
    }

    /// Makes every write to `rooms` wait until `meanwhile` is done.
    pub(crate) async fn with_rooms_locked(&self, meanwhile: impl Future<Output = ()>) {
        match self {
            Self::Sqlite(dir) => {
                let mut db = Self::sqlite(dir.path()).await;
                db.execute("BEGIN IMMEDIATE").await.unwrap();
                meanwhile.await;
                db.close().await
            }
            Self::Postgres(url, _) => {
                let mut db = PgConnection::connect(url).await.unwrap();
                db.execute("BEGIN; LOCK TABLE rooms IN EXCLUSIVE MODE").await.unwrap();
                meanwhile.await;
                db.close().await
            }
        }
        .unwrap();
    }

    /// The one number that a query yields; 0 for null.
    pub(crate) async fn number(&self, sql: &str) -> i64 {
        let sql = AssertSqlSafe(format!("SELECT CAST(coalesce(({sql}), 0) AS bigint)"));
        match self {
            Self::Sqlite(dir) => sqlx::query(sql)
                .fetch_one(&mut Self::sqlite(dir.path()).await)
                .await
                .unwrap()
                .get(0),
            Self::Postgres(url, _) => sqlx::query(sql)
                .fetch_one(&mut PgConnection::connect(url).await.unwrap())
                .await
                .unwrap()
                .get(0),
        }
    }

    /// The one column of text that a query yields.
    pub(crate) async fn texts(&self, sql: &'static str) -> Vec<String> {
        match self {
            Self::Sqlite(dir) => {
                sqlx::query_scalar(sql).fetch_all(&mut Self::sqlite(dir.path()).await).await
            }
            Self::Postgres(url, _) => {
                let mut db = PgConnection::connect(url).await.unwrap();
                sqlx::query_scalar(sql).fetch_all(&mut db).await
            }
        }
        .unwrap()
    }

    pub(crate) async fn until(&self, sql: &str, wanted: i64) {
        eventually(&format!("{sql} is {wanted}"), async || self.number(sql).await == wanted).await;
    }

    pub(crate) async fn until_all_is_delivered(&self) {
        self.until("SELECT count(*) FROM outbox", 0).await;
    }

    /// Every wallet and stack equals the sum of its journal lines.
    pub(crate) async fn assert_balances_match_journal(&self) {
        let differences = "
            SELECT count(*) FROM (
                SELECT room_id, asset FROM (
                    SELECT room_id, asset, delta FROM journal
                    UNION ALL SELECT room_id, 'coins', -CAST(state ->> 'coins' AS bigint)
                              FROM entities WHERE collection = 'wallet'
                    UNION ALL SELECT room_id, 'gems', -CAST(state ->> 'gems' AS bigint)
                              FROM entities WHERE collection = 'wallet'
                    UNION ALL SELECT room_id, 'item:' || key, -CAST(state ->> 'count' AS bigint)
                              FROM entities WHERE collection = 'inventory.by_item_id'
                ) amounts GROUP BY room_id, asset HAVING sum(delta) <> 0
            ) differences";
        assert!(self.number("SELECT count(*) FROM journal").await > 0);
        assert_eq!(self.number(differences).await, 0, "balances differ from the journal");
    }
}
