//! Gifts, payments and charges.

use serde_json::{Value, json};

use super::blank;
use crate::Code::{self, BadRequest, PermissionDenied, PreconditionFailed};
use crate::house::catalog::MAX_BALANCE;
use crate::house::transfers::Gift;
use crate::house::{Catalog, Credit, Debit, Debited, Goods};
use crate::testing::{Client, Harness};
use crate::{Address, Reject, Sender, Uuid};

const CHAIR: &str = "chair_oak";
const FRIEND: Uuid = Uuid::from_u128(900);

fn sender(kind: &str) -> Sender {
    Sender::new(Uuid::from_u128(901), kind, FRIEND)
}

/// A house with 440 coins and 3 chairs, and its owner.
fn home() -> (Harness, Client) {
    let mut room = Harness::new(blank(Catalog::BUILT_IN));
    let owner = room.join_owner();
    room.act(&owner, "PURCHASE", json!({ "item_id": CHAIR, "quantity": 3 })).unwrap();
    (room, owner)
}

/// The coins and the chairs.
fn wealth(room: &mut Harness) -> [u64; 2] {
    let state = room.full_state();
    [&state["wallet"]["coins"], &state["inventory"]["by_item_id"][CHAIR]["count"]]
        .map(|it| it.as_u64().unwrap_or(0))
}

fn give(room: &mut Harness, client: &Client, to: Uuid, quantity: u64) -> Result<Value, Code> {
    let args = json!({ "to_user_id": to, "item_id": CHAIR, "quantity": quantity });
    room.act(client, "GIFT", args).map_err(|why| why.code)
}

fn two_chairs() -> Gift {
    let (mut room, owner) = home();
    give(&mut room, &owner, FRIEND, 2).unwrap();
    room.sent().remove(0).1
}

#[test]
fn a_gift_leaves_at_once_and_arrives_in_the_other_inventory() {
    let (mut giver, owner) = home();
    give(&mut giver, &owner, FRIEND, 2).unwrap();
    giver.crash();
    let (to, gift) = giver.sent::<Gift>().remove(0);
    assert_eq!((to, wealth(&mut giver)), (Address::of_user("house", FRIEND), [440, 1]));

    let (mut taker, owner) = home();
    let guest = taker.join_guest();
    taker.deliver(&sender("house"), gift).unwrap();
    let event = json!({ "from_user_id": FRIEND, "item_id": CHAIR, "quantity": 2 });
    assert_eq!([taker.events(&owner, "gift"), taker.events(&guest, "gift")], [vec![event], vec![]]);
    taker.crash();
    assert_eq!(wealth(&mut taker), [440, 5]);
    assert_eq!(taker.journal().last().unwrap()["reason"], "GIFT");
}

#[test]
fn a_gift_needs_the_owner_the_items_and_someone_else() {
    let (mut room, owner) = home();
    let guest = room.join_guest();
    for (client, to, quantity, code) in [
        (&guest, FRIEND, 1, PermissionDenied),
        (&owner, owner.user_id, 1, BadRequest),
        (&owner, FRIEND, 0, BadRequest),
        (&owner, FRIEND, u64::MAX, BadRequest),
        (&owner, FRIEND, 4, PreconditionFailed),
    ] {
        assert_eq!(give(&mut room, client, to, quantity), Err(code), "{quantity}");
    }
    assert_eq!((wealth(&mut room), room.sent::<Gift>().len()), ([440, 3], 0));
}

#[test]
fn gifts_are_off_unless_the_catalog_has_them() {
    let (mut room, _) = home();
    room.restart_as(blank(&Catalog::BUILT_IN.replace("gifts = true", ""))).unwrap();
    let owner = room.join_owner();
    assert_eq!(give(&mut room, &owner, FRIEND, 1), Err(PermissionDenied));
}

#[test]
fn a_house_refuses_a_gift_from_a_banned_user_or_of_an_unknown_item() {
    let (mut room, owner) = home();
    room.join(FRIEND).unwrap();
    room.act(&owner, "KICK", json!({ "user_id": FRIEND, "ban": true })).unwrap();
    assert_eq!(room.deliver(&sender("house"), two_chairs()).unwrap_err().code, PermissionDenied);
    assert_eq!(wealth(&mut room), [440, 3]);

    let refusal = Harness::new(blank("")).deliver(&sender("house"), two_chairs()).unwrap_err();
    assert_eq!(refusal.message, "`chair_oak` is not in the catalog");
}

#[test]
fn a_gift_comes_back_even_if_the_catalog_has_dropped_it() {
    let (mut room, owner) = home();
    give(&mut room, &owner, FRIEND, 2).unwrap();
    let (_, gift) = room.sent::<Gift>().remove(0);
    room.restart_as(blank("")).unwrap();
    let owner = room.join_owner();
    room.return_message(gift, Reject::new(Code::RoomNotFound, "no house")).unwrap();
    assert_eq!(room.events(&owner, "gift_returned")[0]["reason"], "no house");
    assert_eq!(wealth(&mut room), [440, 3]);
    assert_eq!(room.journal().last().unwrap()["reason"], "RETURNED GIFT");
}

#[test]
fn a_credit_is_added_whole_or_not_at_all() {
    let (mut room, Client { user_id, .. }) = home();
    let goods = Goods { coins: 10, ..Goods::item(CHAIR, 1) };
    for (user_id, goods, code) in [
        (FRIEND, goods.clone(), BadRequest),
        (user_id, Goods { coins: 10, ..Goods::item("throne", 1) }, PreconditionFailed),
        (user_id, Goods { coins: 10, ..Goods::item(CHAIR, MAX_BALANCE) }, PreconditionFailed),
        (user_id, Goods::coins(u64::MAX), PreconditionFailed),
    ] {
        assert_eq!(
            room.deliver(&sender("shop"), Credit::new(user_id, goods)).unwrap_err().code,
            code
        );
    }
    room.deliver(&sender("shop"), Credit::new(user_id, goods)).unwrap();
    assert_eq!(wealth(&mut room), [450, 4]);
}

#[test]
fn a_debit_is_answered_with_the_goods_which_go_back_if_that_returns() {
    let (mut room, Client { user_id, .. }) = home();
    let goods = Goods { coins: 40, ..Goods::item(CHAIR, 3) };
    room.deliver(&sender("shop"), Debit::new(user_id, goods.clone()).with_reference("lot 7"))
        .unwrap();
    let debited = Debited::new(user_id, goods).with_reference("lot 7");
    assert_eq!(room.sent(), [(Address::from(&sender("shop")), debited.clone())]);
    assert_eq!(wealth(&mut room), [400, 0]);
    room.return_message(debited, Reject::precondition("too late")).unwrap();
    assert_eq!(wealth(&mut room), [440, 3]);
}

#[test]
fn a_debit_that_the_house_cannot_meet_takes_nothing() {
    let (mut room, Client { user_id, .. }) = home();
    room.set_store_works(false);
    for (user_id, goods, code) in [
        (FRIEND, Goods::coins(1), BadRequest),
        (user_id, Goods { coins: 1, ..Goods::item(CHAIR, 4) }, PreconditionFailed),
        (user_id, Goods::coins(u64::MAX), PreconditionFailed),
        (user_id, Goods { gems: 1, ..Goods::default() }, Code::PersistenceUnavailable),
    ] {
        assert_eq!(
            room.deliver(&sender("shop"), Debit::new(user_id, goods)).unwrap_err().code,
            code
        );
    }
    room.set_store_works(true);
    room.advance(500);
    assert_eq!((wealth(&mut room), room.sent::<Debited>().len()), ([440, 3], 0));
}
