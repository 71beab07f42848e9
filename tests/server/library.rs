//! Servers that were built on the library.

use serde_json::{Value, json};

use crate::support::{Client, Database, Launch, Store, Wire, on_both_stores};

on_both_stores!(a_card_game_keeps_hands_private_and_goes_on_after_a_kill);

fn hand(player: &Client) -> Vec<u64> {
    let hands = player.state()["hands"]["by_user_id"].as_object().unwrap();
    assert_eq!(hands.keys().collect::<Vec<_>>(), [&player.user.id], "only their own");
    serde_json::from_value(hands[&player.user.id]["cards"].clone()).unwrap()
}

async fn a_card_game_keeps_hands_private_and_goes_on_after_a_kill(store: Store) {
    let database = Database::new(store).await;
    let mut server = Launch::on(&database).example("cards").start().await;
    let (ann, bob) = (server.guest("Ann").await, server.guest("Bob").await);
    let table = server.create(&ann, "cards").await;
    let mut ann = server.join(&ann, &table).await;
    let mut bob = Client::join(&server.address, &bob, &table, Wire::MessagePack).await.unwrap();
    ann.act("SIT", Value::Null).await;
    bob.act("SIT", json!({})).await;
    ann.act("DEAL", json!({})).await;
    bob.until(|table| table["game"]["phase"] == "playing").await;
    let (anns, bobs) = (hand(&ann), hand(&bob));
    assert_eq!(
        bob.attempt("PLAY", json!({ "card": bobs[0] })).await["code"],
        "ERR_PERMISSION_DENIED"
    );
    assert_eq!(
        ann.attempt("PLAY", json!({ "card": bobs[0] })).await["code"],
        "ERR_PRECONDITION_FAILED"
    );

    for trick in 0..3 {
        ann.act("PLAY", json!({ "card": anns[trick] })).await;
        server.crash_and_restart().await;
        ann.connect(&server.address).await.unwrap();
        bob.connect(&server.address).await.unwrap();
        assert_eq!((hand(&ann), hand(&bob)), (anns[trick + 1..].to_vec(), bobs[trick..].to_vec()));
        bob.act("PLAY", json!({ "card": bobs[trick] })).await;
        let taker = if anns[trick] > bobs[trick] { &ann } else { &bob }.user.id.clone();
        assert_eq!(ann.expect_type("event").await["data"]["taken_by"], taker);
    }
    let anns_tricks = anns.iter().zip(&bobs).filter(|(hers, his)| hers > his).count();
    assert_eq!(ann.state()["game"]["winner"], if anns_tricks >= 2 { &ann } else { &bob }.user.id);
    assert_eq!(server.metric(r#"actions_total{action="PLAY",outcome="accepted"}"#).await, 1.0);
}

#[tokio::test]
async fn a_panic_stops_its_own_room_unsaved_and_no_other() {
    let server = Launch::new().example("faulty").set("server.threads", 1).start().await;
    let user = server.guest("Olive").await;
    let mut victim = server.join(&user, &server.create(&user, "faulty").await).await;
    let mut neighbour = server.join(&user, &server.create(&user, "faulty").await).await;
    victim.act("ADD", json!({})).await;

    for action in ["ADD_AND_PANIC", "ADD_UNDECLARED"] {
        victim.send(json!({ "t": "action", "req_id": action, "action": action })).await;
        assert_eq!(victim.dismissal().await["retry"], true);
        assert_eq!(neighbour.act("ADD", json!({})).await["durable"], true);
        victim.connect(&server.address).await.unwrap();
        assert_eq!(victim.state()["tally"]["total"], 1);
    }
    assert_eq!(server.metric("room_crashes_total").await, 2.0);
    assert_eq!(
        server.logged("a room panicked, and was stopped without saving").await[0]["room_id"],
        victim.room_id
    );
}
