//! Three servers on one PostgreSQL with a streaming replica, behind HAProxy, under economic load.
//! With `--nocapture` the failover test prints how long players were without their rooms.

use std::process::Stdio;

use futures_util::future::join_all;
use serde_json::{Value, json};
use tokio::process::{Child, Command};

use crate::support::{
    Client, Cluster, Database, Launch, Link, Proxy, RICH_CATALOG, Server, Shoppers, Store, Wire,
    eventually, http, number, spare_port,
};

fn node(launch: Launch, index: usize) -> Launch {
    launch.catalog(RICH_CATALOG).set("cluster.node_id", format!("node-{index}"))
}

async fn nodes(launch: impl Fn() -> Launch) -> Vec<Server> {
    join_all((0..3).map(|index| node(launch(), index).start())).await
}

/// Runs the configuration that is shipped.
async fn haproxy(servers: &[Server]) -> (Child, String) {
    let address = format!("127.0.0.1:{}", spare_port());
    let path = format!("{}:/usr/sbin", std::env::var("PATH").unwrap());
    let mut command = Command::new("haproxy");
    command.args(["-db", "-f", concat!(env!("CARGO_MANIFEST_DIR"), "/deploy/haproxy.cfg")]);
    command
        .env("PATH", path)
        .env("BIND", &address)
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .kill_on_drop(true);
    for (server, number) in servers.iter().zip(1..) {
        command.env(format!("SERVER_{number}"), &server.address);
        command
            .env(format!("READY_PORT_{number}"), server.admin_address.split_once(':').unwrap().1);
    }
    let process = command.spawn().expect("haproxy is installed");
    let catalog = || http().get(format!("http://{address}/v1/catalog")).send();
    eventually("HAProxy serves", async || catalog().await.is_ok_and(|it| it.status() == 200)).await;
    (process, address)
}

async fn total(servers: &[Server], series: &str) -> f64 {
    join_all(servers.iter().map(|server| server.metric(series))).await.iter().sum()
}

async fn busiest(servers: &[Server]) -> usize {
    let rooms = join_all(servers.iter().map(|server| server.metric("rooms"))).await;
    (0..rooms.len()).max_by_key(|index| rooms[*index] as u64).unwrap()
}

#[tokio::test]
async fn racing_cold_joins_on_every_server_meet_in_one_room() {
    let database = Database::new(Store::Postgres).await;
    let servers = nodes(|| Launch::on(&database)).await;
    let users = join_all((0..6).map(|_| servers[0].guest("Gus"))).await;
    for owner in &users {
        let house = servers[1].create(owner, "house").await;
        let joins = users
            .iter()
            .zip(servers.iter().cycle())
            .map(|(user, server)| server.join(user, &house));
        for mut client in join_all(joins).await {
            assert_eq!(client.welcome["epoch"], 1);
            client
                .until(|house| house["players"]["by_session_id"].as_object().unwrap().len() == 6)
                .await;
        }
    }
    assert_eq!(
        (total(&servers, "rooms").await, total(&servers, "forwarded_total").await),
        (6.0, 24.0)
    );
}

#[tokio::test]
async fn any_server_takes_grants_and_admin_requests_for_any_room() {
    let database = Database::new(Store::Postgres).await;
    let servers = nodes(|| Launch::on(&database).set("room.unload_grace_ms", 100)).await;
    let mut owner = servers[0].owner_at_home().await;
    let grant = json!({ "grant_id": "order-1", "user_id": owner.user.id, "gems": 5 });
    let answers =
        join_all(servers.iter().rev().map(|server| server.admin("grants", grant.clone()))).await;
    assert_eq!(
        answers.iter().filter(|(_, body)| body["applied"] == true).count(),
        1,
        "{answers:?}"
    );
    assert!(answers.iter().all(|(status, _)| *status == 200));
    assert_eq!(servers[2].inspect(&owner.room_id).await["state"]["wallet"]["gems"], 15);

    servers[1].admin(&format!("rooms/{}/unload", owner.room_id), json!({})).await;
    assert_eq!(owner.dismissal().await["retry"], true);
    eventually("the room is released", async || {
        database.number("SELECT count(node_id) FROM rooms").await == 0
    })
    .await;
    owner.connect(&servers[1].address).await.unwrap();
    assert_eq!(servers[1].metric("rooms").await, 1.0);
}

#[tokio::test]
async fn a_restart_under_the_same_id_takes_its_rooms_back_without_waiting() {
    let database = Database::new(Store::Postgres).await;
    let mut servers = nodes(|| Launch::on(&database).set("cluster.lease_ms", 600_000)).await;
    let mut owner = servers[0].owner_at_home().await;
    servers[0].kill();
    assert_eq!(
        owner.connect(&servers[1].address).await.unwrap_err()["retry"],
        true,
        "its lease still holds"
    );
    servers[0].start().await;
    owner.connect(&servers[1].address).await.unwrap();
    assert_eq!(servers[0].metric("rooms").await, 1.0);
}

#[tokio::test]
async fn servers_that_have_long_been_dead_are_cleaned_up() {
    let database = Database::new(Store::Postgres).await;
    let mut server = node(Launch::on(&database).set("cluster.lease_ms", 600_000), 0).start().await;
    let history = "UPDATE nodes SET unbroken_since = now() - interval '3 hours';
                   INSERT INTO nodes SELECT name, process_id, address, '8 s', now() - age, unbroken_since
                   FROM nodes, (VALUES ('long dead', interval '2 hours'), ('just dead', '1 minute')) dead (name, age)";
    database.execute(history).await.unwrap();
    server.crash_and_restart().await;
    eventually("one is gone", async || database.number("SELECT count(*) FROM nodes").await == 2)
        .await;
    let (_, list) = server.admin("nodes", Value::Null).await;
    assert_eq!(
        json!([list["nodes"][0]["node_id"], list["nodes"][0]["live"]]),
        json!(["just dead", false])
    );
}

#[tokio::test]
async fn a_server_cut_off_from_the_database_drops_an_idle_room_that_it_lost() {
    let database = Database::new(Store::Postgres).await;
    let proxy = Proxy::to(&database).await;
    let cut_off =
        node(Launch::new().set("database.url", &proxy.url).set("cluster.lease_ms", 2000), 0)
            .start()
            .await;
    let other = node(Launch::on(&database).set("cluster.lease_ms", 2000), 1).start().await;
    let mut stranded = cut_off.owner_at_home().await;
    proxy.set(Link::Down);
    eventually("the other server takes the room", async || {
        let client =
            Client::join(&other.address, &stranded.user, &stranded.room_id, Wire::Json).await;
        client.is_ok_and(|client| client.welcome["epoch"] == 2)
    })
    .await;
    proxy.set(Link::Working);
    assert_eq!(stranded.dismissal().await["retry"], true);
}

#[tokio::test(flavor = "multi_thread")]
async fn rooms_outlive_a_rolling_restart_an_outage_a_kill_and_a_freeze() {
    let primary = Cluster::new();
    let (database, replica) = (primary.database(), primary.replica());
    let launch = || {
        Launch::on(&database)
            .set("database.replica_url", replica.database().url())
            .set("persistence.retry_cap_ms", 2000)
    };
    let mut servers = nodes(launch).await;
    let (_haproxy, balancer) = haproxy(&servers).await;
    let shoppers = Shoppers::start(&servers[0], 12, std::slice::from_ref(&balancer)).await;
    shoppers.all_progress().await;
    assert_eq!(
        total(&servers, "forwarded_total").await,
        0.0,
        "the hash sends each room to one server"
    );

    shoppers.take_longest_stall();
    for server in &mut servers {
        assert!(server.terminate().await.success());
        shoppers.all_progress().await;
        server.start().await;
    }
    println!("rolling restart: {:?}", shoppers.take_longest_stall());
    assert_eq!(shoppers.rolled_back(), 0, "even debounced changes were kept");

    // Each server in turn asks for every room as the database comes back, so any lapse would show.
    let epochs = database.number("SELECT sum(epoch) FROM rooms").await;
    let listings = join_all(servers.iter().map(|server| server.admin("rooms", Value::Null))).await;
    let rooms: Vec<&Value> =
        listings.iter().flat_map(|(_, list)| list["rooms"].as_array().unwrap()).collect();
    let (visitor, holder) = (servers[0].guest("Gus").await, busiest(&servers).await);
    primary.stop();
    servers[holder].until_metric("persist_oldest_unpersisted_age_seconds", |age| age > 10.0).await;
    assert_eq!(servers[holder].metric("store_up").await, 0.0);
    assert_eq!(servers[holder].operators_get("/readyz").await.status(), 200);
    primary.start(&[]);
    for server in &servers {
        for room in &rooms {
            let visit = Client::join(
                &server.address,
                &visitor,
                room["room_id"].as_str().unwrap(),
                Wire::Json,
            )
            .await;
            assert!(visit.is_err() || visit.is_ok_and(|it| it.welcome["epoch"] == room["epoch"]));
        }
    }
    shoppers.all_progress().await;
    assert_eq!(
        (database.number("SELECT sum(epoch) FROM rooms").await, shoppers.rolled_back()),
        (epochs, 0)
    );

    let settled = "SELECT count(*) FROM nodes WHERE renewed_at > unbroken_since";
    eventually("all renew again", async || database.number(settled).await == 3).await;
    let victim = busiest(&servers).await;
    shoppers.take_longest_stall();
    servers[victim].kill();
    shoppers.all_progress().await;
    println!("kill -9: {:?}", shoppers.take_longest_stall());
    servers[victim].start().await;

    let sleeper = &servers[busiest(&servers).await];
    let (held, fenced) =
        (sleeper.metric("rooms").await, sleeper.metric("rooms_fenced_total").await);
    sleeper.signal("STOP");
    shoppers.all_progress().await;
    println!("SIGSTOP: {:?}", shoppers.take_longest_stall());
    sleeper.signal("CONT");
    sleeper.until_metric("rooms_fenced_total", |now| now == fenced + held).await;
    shoppers.all_progress().await;
    println!("{} actions, each stored once", shoppers.settle(&database).await);

    let journal = format!("rooms/{}/journal", rooms[0]["room_id"].as_str().unwrap());
    let (_, page) = servers[0].admin(&journal, Value::Null).await;
    assert!(number(&page["lines"][0]["balance"]) > 0);
    assert_eq!(
        servers[0].admin("nodes", Value::Null).await.1["nodes"].as_array().unwrap().len(),
        3
    );
    replica.stop();
    assert_eq!(
        servers[0].admin(&journal, Value::Null).await.0,
        503,
        "only listings use the replica"
    );
    assert_eq!(servers[0].owner_at_home().await.buy("chair_oak").await["durable"], true);
}
