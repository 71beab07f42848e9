//! The room through which matches pay.
//!
//! A house can refuse a `Credit`, and a match that has ended is not there to take it back. The
//! cashier never ends, so it can hold those coins and try again.

use houseroom::house::{self, Credit, Goods};
use houseroom::{
    Actor, Address, Collections, Context, Message, Permit, Reject, Reply, RoomKind, Setup, Table,
    Uuid,
};
use serde::Deserialize;

pub(crate) const RETRY_MS: u64 = 10 * 60 * 1000;

houseroom::record! {
    #[derive(Copy)]
    pub(crate) struct Payment { pub user_id: Uuid, pub coins: u64 }
}

impl Message for Payment {
    const NAME: &'static str = "PAYMENT";
}

pub(crate) fn pay(cx: &mut Context<impl RoomKind>, user_id: Uuid, coins: u64) {
    cx.send(Address::named(Cashier::NAME, "main"), Payment { user_id, coins });
}

pub(crate) struct Cashier {
    owed: Table<Payment>,
}

#[derive(Deserialize)]
pub(crate) enum NoAction {}

impl RoomKind for Cashier {
    const NAME: &'static str = "cashier";
    const POLICY: &'static [Permit<Self>] = &[];

    type Action = NoAction;
    type Presence = ();
    /// The user to pay.
    type Timer = Uuid;

    fn collections(&mut self) -> Collections<'_> {
        Collections::new().table(&mut self.owed)
    }

    fn setup(&self) -> Setup<Self> {
        Setup::<Self>::new()
            .created_by_server()
            // It only notes the debt. A hook that sent the coins on would be refused while this
            // room's backlog is full, whereas a timer waits.
            .on_message(|cashier, cx, _, payment| cashier.owe(cx, payment, 0))
            .on_returned(|cashier, cx, Credit { user_id, goods, .. }, _| {
                cashier.owe(cx, Payment { user_id, coins: goods.coins }, RETRY_MS)
            })
    }

    fn admit(&self, _: Uuid) -> Result<(), Reject> {
        Err(Reject::denied("the cashier takes no players"))
    }

    fn act(&mut self, _: &mut Context<Self>, _: &Actor, it: NoAction) -> Result<Reply, Reject> {
        match it {}
    }

    fn open(&mut self, cx: &mut Context<Self>) {
        self.owed.values().for_each(|debt| cx.set_timer(debt.user_id, cx.now_ms()));
    }

    fn timer(&mut self, cx: &mut Context<Self>, user_id: Uuid) {
        if let Some(Payment { coins, .. }) = self.owed.remove(&user_id.to_string()) {
            let credit = Credit::new(user_id, Goods::coins(coins));
            cx.send(house::of(user_id), credit);
        }
        cx.stay_loaded(!self.owed.is_empty());
    }
}

impl Cashier {
    pub(crate) fn new() -> Self {
        Self { owed: Table::new("owed").stored() }
    }

    fn owe(&mut self, cx: &mut Context<Self>, due: Payment, wait_ms: u64) -> Result<(), Reject> {
        let key = due.user_id.to_string();
        let coins = due.coins + self.owed.get(&key).map_or(0, |debt| debt.coins);
        self.owed.insert(&key, Payment { coins, ..due });
        cx.set_timer(due.user_id, cx.now_ms() + wait_ms);
        cx.stay_loaded(true);
        Ok(())
    }
}
