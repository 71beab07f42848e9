//! Today's code beside a release. `tests/js/released-*.test.js` hold the rest of these tests.

use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::support::{Database, Launch, RICH_CATALOG, Server, Shoppers, Store};

#[allow(warnings, clippy::all, reason = "it only has to compile, and is never edited")]
#[rustfmt::skip]
#[path = "../released/91f66bf/api.rs"]
mod api_91f66bf;

async fn all_progress(groups: &[Shoppers]) {
    join_all(groups.iter().map(Shoppers::all_progress)).await;
}

/// Stops a server cleanly, and starts it again once its players have moved to the others.
async fn restart(server: &mut Server, groups: &[Shoppers]) {
    assert!(server.terminate().await.success());
    all_progress(groups).await;
    server.start().await;
}

async fn upgrade(server: &mut Server, groups: &[Shoppers]) {
    server.launch.use_todays_binary();
    restart(server, groups).await;
}

/// Sends operators' requests, and then shoppers, through `entry` to rooms that `holder` has.
async fn forward(entry: &Server, holder: &Server) -> Shoppers {
    let before = entry.metric("forwarded_total").await;
    let owner = holder.owner_at_home().await;
    let grant = json!({ "grant_id": owner.room_id, "user_id": owner.user.id, "gems": 5 });
    for (server, applied) in [(entry, true), (holder, false), (entry, false)] {
        let (status, answer) = server.admin("grants", grant.clone()).await;
        assert_eq!((status, &answer["applied"]), (200, &Value::Bool(applied)), "{answer}");
    }
    assert_eq!(entry.inspect(&owner.room_id).await["state"]["wallet"]["gems"], 15);
    let after_requests = entry.metric("forwarded_total").await;
    assert!(after_requests > before, "no request was forwarded");

    // Shoppers take turns over both addresses and encodings, so the first two use `entry`.
    let addresses = [entry, entry, holder].map(|server| server.address.clone());
    let shoppers = Shoppers::start_on_holder(holder, 2, &addresses).await;
    shoppers.all_progress().await;
    assert!(entry.metric("forwarded_total").await >= after_requests + 2.0, "no socket was relayed");
    shoppers
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "scripts/rolling-upgrade builds the release and runs this"]
async fn a_rolling_upgrade_loses_and_repeats_nothing() {
    let release = std::env::var("RELEASE").expect("scripts/rolling-upgrade sets RELEASE");
    let database = Database::new(Store::Postgres).await;
    let migrations = async || database.number("SELECT count(*) FROM _sqlx_migrations").await;
    let node = |id| Launch::on(&database).catalog(RICH_CATALOG).set("cluster.node_id", id);
    let mut servers = join_all(["a", "b", "c"].map(|id| node(id).released(&release).start())).await;
    let addresses: Vec<_> = servers.iter().map(|server| server.address.clone()).collect();
    let mut groups = vec![Shoppers::start(&servers[0], 6, &addresses).await];
    all_progress(&groups).await;
    let released_migrations = migrations().await;

    upgrade(&mut servers[0], &groups).await;
    groups.push(forward(&servers[0], &servers[1]).await);
    groups.push(forward(&servers[1], &servers[0]).await);

    // The release starts on today's schema, and still serves and forwards there.
    restart(&mut servers[1], &groups).await;
    groups.push(forward(&servers[0], &servers[1]).await);
    groups.push(forward(&servers[1], &servers[0]).await);
    let rolled_back: u64 = groups.iter().map(Shoppers::rolled_back).sum();
    assert_eq!(rolled_back, 0, "a clean stop keeps even debounced changes");

    // While both versions serve, each of them crashes once.
    for server in &mut servers[..2] {
        server.crash_and_restart().await;
        all_progress(&groups).await;
    }

    for server in &mut servers[1..] {
        upgrade(server, &groups).await;
    }
    all_progress(&groups).await;
    let actions = join_all(groups.into_iter().map(|group| group.settle(&database))).await;
    println!(
        "from {release}, through {} new migrations: {} actions, each stored once",
        migrations().await - released_migrations,
        actions.iter().sum::<u64>()
    );
}
