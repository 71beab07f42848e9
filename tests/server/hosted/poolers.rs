//! PgBouncer between the server and PostgreSQL.

use std::fs::File;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::process::{Child, Command};

use futures_util::future::join_all;
use serde_json::{Value, json};
use tempfile::TempDir;
use url::Url;

use super::on;
use crate::support::{
    Database, Launch, RICH_CATALOG, Server, Shoppers, Store, eventually, run, spare_port,
};

struct PgBouncer {
    process: Child,
    port: u16,
    _dir: TempDir,
}

impl PgBouncer {
    /// All but `settings` and the addresses are its defaults.
    async fn start(database: &Database, settings: &str) -> Self {
        let (dir, port) = (TempDir::new().unwrap(), spare_port());
        let target = Url::parse(database.url()).unwrap();
        let config = format!(
            "[databases]\ngame = host=127.0.0.1 port={} dbname={}\n[pgbouncer]\n\
             listen_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n\
             auth_type = trust\nauth_file = users\nadmin_users = postgres\n{settings}\n",
            target.port().unwrap(),
            &target.path()[1..],
        );
        std::fs::set_permissions(&dir, PermissionsExt::from_mode(0o755)).unwrap();
        std::fs::write(dir.path().join("config"), config).unwrap();
        std::fs::write(dir.path().join("users"), "\"postgres\" \"\"\n").unwrap();
        let mut command = Command::new("pgbouncer");
        command.env("PATH", format!("{}:/usr/sbin", std::env::var("PATH").unwrap()));
        // It refuses to run as root.
        if dir.path().metadata().unwrap().uid() == 0 {
            command.args(["-u", "nobody"]);
        }
        command
            .arg("config")
            .current_dir(&dir)
            .stderr(File::create(dir.path().join("log")).unwrap());
        let pooler =
            Self { process: command.spawn().expect("pgbouncer is installed"), port, _dir: dir };
        let connect = || std::net::TcpStream::connect(("127.0.0.1", port));
        eventually("PgBouncer listens", async || connect().is_ok()).await;
        pooler
    }

    fn url(&self, database: &str) -> String {
        format!("postgres://postgres@127.0.0.1:{}/{database}", self.port)
    }

    /// The test's own sqlx sends a start-up parameter that PgBouncer refuses.
    fn psql(&self, database: &str, sql: &str) -> String {
        let mut command = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/postgres"));
        run(command.args(["tool", "psql", "-XAtq", "-c", sql, &self.url(database)]))
    }

    fn launch(&self) -> Launch {
        on(&self.url("game")).catalog(RICH_CATALOG).set("persistence.retry_cap_ms", 500)
    }
}

impl Drop for PgBouncer {
    fn drop(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }
}

/// Two servers race to migrate, and then serve purchases, a grant and a journal.
async fn play(pooler: &PgBouncer, database: &Database) -> Vec<Server> {
    let launch = || pooler.launch().set("database.pool_size", 3).start();
    let servers = join_all([launch(), launch()]).await;
    let addresses: Vec<_> = servers.iter().map(|server| server.address.clone()).collect();
    let shoppers = Shoppers::start(&servers[0], 8, &addresses).await;
    shoppers.all_progress().await;
    shoppers.settle(database).await;
    let owner = servers[0].owner_at_home().await;
    let grant = json!({ "grant_id": "order-1", "user_id": owner.user.id, "gems": 5 });
    assert_eq!(servers[1].admin("grants", grant).await.1["applied"], true);
    for route in ["nodes".into(), format!("rooms/{}/journal", owner.room_id)] {
        assert_eq!(servers[1].admin(&route, Value::Null).await.0, 200);
    }
    for server in &servers {
        assert_eq!(server.metric("persist_failures_total").await, 0.0);
        assert!(!server.log().contains("WARN"), "{}", server.log());
    }
    servers
}

#[tokio::test(flavor = "multi_thread")]
async fn session_pooling_works() {
    let database = Database::new(Store::Postgres).await;
    let pooler = PgBouncer::start(&database, "").await;
    let servers = play(&pooler, &database).await;
    assert!(!servers[0].banner().contains("transaction pooling"));
}

#[tokio::test(flavor = "multi_thread")]
async fn transaction_pooling_works_and_leaves_nothing_in_the_shared_sessions() {
    for settings in ["default_pool_size = 1", "", "server_round_robin = 1\nmin_pool_size = 4"] {
        let database = Database::new(Store::Postgres).await;
        let pooler =
            PgBouncer::start(&database, &format!("pool_mode = transaction\n{settings}")).await;
        let mut servers = play(&pooler, &database).await;
        for server in &mut servers {
            assert!(server.banner().contains("with transaction pooling"), "{settings}");
            assert!(server.terminate().await.success());
        }
        let left =
            "SELECT count(*) FROM pg_settings WHERE source = 'session' AND name ~ 'timeout|seqscan'
                    UNION ALL SELECT count(*) FROM pg_prepared_statements
                    UNION ALL SELECT count(*) FROM pg_locks JOIN pg_database ON oid = database
                              WHERE locktype = 'advisory' AND datname = current_database()";
        assert_eq!(pooler.psql("game", left), "0\n0\n0\n", "{settings}");
    }
}

#[tokio::test]
async fn checkpoints_keep_their_settings_and_imports_work_under_transaction_pooling() {
    let (embedded, database) =
        (Database::new(Store::Sqlite).await, Database::new(Store::Postgres).await);
    let mut owner = Launch::on(&embedded).start().await.owner_at_home().await;
    let pooler = PgBouncer::start(&database, "pool_mode = transaction").await;
    let import = Launch::on(&embedded).set("database.url", pooler.url("game"));
    run(import.command().args(["migrate", "--from-embedded"]));

    pooler.psql("game", "SET synchronous_commit = off");
    let demand = "ALTER TABLE receipts ADD CHECK (current_setting('synchronous_commit') = 'on'
                  AND current_setting('statement_timeout') = '5s')";
    database.execute(demand).await.unwrap();
    let server = on(&format!("{}?pgbouncer=true", pooler.url("game"))).start().await;
    owner.connect(&server.address).await.unwrap();
    assert_eq!(owner.buy("chair_oak").await["durable"], true);
}

#[tokio::test]
async fn statement_pooling_is_refused_by_name() {
    let database = Database::new(Store::Postgres).await;
    let pooler = PgBouncer::start(&database, "pool_mode = statement").await;
    let complaint =
        pooler.launch().failure(&["--listen=127.0.0.1:0", "--admin-listen=127.0.0.1:0"]);
    assert!(complaint.contains("statement pooling"), "{complaint}");
}

#[tokio::test(flavor = "multi_thread")]
async fn a_server_follows_a_pooler_that_changes_to_transaction_mode() {
    let database = Database::new(Store::Postgres).await;
    let pooler = PgBouncer::start(&database, "").await;
    let server = pooler.launch().start().await;
    let shoppers = Shoppers::start(&server, 8, std::slice::from_ref(&server.address)).await;
    shoppers.all_progress().await;
    pooler.psql("pgbouncer", "SET pool_mode = 'transaction'");
    server.logged("a pooler has begun to share sessions; changing to transaction pooling").await;
    shoppers.all_progress().await;
    shoppers.settle(&database).await;
}
