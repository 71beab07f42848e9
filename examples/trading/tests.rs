use houseroom::testing::{Client, Harness};
use houseroom::{Code, Grant};
use serde_json::Value;

use super::*;

const LASTS_MS: u64 = 5000;
const MAX_BALANCE: u64 = 1_000_000_000_000_000;
/// Every harness has the same owner, so each house knows the other by this ID.
const OTHER: Uuid = Uuid::from_u128(0xb0b);

struct Party {
    room: Harness,
    owner: Client,
}

impl Party {
    fn new() -> Self {
        let mut room = Harness::new(|| House::for_tests(blank()));
        Self { owner: room.join_owner(), room }
    }

    fn act(&mut self, action: &str, args: Value) -> Outcome<Value> {
        self.room.act(&self.owner, action, args)
    }

    fn crash(&mut self) {
        self.room.crash();
        self.owner = self.room.join_owner();
    }

    /// Coins and chairs.
    fn has(&mut self) -> (u64, u64) {
        let state = self.room.full_state();
        let chairs = state["inventory"]["by_item_id"]["chair_oak"]["count"].as_u64();
        (state["wallet"]["coins"].as_u64().unwrap(), chairs.unwrap_or(0))
    }

    fn rows(&mut self) -> usize {
        let state = self.room.full_state();
        ["escrow", "owed", "offers"].map(|it| state[it].as_object().unwrap().len()).iter().sum()
    }

    fn outcomes(&mut self) -> Vec<Value> {
        self.room.advance(100);
        let events = self.room.events(&self.owner, "trade_ended");
        events.into_iter().map(|mut event| event["outcome"].take()).collect()
    }

    fn fill_up_with_chairs(&mut self) {
        let mut grant = Grant::default();
        grant.items.insert("chair_oak".into(), MAX_BALANCE - self.has().1);
        self.room.grant(grant).unwrap();
    }

    fn use_a_chair(&mut self) {
        let place = json!({ "item_id": "chair_oak", "grid_x": 1, "grid_y": 1, "rotation": 0 });
        self.act("PLACE_ITEM", place).unwrap();
    }

    fn post<M: Message>(&mut self, to: &mut Self) {
        let sender = Sender::new(OTHER, "house", OTHER);
        for (_, message) in self.room.sent::<M>() {
            let copy: M = serde_json::from_value(json!(message)).unwrap();
            if let Err(why) = to.room.deliver(&sender, message) {
                self.room.return_message(copy, why).unwrap();
            }
        }
    }
}

fn terms() -> Value {
    let goods = Goods::item("chair_oak", 1);
    json!({ "to_user_id": OTHER, "goods": goods, "price": { "coins": 30 }, "lasts_ms": LASTS_MS })
}

/// A seller with 480 coins whose chair is on offer for 30, and the args that name the trade.
fn seller() -> (Party, Value) {
    let mut seller = Party::new();
    seller.act("PURCHASE", json!({ "item_id": "chair_oak", "quantity": 1 })).unwrap();
    let trade = seller.act("OFFER_TRADE", terms()).unwrap();
    (seller, trade)
}

/// Also a buyer with 500 coins, who has received the offer.
fn offered() -> (Party, Party, Value) {
    let ((mut seller, trade), mut buyer) = (seller(), Party::new());
    seller.post::<Offer>(&mut buyer);
    (seller, buyer, trade)
}

fn settle(seller: &mut Party, buyer: &mut Party) {
    buyer.post::<Payment>(seller);
    buyer.post::<Refusal>(seller);
    seller.post::<Withdrawal>(buyer);
    seller.post::<Delivery>(buyer);
}

#[test]
fn an_accepted_offer_swaps_the_goods_for_the_price() {
    let (mut seller, mut buyer, trade) = offered();
    assert_eq!(seller.has(), (480, 0), "the chair is in escrow");
    buyer.act("ACCEPT_TRADE", trade.clone()).unwrap();
    assert_eq!(buyer.act("ACCEPT_TRADE", trade), Err(not_open()));
    settle(&mut seller, &mut buyer);
    assert_eq!((seller.has(), buyer.has()), ((510, 0), (470, 1)));
    assert_eq!([seller.outcomes(), buyer.outcomes()], [["done"], ["done"]]);
}

#[test]
fn a_declined_offer_returns_the_goods() {
    let (mut seller, mut buyer, trade) = offered();
    buyer.act("DECLINE_TRADE", trade).unwrap();
    settle(&mut seller, &mut buyer);
    assert_eq!((seller.has(), buyer.has()), ((480, 1), (500, 0)));
    assert_eq!([seller.outcomes(), buyer.outcomes()], [["declined"], ["declined"]]);
}

#[test]
fn a_payment_that_crosses_a_cancellation_is_refunded() {
    let (mut seller, mut buyer, trade) = offered();
    buyer.act("ACCEPT_TRADE", trade.clone()).unwrap();
    seller.act("CANCEL_TRADE", trade).unwrap();
    settle(&mut seller, &mut buyer);
    assert_eq!((seller.has(), buyer.has()), ((480, 1), (500, 0)));
    assert_eq!([seller.outcomes(), buyer.outcomes()], [["cancelled"], ["refunded"]]);
}

#[test]
fn an_offer_expires_on_time_while_its_seller_is_away() {
    let (mut seller, mut buyer, _) = offered();
    seller.room.restart_after(1000);
    seller.room.advance(LASTS_MS - 1001);
    assert_eq!(seller.has(), (480, 0));
    seller.room.advance(1);
    assert_eq!(seller.has(), (480, 1));
    settle(&mut seller, &mut buyer);
    assert_eq!(buyer.outcomes(), ["withdrawn"]);
}

#[test]
fn in_every_order_of_events_a_trade_happens_whole_or_not_at_all() {
    type Event = fn(&mut Party, &mut Party, Value);
    const EVENTS: [Event; 7] = [
        |_, buyer, trade| drop(buyer.act("ACCEPT_TRADE", trade)),
        |_, buyer, trade| drop(buyer.act("DECLINE_TRADE", trade)),
        |seller, _, trade| drop(seller.act("CANCEL_TRADE", trade)),
        |seller, _, _| seller.room.advance(LASTS_MS),
        |seller, buyer, _| buyer.post::<Payment>(seller),
        |seller, buyer, _| settle(seller, buyer),
        |seller, buyer, _| [seller, buyer].into_iter().for_each(Party::crash),
    ];
    let mut done = 0;
    for number in 0..EVENTS.len().pow(3) {
        let order = [0, 1, 2].map(|place| number / EVENTS.len().pow(place) % EVENTS.len());
        let (mut seller, mut buyer, trade) = offered();
        order.iter().for_each(|event| EVENTS[*event](&mut seller, &mut buyer, trade.clone()));
        seller.room.advance(LASTS_MS);
        settle(&mut seller, &mut buyer);
        match (seller.has(), buyer.has()) {
            ((510, 0), (470, 1)) => done += 1,
            other => assert_eq!(other, ((480, 1), (500, 0)), "{order:?}"),
        }
        assert_eq!(seller.rows() + buyer.rows(), 0, "{order:?}");
    }
    assert!(done > 0);
}

#[test]
fn an_offer_that_comes_back_returns_its_goods_once() {
    for is_cancelled_first in [false, true] {
        let (mut seller, trade) = seller();
        let (to, offer) = seller.room.sent::<Offer>().remove(0);
        assert_eq!(to, house::of(OTHER));
        if is_cancelled_first {
            seller.act("CANCEL_TRADE", trade).unwrap();
        }
        seller.room.return_message(offer, Reject::new(Code::RoomNotFound, "no house")).unwrap();
        seller.room.advance(LASTS_MS);
        assert_eq!((seller.has(), seller.rows()), ((480, 1), 0));
    }
}

#[test]
fn a_buyer_who_cannot_pay_keeps_the_offer() {
    let (_, mut buyer, trade) = offered();
    buyer.act("PURCHASE", json!({ "item_id": "table_oak", "quantity": 8 })).unwrap();
    assert_eq!(buyer.act("ACCEPT_TRADE", trade), Err(Reject::precondition("not enough coins")));
    assert_eq!((buyer.has(), buyer.rows()), ((20, 0), 1));
}

#[test]
fn goods_wait_for_a_buyer_whose_house_is_full() {
    let (mut seller, mut buyer, trade) = offered();
    buyer.fill_up_with_chairs();
    buyer.act("ACCEPT_TRADE", trade.clone()).unwrap();
    settle(&mut seller, &mut buyer);
    assert_eq!(seller.act("CANCEL_TRADE", trade), Err(not_open()));
    seller.crash();
    buyer.use_a_chair();
    seller.room.advance(RETRY_MS);
    settle(&mut seller, &mut buyer);
    assert_eq!((seller.has(), buyer.has(), seller.rows()), ((510, 0), (470, MAX_BALANCE), 0));
}

#[test]
fn an_expired_offer_waits_for_a_seller_whose_house_is_full_and_cannot_be_bought() {
    let (mut seller, mut buyer, trade) = offered();
    seller.fill_up_with_chairs();
    seller.room.advance(LASTS_MS);
    buyer.act("ACCEPT_TRADE", trade).unwrap();
    settle(&mut seller, &mut buyer);
    seller.use_a_chair();
    seller.room.advance(RETRY_MS);
    assert_eq!((seller.has(), buyer.has(), seller.rows()), ((480, MAX_BALANCE), (500, 0), 0));
}

#[test]
fn bad_terms_are_named_and_take_nothing() {
    let mut seller = Party::new();
    for (field, value, complaint) in [
        ("to_user_id", json!(seller.owner.user_id), "someone else"),
        ("lasts_ms", json!(MAX_OFFER_MS + 1), "`lasts_ms`"),
        ("price", json!({}), "hold something"),
        ("price", json!(Goods::item("moon", 1)), "`moon` is not in the catalog"),
        ("goods", json!(Goods::coins(501)), "not enough coins"),
    ] {
        let mut terms = terms();
        terms[field] = value;
        let why = seller.act("OFFER_TRADE", terms).unwrap_err();
        assert!(why.message.contains(complaint), "{why}");
    }
    assert_eq!((seller.has(), seller.rows()), ((500, 0), 0));
}

#[test]
fn offers_are_bounded_on_both_sides() {
    let (mut seller, mut buyer, _) = offered();
    let mut terms = terms();
    terms["goods"] = json!(Goods::coins(1));
    while seller.act("OFFER_TRADE", terms.clone()).is_ok() {}
    assert_eq!(seller.rows(), MAX_OFFERS_MADE);

    let (_, Offer(trade)) = seller.room.sent().remove(0);
    for number in 0..2 * MAX_OFFERS_RECEIVED {
        let offer = Offer(Trade { trade_id: number.to_string(), ..trade.clone() });
        let taken = buyer.room.deliver(&Sender::new(OTHER, "house", OTHER), offer);
        assert_eq!(taken.is_ok(), number + 1 < MAX_OFFERS_RECEIVED);
    }
}

#[test]
fn guests_neither_see_trades_nor_make_them() {
    let (_, mut buyer, trade) = offered();
    let guest = buyer.room.join_guest();
    assert!(!buyer.room.state(&guest).to_string().contains("trade_id"));
    let why = buyer.room.act(&guest, "ACCEPT_TRADE", trade).unwrap_err();
    assert_eq!(why.code, Code::PermissionDenied);
}
