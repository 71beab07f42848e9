//! The wallet and the inventory. Every change to either passes through here, into the journal.

use super::catalog::{MAX_BALANCE, Money};
use super::state::Stack;
use super::{Cx, Extension, Goods, House, Outcome};
use crate::{Context, Grant, Reject, Reply};

const MAX_QUANTITY: u64 = 1000;

impl<X: Extension> House<X> {
    /// The coins in the wallet.
    pub fn coins(&self) -> u64 {
        self.wallet.coins
    }

    /// The gems in the wallet.
    pub fn gems(&self) -> u64 {
        self.wallet.gems
    }

    /// How many of an item, seed or egg are in the inventory. Placed items are not.
    pub fn count(&self, item_id: &str) -> u64 {
        self.inventory.get(item_id).map_or(0, |stack| stack.count)
    }

    /// What the catalog asks for one of an item, seed or egg, if it has that.
    pub fn price(&self, item_id: &str) -> Option<Goods> {
        let Money { coins, gems } = self.catalog.price(item_id)?;
        Some(Goods { coins, gems, ..Goods::default() })
    }

    /// Puts goods in the wallet and the inventory, and says so in the journal.
    ///
    /// # Errors
    /// If an item is not in the catalog, or a balance would pass 10¹⁵. Nothing is added then.
    pub fn add(&mut self, cx: &mut Context<'_, Self>, goods: &Goods) -> Result<(), Reject> {
        match goods.items.keys().find(|id| self.catalog.price(id).is_none()) {
            Some(unknown) => {
                Err(Reject::precondition(format!("`{unknown:.64}` is not in the catalog")))
            }
            None => self.restore(cx, goods),
        }
    }

    /// Like [`add`](Self::add), for goods that were taken from this house. The catalog may have
    /// dropped them since.
    ///
    /// # Errors
    /// If a balance would pass 10¹⁵. Nothing is added then.
    pub fn restore(&mut self, cx: &mut Context<'_, Self>, goods: &Goods) -> Result<(), Reject> {
        self.change_all(cx, goods, 1)
    }

    /// Takes goods out of the wallet and the inventory, and says so in the journal.
    ///
    /// # Errors
    /// If the house lacks some, or they include gems while the store fails. Nothing is taken then.
    pub fn take(&mut self, cx: &mut Context<'_, Self>, goods: &Goods) -> Result<(), Reject> {
        if goods.gems > 0 {
            cx.require_persistence()?;
        }
        self.change_all(cx, goods, -1)
    }

    /// Checks everything first, since a timer that calls it has no rejection to undo half of it.
    fn change_all(&mut self, cx: &mut Cx<X>, goods: &Goods, sign: i64) -> Result<(), Reject> {
        let delta = |amount: u64| amount.min(MAX_BALANCE + 1).cast_signed() * sign;
        let items = || goods.items.iter().map(|(id, count)| (id.as_str(), delta(*count)));
        changed("coins", self.coins(), delta(goods.coins))?;
        changed("gems", self.gems(), delta(goods.gems))?;
        items().try_for_each(|(id, delta)| changed(id, self.count(id), delta).map(drop))?;
        self.change_wallet(cx, delta(goods.coins), delta(goods.gems))?;
        items()
            .filter(|(_, delta)| *delta != 0)
            .try_for_each(|(id, delta)| self.change_stack(cx, id, delta))
    }

    pub(super) fn purchase(&mut self, cx: &mut Cx<X>, item_id: &str, quantity: u64) -> Outcome {
        check_quantity(quantity)?;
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

    pub(super) fn pay(&mut self, cx: &mut Cx<X>, price: Money) -> Result<(), Reject> {
        if price.gems > 0 {
            cx.require_persistence()?;
        }
        self.change_wallet(cx, -price.coins.cast_signed(), -price.gems.cast_signed())
    }

    pub(super) fn earn(&mut self, cx: &mut Cx<X>, amount: Money) -> Result<(), Reject> {
        self.change_wallet(cx, amount.coins.cast_signed(), amount.gems.cast_signed())
    }

    fn change_wallet(&mut self, cx: &mut Cx<X>, coins: i64, gems: i64) -> Result<(), Reject> {
        let coins = book(cx, "coins", self.wallet.coins, coins)?;
        let gems = book(cx, "gems", self.wallet.gems, gems)?;
        (self.wallet.coins, self.wallet.gems) = (coins, gems);
        Ok(())
    }

    pub(super) fn stock(
        &mut self,
        cx: &mut Cx<X>,
        item_id: &str,
        count: u64,
    ) -> Result<(), Reject> {
        self.change_stack(cx, item_id, count.cast_signed())
    }

    pub(super) fn take_one(&mut self, cx: &mut Cx<X>, item_id: &str) -> Result<(), Reject> {
        self.change_stack(cx, item_id, -1)
    }

    fn change_stack(&mut self, cx: &mut Cx<X>, item_id: &str, delta: i64) -> Result<(), Reject> {
        match book(cx, &format!("item:{item_id}"), self.count(item_id), delta)? {
            0 => self.inventory.remove(item_id),
            count => self.inventory.insert(item_id, Stack { item_id: item_id.into(), count }),
        };
        Ok(())
    }
}

pub(super) fn check_quantity(quantity: u64) -> Result<(), Reject> {
    if (1..=MAX_QUANTITY).contains(&quantity) {
        return Ok(());
    }
    Err(Reject::bad_request(format!("`quantity` must be from 1 to {MAX_QUANTITY}")))
}

/// Journals a change and returns the new balance.
fn book<X: Extension>(
    cx: &mut Cx<X>,
    asset: &str,
    balance: u64,
    delta: i64,
) -> Result<u64, Reject> {
    let balance = changed(asset.trim_start_matches("item:"), balance, delta)?;
    if delta != 0 {
        cx.journal(asset, delta, balance);
    }
    Ok(balance)
}

/// Rejections name no amounts: guests get them too.
fn changed(name: &str, balance: u64, delta: i64) -> Result<u64, Reject> {
    match balance.checked_add_signed(delta) {
        None => Err(Reject::precondition(format!("not enough {name:.64}"))),
        Some(balance @ ..=MAX_BALANCE) => Ok(balance),
        Some(_) => Err(Reject::precondition(format!("the house cannot hold more {name}"))),
    }
}
