//! Several processes on one host, and commands that are run in the wrong place.

use serde_json::Value;

use crate::support::{Client, Database, Launch, Store, Wire, eventually, run};

/// Nothing in these tests can pass by waiting for a lease.
fn with_long_lease(database: &Database) -> Launch {
    Launch::on(database).set("cluster.lease_ms", 600_000)
}

#[tokio::test]
async fn two_servers_on_one_host_are_two_servers() {
    let database = Database::new(Store::Postgres).await;
    let first = with_long_lease(&database).start().await;
    let mut owner = first.owner_at_home().await;
    // As if it ran 91f66bf: it is named after the host, and holds no lock.
    let disguise = "UPDATE rooms SET node_id = split_part(node_id, '/', 1);
                    INSERT INTO nodes SELECT split_part(node_id, '/', 1), gen_random_uuid(), address,
                                             lease, renewed_at, unbroken_since FROM nodes";
    database.execute(disguise).await.unwrap();

    let second = with_long_lease(&database).start().await;
    let guest = second.join(&second.guest("Gus").await, &owner.room_id).await;
    let neighbour = second.owner_at_home().await;
    let visitor = first.join(&owner.user, &neighbour.room_id).await;
    assert_eq!([&guest.welcome["epoch"], &visitor.welcome["epoch"]], [1, 1]);
    assert_eq!(owner.buy("chair_oak").await["durable"], true);
    assert_eq!(first.admin("nodes", Value::Null).await.1["nodes"].as_array().unwrap().len(), 3);
}

#[tokio::test]
async fn a_lone_server_has_its_rooms_at_once_after_a_crash_on_any_port() {
    let database = Database::new(Store::Postgres).await;
    let mut server = with_long_lease(&database).start().await;
    let mut owner = server.owner_at_home().await;
    server.crash_and_restart().await;
    owner.connect(&server.address).await.unwrap();

    let as_first_release = "UPDATE nodes SET node_id = split_part(node_id, '/', 1);
                            UPDATE rooms SET node_id = split_part(node_id, '/', 1)";
    server.kill();
    database.execute(as_first_release).await.unwrap();
    server.start().await;
    owner.connect(&server.address).await.unwrap();

    server.kill();
    let elsewhere = with_long_lease(&database).start().await;
    owner.connect(&elsewhere.address).await.unwrap();
    assert_eq!(owner.welcome["epoch"], 4);
}

#[tokio::test]
async fn a_neighbour_that_is_still_saving_keeps_its_rooms() {
    let database = Database::new(Store::Postgres).await;
    let launch = with_long_lease(&database).set("server.shutdown_deadline_ms", 600_000);
    let mut leaving = launch.set("persistence.retry_cap_ms", 500).start().await;
    let mut owner = leaving.owner_at_home().await;
    database
        .execute("ALTER TABLE receipts ADD CONSTRAINT held CHECK (false) NOT VALID")
        .await
        .unwrap();
    assert_eq!(owner.buy("chair_oak").await["durable"], false);
    leaving.signal("TERM");
    let connect = || std::net::TcpStream::connect(&leaving.address);
    eventually("its port is closed", async || connect().is_err()).await;

    let next = with_long_lease(&database).start().await;
    assert!(Client::join(&next.address, &owner.user, &owner.room_id, Wire::Json).await.is_err());
    database.execute("ALTER TABLE receipts DROP CONSTRAINT held").await.unwrap();
    assert!(leaving.exit_status().await.success());
    let owner = next.join(&owner.user, &owner.room_id).await;
    assert_eq!(owner.state()["wallet"]["coins"], 480);
}

#[tokio::test]
async fn a_data_directory_has_one_server_and_any_number_of_readers() {
    let (database, target) =
        (Database::new(Store::Sqlite).await, Database::new(Store::Postgres).await);
    let mut server = Launch::on(&database).start().await;
    let mut owner = server.owner_at_home().await;
    let (serve, import) = (
        ["--listen=127.0.0.1:0", "--admin-listen=127.0.0.1:0"],
        ["migrate", "--from-embedded", "--database-url", target.url()],
    );
    let by_link = Launch::new().set("server.data_dir", "link");
    std::os::unix::fs::symlink(database.setting().1, by_link.dir.path().join("link")).unwrap();
    for complaint in
        [Launch::on(&database).failure(&serve), by_link.failure(&serve), by_link.failure(&import)]
    {
        assert!(complaint.contains("another houseroom is using"), "{complaint}");
    }

    for command in [&["token"][..], &["token", "--admin"], &["migrate"]] {
        run(by_link.command().args(command));
    }
    let backup = by_link.dir.path().join("backup.db");
    database.execute(&format!("VACUUM INTO '{}'", backup.display())).await.unwrap();
    assert_eq!(owner.buy("chair_oak").await["durable"], true);

    server.kill();
    assert!(run(by_link.command().args(import)).contains("rooms: 1 copied"));
}

#[tokio::test]
async fn token_makes_no_store_where_there_is_none() {
    let empty = Database::new(Store::Postgres).await;
    for launch in [Launch::new(), Launch::on(&empty)] {
        for command in [&["token"][..], &["token", "--admin"]] {
            let complaint = launch.failure(command);
            assert!(complaint.contains("there is no store in"), "{complaint}");
        }
        assert_eq!(std::fs::read_dir(&launch.dir).unwrap().count(), 0);
    }
    assert_eq!(empty.number("SELECT count(*) FROM pg_tables WHERE schemaname = 'public'").await, 0);
}
