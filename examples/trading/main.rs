//! The house, plus trades between its owners. `docs/trading.md` walks through it.
//!
//! The seller's house holds the offer's goods and decides alone how the trade ends. The buyer's
//! payment travels in a message, so if it comes too late, rejecting it is the refund.

#[cfg(test)]
mod tests;

use houseroom::house::{self, Extension, Goods, House, Timer};
use houseroom::{
    Actor, Collections, Context, Message, Permit, Reject, Reply, Sender, Server, Setup, Table, Uuid,
};
use serde::{Deserialize, Serialize};
use serde_json::json;

const MAX_OFFERS_MADE: usize = 10;
const MAX_OFFERS_RECEIVED: usize = 100;
const MAX_OFFER_MS: u64 = 60 * 60 * 1000;
/// How long goods wait when the house that they belong in cannot hold them.
const RETRY_MS: u64 = 60_000;

houseroom::record! {
    struct Trade {
        trade_id: String,
        seller_id: Uuid,
        buyer_id: Uuid,
        goods: Goods,
        price: Goods,
        expires_at_ms: u64,
    }
}

struct Trading {
    /// This house's open offers, with their goods.
    escrow: Table<Trade>,
    /// Goods that are paid for, but that the buyer's house could not take yet.
    owed: Table<Trade>,
    /// Other houses' offers to this one.
    offers: Table<Trade>,
}

type Home = House<Trading>;
type Cx<'a> = Context<'a, Home>;
type Outcome<T = ()> = Result<T, Reject>;

#[derive(Deserialize)]
struct Terms {
    to_user_id: Uuid,
    goods: Goods,
    price: Goods,
    lasts_ms: u64,
}

#[derive(Deserialize)]
struct Which {
    trade_id: String,
}

/// What the two houses tell each other.
macro_rules! messages {
    ($($message:ident = $name:literal),+) => {$(
        #[derive(Serialize, Deserialize)]
        struct $message(Trade);

        impl Message for $message {
            const NAME: &'static str = $name;
        }
    )+};
}
messages!(Offer = "TRADE_OFFER", Withdrawal = "TRADE_WITHDRAWAL", Delivery = "TRADE_DELIVERY");
messages!(Payment = "TRADE_PAYMENT", Refusal = "TRADE_REFUSAL");

impl Extension for Trading {
    /// A trade's ID.
    type Timer = String;

    fn collections(&mut self) -> Collections<'_> {
        Collections::new().table(&mut self.escrow).table(&mut self.owed).table(&mut self.offers)
    }

    fn setup(&self, setup: Setup<Home>) -> Setup<Home> {
        setup
            // As the seller:
            .action(Permit::owner("OFFER_TRADE").critical(), offer)
            .action(Permit::owner("CANCEL_TRADE").critical(), cancel)
            .on_message(take_payment)
            .on_message(|home, cx, _, Refusal(trade)| call_off(home, cx, &trade, "declined"))
            .on_returned(|home, cx, Offer(trade), _| call_off(home, cx, &trade, "undeliverable"))
            .on_returned(|_, _, _: Withdrawal, _| Ok(()))
            .on_returned(keep_for_buyer)
            // As the buyer:
            .action(Permit::owner("ACCEPT_TRADE").critical(), accept)
            .action(Permit::owner("DECLINE_TRADE").critical(), decline)
            .on_message(take_offer)
            .on_message(forget_offer)
            .on_message(take_delivery)
            .on_returned(take_payment_back)
            .on_returned(|_, _, _: Refusal, _| Ok(()))
    }

    fn open(home: &mut Home, cx: &mut Cx) {
        for trade in home.extension.escrow.values().chain(home.extension.owed.values()) {
            cx.set_timer(Timer::new(trade.trade_id.clone()), trade.expires_at_ms);
        }
    }

    fn timer(home: &mut Home, cx: &mut Cx, trade_id: String) {
        if let Some(trade) = home.extension.owed.remove(&trade_id) {
            release(home, cx, &trade);
            cx.send(house::of(trade.buyer_id), Delivery(trade));
        } else if let Some(trade) = home.extension.escrow.get(&trade_id).cloned()
            && call_off(home, cx, &trade, "expired").is_err()
        {
            cx.set_timer(Timer::new(trade_id), cx.now_ms() + RETRY_MS);
        }
    }
}

// The seller's side.

fn offer(home: &mut Home, cx: &mut Cx, seller: &Actor, terms: Terms) -> Outcome<Reply> {
    let Terms { to_user_id: buyer_id, goods, price, lasts_ms } = terms;
    if buyer_id == seller.user_id {
        return Err(Reject::bad_request("`to_user_id` must be someone else"));
    }
    if !(1..=MAX_OFFER_MS).contains(&lasts_ms) {
        return Err(Reject::bad_request(format!("`lasts_ms` must be from 1 to {MAX_OFFER_MS}")));
    }
    if goods.is_empty() || price.is_empty() {
        return Err(Reject::bad_request("`goods` and `price` must each hold something"));
    }
    let mut item_ids = goods.items.keys().chain(price.items.keys());
    if let Some(unknown) = item_ids.find(|item_id| home.price(item_id).is_none()) {
        return Err(Reject::precondition(format!("`{unknown:.64}` is not in the catalog")));
    }
    if home.extension.escrow.len() + home.extension.owed.len() >= MAX_OFFERS_MADE {
        return Err(Reject::precondition("you have too many open offers"));
    }

    home.take(cx, &goods)?;
    let (trade_id, expires_at_ms) = (cx.new_id(), cx.now_ms() + lasts_ms);
    let reply = Reply::new(json!({ "trade_id": trade_id }));
    let seller_id = seller.user_id;
    let trade = Trade { trade_id, seller_id, buyer_id, goods, price, expires_at_ms };
    home.extension.escrow.insert(&trade.trade_id, trade.clone());
    hold_until(cx, &trade, expires_at_ms);
    cx.send(house::of(buyer_id), Offer(trade));
    Ok(reply)
}

fn cancel(home: &mut Home, cx: &mut Cx, _: &Actor, which: Which) -> Outcome<Reply> {
    let trade = home.extension.escrow.get(&which.trade_id).cloned().ok_or_else(not_open)?;
    call_off(home, cx, &trade, "cancelled").map(|()| Reply::NONE)
}

/// The one step in which a trade happens.
fn take_payment(home: &mut Home, cx: &mut Cx, buyer: &Sender, Payment(trade): Payment) -> Outcome {
    let open = home.extension.escrow.remove(&trade.trade_id);
    let trade = open.filter(|trade| cx.now_ms() < trade.expires_at_ms).ok_or_else(not_open)?;
    home.add(cx, &trade.price)?;
    release(home, cx, &trade);
    announce(cx, &trade, "done");
    cx.send(buyer, Delivery(trade));
    Ok(())
}

/// Takes the goods back, unless the trade has ended some other way first.
fn call_off(home: &mut Home, cx: &mut Cx, trade: &Trade, outcome: &str) -> Outcome {
    if home.extension.escrow.contains_key(&trade.trade_id) {
        // First, because nothing undoes a timer's step if this fails.
        home.restore(cx, &trade.goods)?;
        home.extension.escrow.remove(&trade.trade_id);
        release(home, cx, trade);
        announce(cx, trade, outcome);
        cx.send(house::of(trade.buyer_id), Withdrawal(trade.clone()));
    }
    Ok(())
}

fn keep_for_buyer(home: &mut Home, cx: &mut Cx, Delivery(trade): Delivery, _: Reject) -> Outcome {
    home.extension.owed.insert(&trade.trade_id, trade.clone());
    hold_until(cx, &trade, cx.now_ms() + RETRY_MS);
    Ok(())
}

/// The house stays loaded, so that the timer fires while its owner is away.
fn hold_until(cx: &mut Cx, trade: &Trade, at_ms: u64) {
    cx.set_timer(Timer::new(trade.trade_id.clone()), at_ms);
    cx.stay_loaded(true);
}

fn release(home: &Home, cx: &mut Cx, trade: &Trade) {
    cx.cancel_timer(Timer::new(trade.trade_id.clone()));
    cx.stay_loaded(!home.extension.escrow.is_empty() || !home.extension.owed.is_empty());
}

// The buyer's side.

fn take_offer(home: &mut Home, _: &mut Cx, _: &Sender, Offer(trade): Offer) -> Outcome {
    if home.extension.offers.len() >= MAX_OFFERS_RECEIVED {
        return Err(Reject::precondition("that user has too many offers"));
    }
    home.extension.offers.insert(&trade.trade_id, trade.clone());
    Ok(())
}

fn forget_offer(home: &mut Home, cx: &mut Cx, _: &Sender, Withdrawal(it): Withdrawal) -> Outcome {
    if let Some(trade) = home.extension.offers.remove(&it.trade_id) {
        announce(cx, &trade, "withdrawn");
    }
    Ok(())
}

fn accept(home: &mut Home, cx: &mut Cx, _: &Actor, which: Which) -> Outcome<Reply> {
    let trade = home.extension.offers.remove(&which.trade_id).ok_or_else(not_open)?;
    home.take(cx, &trade.price)?;
    cx.send(house::of(trade.seller_id), Payment(trade));
    Ok(Reply::NONE)
}

fn decline(home: &mut Home, cx: &mut Cx, _: &Actor, which: Which) -> Outcome<Reply> {
    let trade = home.extension.offers.remove(&which.trade_id).ok_or_else(not_open)?;
    announce(cx, &trade, "declined");
    cx.send(house::of(trade.seller_id), Refusal(trade));
    Ok(Reply::NONE)
}

fn take_delivery(home: &mut Home, cx: &mut Cx, _: &Sender, Delivery(trade): Delivery) -> Outcome {
    announce(cx, &trade, "done");
    // Not `add`: the goods are paid for, even if the catalog has dropped them since.
    home.restore(cx, &trade.goods)
}

fn take_payment_back(home: &mut Home, cx: &mut Cx, Payment(trade): Payment, _: Reject) -> Outcome {
    announce(cx, &trade, "refunded");
    home.restore(cx, &trade.price)
}

// Both sides.

fn not_open() -> Reject {
    Reject::precondition("that offer is not open")
}

fn announce(cx: &mut Cx, trade: &Trade, outcome: &str) {
    let event = json!({ "trade_id": trade.trade_id, "outcome": outcome });
    cx.emit_to(cx.owner_id(), "trade_ended", event);
}

fn blank() -> Trading {
    let table = |path| Table::new(path).stored().owner_only();
    Trading { escrow: table("escrow"), owed: table("owed"), offers: table("offers") }
}

fn main() -> std::process::ExitCode {
    Server::new().built_in_kinds().house(blank).run()
}
