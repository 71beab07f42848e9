//! An extension of the house that tips, writes notes, asks for quotes and pays out to a bank.

use serde::{Deserialize, Serialize};

use super::shops::{Jar, Note, Tip};
use crate::house::{Extension, Goods, House};
use crate::{
    Actor, Address, Collections, Context, Job, JobError, JobErrorKind, Permit, Reject, Reply,
    RoomKind, Setup, Single, Uuid,
};

pub(super) const CATALOG: &str = r#"
    house = { width = 4, height = 4, plots = 1, starting_coins = 0, gifts = true }
    items.chair = { category = "furniture", price = { coins = 1 } }
"#;

pub(super) fn endowment() -> Goods {
    Goods { coins: 200, ..Goods::item("chair", 20) }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Payout {
    /// That of the request, which it names in the journal.
    pub(super) serial: u64,
    pub(super) coins: u64,
    is_queued: bool,
    #[serde(default)]
    turn: u64,
}

impl Job for Payout {
    const NAME: &'static str = "PAYOUT";
    const DURABLE: bool = true;
    const TIMEOUT_MS: u64 = 1000;
    type Output = ();
}

#[derive(Serialize, Deserialize)]
struct Quote {
    serial: u64,
}

impl Job for Quote {
    const NAME: &'static str = "QUOTE";
    const TIMEOUT_MS: u64 = 1000;
    type Output = ();
}

#[derive(Deserialize)]
struct Write {
    room_id: Uuid,
}

crate::record! {
    #[derive(Default)]
    pub(super) struct Account {
        pub(super) is_endowed: bool,
        pub(super) paid_out: u64,
        queued: u64,
        dequeued: u64,
        wanted_quote: Option<u64>,
    }
}

pub(super) struct Household {
    account: Single<Account>,
}

type Home = House<Household>;
type Outcome = Result<Reply, Reject>;

impl Household {
    pub(super) fn new() -> Self {
        Self { account: Single::new("account", Account::default()).stored() }
    }
}

impl Extension for Household {
    type Timer = ();

    fn collections(&mut self) -> Collections<'_> {
        Collections::new().single(&mut self.account)
    }

    fn setup(&self, setup: Setup<Home>) -> Setup<Home> {
        setup
            .action(Permit::owner("TIP").debounced(), tip)
            .on_returned(take_tip_back)
            .action(Permit::owner("WRITE").critical(), |_, cx, _, Write { room_id }| {
                cx.send(Address::room(room_id), Note);
                Ok(Reply::NONE)
            })
            .action(Permit::owner("PAY_OUT").critical(), pay_out)
            .on_job(paid_out)
            .action(Permit::owner("QUOTE").critical(), ask_for_quote)
            .on_job(quoted)
    }

    fn open(house: &mut Home, cx: &mut Context<Home>) {
        if !house.extension.account.is_endowed {
            house.extension.account.is_endowed = true;
            house.add(cx, &endowment()).unwrap();
        }
    }
}

fn tip(house: &mut Home, cx: &mut Context<Home>, _: &Actor, tip: Tip) -> Outcome {
    house.take(cx, &tip.goods)?;
    cx.send(Address::named(Jar::NAME, Jar::THE_NAME), tip);
    Ok(Reply::NONE)
}

fn take_tip_back(
    house: &mut Home,
    cx: &mut Context<Home>,
    tip: Tip,
    _: Reject,
) -> Result<(), Reject> {
    house.restore(cx, &tip.goods)?;
    if cx.random_below(3) == 0 { Err(Reject::precondition("not now")) } else { Ok(()) }
}

fn pay_out(house: &mut Home, cx: &mut Context<Home>, _: &Actor, payout: Payout) -> Outcome {
    house.take(cx, &Goods::coins(payout.coins))?;
    cx.journal(format!("asked {}", payout.serial), 1, 1);
    if payout.is_queued {
        house.extension.account.queued += 1;
        let turn = house.extension.account.queued;
        cx.start(Payout { turn, ..payout }).in_order("bank").before_ack();
    } else {
        cx.start(payout).before_ack();
    }
    Ok(Reply::NONE)
}

fn paid_out(
    house: &mut Home,
    cx: &mut Context<Home>,
    payout: Payout,
    result: Result<(), JobError>,
) -> Outcome {
    cx.journal(format!("answered {}", payout.serial), 1, 1);
    if payout.is_queued {
        house.extension.account.dequeued += 1;
        assert_eq!(payout.turn, house.extension.account.dequeued, "a job jumped its queue");
    }
    match result {
        Ok(()) => house.extension.account.paid_out += payout.coins,
        Err(error) => {
            assert_eq!(error.kind(), JobErrorKind::Permanent, "a job was given up with time left");
            house.restore(cx, &Goods::coins(payout.coins))?;
        }
    }
    Ok(Reply::NONE)
}

fn ask_for_quote(house: &mut Home, cx: &mut Context<Home>, _: &Actor, quote: Quote) -> Outcome {
    cx.journal(format!("asked {}", quote.serial), 1, 1);
    house.extension.account.wanted_quote = Some(quote.serial);
    cx.start(quote).latest("quote").before_ack();
    Ok(Reply::NONE)
}

fn quoted(
    house: &mut Home,
    cx: &mut Context<Home>,
    quote: Quote,
    result: Result<(), JobError>,
) -> Outcome {
    let wanted = house.extension.account.wanted_quote.take();
    assert_eq!(wanted, Some(quote.serial), "an outdated result was taken");
    cx.journal(format!("answered {}", quote.serial), 1, 1);
    Ok(result.map(|()| Reply::NONE)?)
}
