//! A guest who signs up.

use jsonwebtoken::{EncodingKey, Header, get_current_timestamp};
use serde_json::{Value, json};
use uuid::Uuid;

use crate::support::{
    Client, Database, Launch, Link, Proxy, Server, Store, User, eventually, on_both_stores, run,
};

on_both_stores!(
    an_account_becomes_the_guest_until_they_are_erased,
    only_a_real_guest_is_linked_and_only_to_one_new_account,
);

const SECRET: &str = "a secret that the game's own sign-in shares";

fn with_accounts(launch: Launch) -> Launch {
    launch.set("auth.secret", SECRET).set("auth.guests", true)
}

/// Its `id` is the subject.
fn account(subject: &str) -> User {
    let claims = json!({ "sub": subject, "exp": get_current_timestamp() + 3600 });
    let key = EncodingKey::from_secret(SECRET.as_bytes()).unwrap();
    User {
        id: subject.into(),
        token: jsonwebtoken::encode(&Header::default(), &claims, &key).unwrap(),
    }
}

async fn link(server: &Server, account: &User, guest: &User) -> (u16, Value) {
    server.api("/v1/auth/link", &account.token, json!({ "guest_token": guest.token })).await
}

async fn assert_is(server: &Server, account: &User, owner: &Client) {
    let client = server.join(account, &owner.room_id).await;
    assert_eq!(
        json!([client.me()["user_id"], client.me()["role"]]),
        json!([owner.user.id, "owner"])
    );
}

async fn an_account_becomes_the_guest_until_they_are_erased(store: Store) {
    let database = Database::new(store).await;
    let mut server = with_accounts(Launch::on(&database)).start().await;
    let (owner, ada) = (server.owner_at_home().await, account("ada"));
    for _ in 0..2 {
        assert_eq!(
            link(&server, &ada, &owner.user).await,
            (200, json!({ "user_id": owner.user.id }))
        );
        assert_eq!(server.create(&ada, "house").await, owner.room_id);
        assert_is(&server, &ada, &owner).await;
        server.crash_and_restart().await;
    }
    server.admin("grants", json!({ "grant_id": "order-1", "user_id": "ada", "gems": 5 })).await;
    let _session = server.join(&ada, &owner.room_id).await;
    let kick = format!("rooms/{}/kick", owner.room_id);
    assert_eq!(server.admin(&kick, json!({ "user_id": "ada" })).await.1["kicked"], true);
    let export = server.admin("users/ada", Value::Null).await.1;
    assert_eq!(export["grants"][0]["room_id"], owner.room_id);
    assert!(export["linked_account_id"].is_string());

    assert_eq!(server.admin_delete("users/ada").await.1["user_id"], owner.user.id);
    let left = "SELECT count(account_id) + count(user_id) FROM account_links";
    assert_eq!(database.number(left).await, 0);
    let as_itself = server.admin("users/ada", Value::Null).await.1;
    assert_eq!(as_itself["user_id"], export["linked_account_id"]);
    let next = server.owner_at_home().await;
    assert_eq!(link(&server, &ada, &next.user).await.0, 200);
    server.crash_and_restart().await;
    assert_is(&server, &ada, &next).await;
}

async fn only_a_real_guest_is_linked_and_only_to_one_new_account(store: Store) {
    let database = Database::new(store).await;
    let server = with_accounts(Launch::on(&database)).start().await;
    let (guest, second) = (server.guest("Gus").await, server.guest("Gwen").await);
    let [ada, bob, cy] = ["ada", "bob", "cy"].map(account);
    let forged = User { token: format!("{}x", guest.token), ..guest.clone() };
    for not_a_guest in [&bob, &account(&Uuid::new_v4().to_string()), &forged] {
        assert_eq!(link(&server, &ada, not_a_guest).await.0, 403);
    }
    assert_eq!(link(&server, &second, &guest).await.0, 403);
    assert_eq!(link(&server, &forged, &guest).await.0, 401);
    assert_eq!(server.api("/v1/auth/link", &ada.token, json!({})).await.0, 400);
    server.create(&cy, "watch").await;
    assert_eq!(link(&server, &cy, &guest).await.0, 409);

    let (by_ada, by_bob) = tokio::join!(link(&server, &ada, &guest), link(&server, &bob, &guest));
    assert_eq!((by_ada.0.min(by_bob.0), by_ada.0.max(by_bob.0)), (200, 409));
    let winner = if by_ada.0 == 200 { &ada } else { &bob };
    assert_eq!(link(&server, winner, &second).await.0, 409);
    assert_eq!(database.number("SELECT count(*) FROM account_links").await, 1);
}

#[tokio::test]
async fn a_link_holds_at_once_on_a_server_that_then_loses_the_database() {
    let database = Database::new(Store::Postgres).await;
    let proxy = Proxy::to(&database).await;
    let here = with_accounts(Launch::on(&database)).start().await;
    let there = with_accounts(Launch::new().set("database.url", &proxy.url));
    let there = there.set("cluster.lease_ms", 2000).start().await;
    let (owner, ada) = (there.owner_at_home().await, account("ada"));
    assert_eq!(link(&here, &ada, &owner.user).await.0, 200);
    proxy.set(Link::Silent);
    assert_is(&there, &ada, &owner).await;

    there.until_metric("store_up", |up| up == 0.0).await;
    assert_is(&there, &ada, &owner).await;
    assert_eq!(there.join(&account("bob"), &owner.room_id).await.me()["role"], "guest");
}

#[tokio::test]
async fn no_link_is_made_behind_the_back_of_a_server_with_a_lease() {
    let database = Database::new(Store::Postgres).await;
    let launch = || with_accounts(Launch::on(&database)).start();
    let (here, there) = tokio::join!(launch(), launch());
    let (owner, ada) = (here.owner_at_home().await, account("ada"));
    there.signal("STOP");
    assert_eq!(link(&here, &ada, &owner.user).await.0, 503);
    eventually("its lease lapses", async || link(&here, &ada, &owner.user).await.0 == 200).await;
    there.signal("CONT");
    assert_eq!(there.create(&ada, "house").await, owner.room_id);
}

#[tokio::test]
async fn links_and_former_rooms_move_to_postgres() {
    let (embedded, target) =
        tokio::join!(Database::new(Store::Sqlite), Database::new(Store::Postgres));
    let mut server = with_accounts(Launch::on(&embedded)).start().await;
    let (owner, ada) = (server.owner_at_home().await, account("ada"));
    link(&server, &ada, &owner.user).await;
    assert_eq!(server.admin_delete(&format!("rooms/{}", owner.room_id)).await.0, 200);
    let before = server.admin("users/ada", Value::Null).await.1;
    assert_eq!(before["journal"][0]["room_id"], owner.room_id);
    server.terminate().await;
    let import = ["migrate", "--from-embedded", "--database-url", target.url()];
    run(server.launch.command().args(import));
    let moved = with_accounts(Launch::on(&target)).start().await;
    assert_eq!(moved.admin("users/ada", Value::Null).await.1, before);
}
