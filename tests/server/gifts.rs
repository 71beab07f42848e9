//! `GIFT`, from one house to another.

use serde_json::{Value, json};

use crate::support::{Client, Database, Launch, RICH_CATALOG, Store, on_both_stores};

on_both_stores!(
    a_gift_arrives_once_in_a_loaded_house,
    a_gift_arrives_in_a_house_that_nobody_opens,
    a_gift_to_a_user_without_a_house_comes_back_once,
    gifts_are_off_unless_the_catalog_allows_them,
);

fn chair_for(user_id: &str) -> Value {
    json!({ "to_user_id": user_id, "item_id": "chair_oak", "quantity": 1 })
}

fn chairs(client: &Client) -> u64 {
    client.state()["inventory"]["by_item_id"]["chair_oak"]["count"].as_u64().unwrap_or(0)
}

async fn event(client: &mut Client, name: &str) -> Value {
    client.expect(|message| message["t"] == "event" && message["name"] == name).await["data"].take()
}

async fn a_gift_arrives_once_in_a_loaded_house(store: Store) {
    let database = Database::new(store).await;
    // Without sweeps, so that only the direct way can deliver it.
    let mut server = Launch::on(&database).set("messages.sweep_ms", 60_000).start().await;
    let (mut giver, mut friend) = (server.owner_at_home().await, server.owner_at_home().await);
    giver.buy("chair_oak").await;
    assert_eq!(giver.request("once", "GIFT", chair_for(&friend.user.id)).await["durable"], true);
    assert_eq!(
        event(&mut friend, "gift").await,
        json!({ "from_user_id": giver.user.id, "item_id": "chair_oak", "quantity": 1 })
    );
    database.until_all_is_delivered().await;

    server.crash_and_restart().await;
    giver.connect(&server.address).await.unwrap();
    assert_eq!(giver.request("once", "GIFT", chair_for(&friend.user.id)).await["durable"], true);
    database.until_all_is_delivered().await;
    friend.connect(&server.address).await.unwrap();
    assert_eq!((chairs(&giver), chairs(&friend)), (0, 1));
    database.assert_balances_match_journal().await;
}

async fn a_gift_arrives_in_a_house_that_nobody_opens(store: Store) {
    let database = Database::new(store).await;
    let server = Launch::on(&database).start().await;
    let (mut giver, mut away) = (server.owner_at_home().await, server.owner_at_home().await);
    server.unload(&mut away, &database).await;
    let newcomer = server.guest("Nell").await;
    let never_opened = server.create(&newcomer, "house").await;
    for (user, house) in [(&away.user, &away.room_id), (&newcomer, &never_opened)] {
        giver.buy("chair_oak").await;
        giver.act("GIFT", chair_for(&user.id)).await;
        database.until_all_is_delivered().await;
        let owner = server.join(user, house).await;
        assert_eq!((chairs(&owner), &owner.state()["wallet"]["coins"]), (1, &json!(500)));
    }
    database.assert_balances_match_journal().await;
}

async fn a_gift_to_a_user_without_a_house_comes_back_once(store: Store) {
    let database = Database::new(store).await;
    let mut server = Launch::on(&database).start().await;
    let (mut giver, homeless) = (server.owner_at_home().await, server.guest("Hal").await);
    giver.buy("chair_oak").await;
    let args = chair_for(&homeless.id);
    giver.send(json!({ "t": "action", "req_id": "once", "action": "GIFT", "args": args })).await;
    assert_eq!(event(&mut giver, "gift_returned").await["reason"], "that user has no house");
    database.until_all_is_delivered().await;

    server.crash_and_restart().await;
    giver.connect(&server.address).await.unwrap();
    let latecomer = server.join(&homeless, &server.create(&homeless, "house").await).await;
    assert_eq!((chairs(&giver), chairs(&latecomer)), (1, 0));
    let returns = "SELECT count(*) FROM journal WHERE reason = 'RETURNED GIFT'";
    assert_eq!(database.number(returns).await, 1);
}

async fn gifts_are_off_unless_the_catalog_allows_them(store: Store) {
    let database = Database::new(store).await;
    let server = Launch::on(&database).catalog(RICH_CATALOG).start().await;
    let (mut giver, friend) = (server.owner_at_home().await, server.owner_at_home().await);
    giver.buy("chair_oak").await;
    let refusal = giver.attempt("GIFT", chair_for(&friend.user.id)).await;
    assert_eq!((&refusal["code"], chairs(&giver)), (&json!("ERR_PERMISSION_DENIED"), 1));
}
