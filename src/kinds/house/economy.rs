//! The wallet and the inventory. Every change to either passes through here, into the journal.

use super::catalog::{MAX_BALANCE, Money};
use super::state::Stack;
use super::{Cx, House, Outcome};
use crate::{Grant, Reject, Reply};

const MAX_QUANTITY: u64 = 1000;

impl House {
    pub(super) fn purchase(&mut self, cx: &mut Cx, item_id: &str, quantity: u64) -> Outcome {
        if !(1..=MAX_QUANTITY).contains(&quantity) {
            return Err(Reject::bad_request(format!(
                "`quantity` must be from 1 to {MAX_QUANTITY}"
            )));
        }
        let price = self.catalog.price(item_id);
        let price = price.ok_or_else(|| Reject::precondition("that is not in the catalog"))?;
        self.pay(cx, Money { coins: price.coins * quantity, gems: price.gems * quantity })?;
        self.stock(cx, item_id, quantity)?;
        Ok(Reply::NONE)
    }

    pub(super) fn check_grantable(&self, grant: &Grant) -> Result<(), Reject> {
        if let Some(unknown) = grant.items.keys().find(|id| self.catalog.price(id).is_none()) {
            return Err(Reject::bad_request(format!("`{unknown}` is not in the catalog")));
        }
        let largest = grant.items.values().chain([&grant.coins, &grant.gems]).max();
        if !largest.is_some_and(|amount| (1..=MAX_BALANCE).contains(amount)) {
            let message = format!("a grant must give something, and at most {MAX_BALANCE} of it");
            return Err(Reject::bad_request(message));
        }
        Ok(())
    }

    pub(super) fn pay(&mut self, cx: &mut Cx, price: Money) -> Result<(), Reject> {
        if price.gems > 0 {
            cx.require_persistence()?;
        }
        self.change_wallet(cx, -price.coins.cast_signed(), -price.gems.cast_signed())
    }

    pub(super) fn earn(&mut self, cx: &mut Cx, amount: Money) -> Result<(), Reject> {
        self.change_wallet(cx, amount.coins.cast_signed(), amount.gems.cast_signed())
    }

    fn change_wallet(&mut self, cx: &mut Cx, coins: i64, gems: i64) -> Result<(), Reject> {
        let coins = book(cx, "coins", self.wallet.coins, coins)?;
        let gems = book(cx, "gems", self.wallet.gems, gems)?;
        (self.wallet.coins, self.wallet.gems) = (coins, gems);
        Ok(())
    }

    pub(super) fn stock(&mut self, cx: &mut Cx, item_id: &str, count: u64) -> Result<(), Reject> {
        self.change_stack(cx, item_id, count.cast_signed())
    }

    pub(super) fn take_one(&mut self, cx: &mut Cx, item_id: &str) -> Result<(), Reject> {
        self.change_stack(cx, item_id, -1)
    }

    fn change_stack(&mut self, cx: &mut Cx, item_id: &str, delta: i64) -> Result<(), Reject> {
        let held = self.inventory.get(item_id).map_or(0, |stack| stack.count);
        match book(cx, &format!("item:{item_id}"), held, delta)? {
            0 => self.inventory.remove(item_id),
            count => self.inventory.insert(item_id, Stack { item_id: item_id.into(), count }),
        };
        Ok(())
    }
}

/// Journals a change and returns the new balance. Rejections name no amounts: guests get them too.
fn book(cx: &mut Cx, asset: &str, balance: u64, delta: i64) -> Result<u64, Reject> {
    let name = asset.trim_start_matches("item:");
    let balance = balance.checked_add_signed(delta);
    let balance = balance.ok_or_else(|| Reject::precondition(format!("not enough {name}")))?;
    if balance > MAX_BALANCE {
        return Err(Reject::precondition(format!("the house cannot hold more {name}")));
    }
    if delta != 0 {
        cx.journal(asset, delta, balance);
    }
    Ok(balance)
}
