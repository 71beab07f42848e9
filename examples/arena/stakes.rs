//! The entry fees, from the players' houses into the pot and out again.

use houseroom::house::{self, Debit, Debited, Goods};
use houseroom::{Context, Reject, RoomKind, Single, Table, Uuid};

use crate::cashier;

houseroom::record! {
    #[derive(Default)]
    pub(crate) struct Pot { pub entry_fee: u64, coins: u64 }

    pub(crate) struct Stake { is_paid: bool, prize: u64 }
}

pub(crate) struct Stakes {
    pub pot: Single<Pot>,
    /// By user ID: one for each seat.
    pub entries: Table<Stake>,
}

impl Stakes {
    pub(crate) fn new() -> Self {
        Self {
            pot: Single::new("pot", Pot::default()).stored(),
            entries: Table::new("stakes").stored(),
        }
    }

    /// The house answers with `Debited`, or the `Debit` comes back.
    pub(crate) fn ask_for_fee(&mut self, cx: &mut Context<impl RoomKind>, user_id: Uuid) {
        let goods = Goods::coins(self.pot.entry_fee);
        self.entries.insert(&user_id.to_string(), Stake { is_paid: goods.is_empty(), prize: 0 });
        if !goods.is_empty() {
            cx.send(house::of(user_id), Debit::new(user_id, goods));
        }
    }

    pub(crate) fn awaits_fee_of(&self, user_id: Uuid) -> bool {
        self.entries.get(&user_id.to_string()).is_some_and(|stake| !stake.is_paid)
    }

    /// A rejection takes the coins back to their house.
    pub(crate) fn take_fee(
        &mut self,
        cx: &mut Context<impl RoomKind>,
        fee: Debited,
    ) -> Result<(), Reject> {
        if !self.awaits_fee_of(fee.user_id) {
            return Err(Reject::precondition("that player has left, or has paid already"));
        }
        self.entries.insert(&fee.user_id.to_string(), Stake { is_paid: true, prize: 0 });
        self.set_pot(cx, fee.user_id, self.pot.coins + fee.goods.coins);
        Ok(())
    }

    pub(crate) fn refund(&mut self, cx: &mut Context<impl RoomKind>, user_id: Uuid) {
        if self.entries.remove(&user_id.to_string()).is_some_and(|stake| stake.is_paid) {
            self.pay(cx, user_id, self.pot.entry_fee);
        }
    }

    /// Empties the pot in equal shares. The first of `takers` each get one of the odd coins.
    pub(crate) fn share_out(&mut self, cx: &mut Context<impl RoomKind>, takers: &[Uuid]) {
        for (served, user_id) in takers.iter().enumerate() {
            let prize = self.pot.coins.div_ceil((takers.len() - served) as u64);
            self.entries.insert(&user_id.to_string(), Stake { is_paid: true, prize });
            self.pay(cx, *user_id, prize);
        }
    }

    pub(crate) fn prize_of(&self, user_id: Uuid) -> u64 {
        self.entries.get(&user_id.to_string()).map_or(0, |stake| stake.prize)
    }

    fn pay(&mut self, cx: &mut Context<impl RoomKind>, user_id: Uuid, coins: u64) {
        if coins > 0 {
            cashier::pay(cx, user_id, coins);
            self.set_pot(cx, user_id, self.pot.coins - coins);
        }
    }

    fn set_pot(&mut self, cx: &mut Context<impl RoomKind>, user_id: Uuid, coins: u64) {
        cx.journal_for(user_id, "pot", coins.cast_signed() - self.pot.coins.cast_signed(), coins);
        self.pot.coins = coins;
        // Expiry runs no hook, so only a room that stays is sure to pay out.
        cx.stay_loaded(coins > 0);
    }
}
