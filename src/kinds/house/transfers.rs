//! What passes between a house and other rooms: gifts, payments and charges.

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::economy::check_quantity;
use super::{Cx, Extension, Goods, House, Outcome};
use crate::{Address, Message, Reject, Reply, RoomKind, Sender, Setup, Uuid};

/// Adds goods to a house. It returns if the house cannot hold them, or its catalog lacks an item.
///
/// Send it to [`house::of`](of) that user.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Credit {
    /// The house's owner.
    pub user_id: Uuid,
    /// What they get.
    pub goods: Goods,
    /// Yours, to tell payments apart. The house passes it on from a `Debit` to its `Debited`.
    #[serde(default)]
    pub reference: String,
}

/// Takes goods from a house, which replies with [`Debited`]. It returns if the house lacks them.
///
/// The house does not ask its owner, so send it only once they have agreed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Debit {
    /// The house's owner.
    pub user_id: Uuid,
    /// What they pay.
    pub goods: Goods,
    /// Yours, to tell payments apart. The house passes it on from a `Debit` to its `Debited`.
    #[serde(default)]
    pub reference: String,
}

/// Carries the goods that a [`Debit`] took. If it is rejected, or its receiver is gone, they go
/// back to the house.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Debited {
    /// The house's owner.
    pub user_id: Uuid,
    /// What they paid.
    pub goods: Goods,
    /// Yours, to tell payments apart. The house passes it on from a `Debit` to its `Debited`.
    #[serde(default)]
    pub reference: String,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Gift {
    to_user_id: Uuid,
    item_id: String,
    quantity: u64,
}

macro_rules! constructors {
    ($($name:ident),*) => {$(
        impl $name {
            /// One without a reference.
            pub fn new(user_id: Uuid, goods: Goods) -> Self {
                Self { user_id, goods, reference: String::new() }
            }

            /// Sets its reference.
            #[must_use]
            pub fn with_reference(self, reference: impl Into<String>) -> Self {
                Self { reference: reference.into(), ..self }
            }
        }
    )*};
}

constructors!(Credit, Debit, Debited);

/// The address of a user's house.
pub fn of(user_id: Uuid) -> Address {
    Address::of_user(<House>::NAME, user_id)
}

impl Message for Credit {
    const NAME: &'static str = "CREDIT";
}

impl Message for Debit {
    const NAME: &'static str = "DEBIT";
}

impl Message for Debited {
    const NAME: &'static str = "DEBITED";
}

impl Message for Gift {
    const NAME: &'static str = "GIFT";
}

impl<X: Extension> House<X> {
    pub(super) fn transfers() -> Setup<Self> {
        Setup::new()
            .on_message(Self::credit)
            .on_message(Self::debit)
            .on_returned(|house, cx, Debited { goods, .. }, _| house.restore(cx, &goods))
            .on_message(Self::take_gift)
            .on_returned(Self::take_gift_back)
    }

    fn credit(&mut self, cx: &mut Cx<X>, _: &Sender, credit: Credit) -> Result<(), Reject> {
        check_owner(cx, credit.user_id)?;
        self.add(cx, &credit.goods)
    }

    fn debit(
        &mut self,
        cx: &mut Cx<X>,
        sender: &Sender,
        Debit { user_id, goods, reference }: Debit,
    ) -> Result<(), Reject> {
        check_owner(cx, user_id)?;
        self.take(cx, &goods)?;
        cx.send(sender, Debited { user_id, goods, reference });
        Ok(())
    }

    pub(super) fn give(
        &mut self,
        cx: &mut Cx<X>,
        to_user_id: Uuid,
        item_id: &str,
        quantity: u64,
    ) -> Outcome {
        if !self.catalog.house.gifts {
            return Err(Reject::denied("this game's catalog does not allow gifts"));
        }
        if to_user_id == cx.owner_id() {
            return Err(Reject::bad_request("`to_user_id` must be someone else"));
        }
        check_quantity(quantity)?;
        self.take(cx, &Goods::item(item_id, quantity))?;
        let gift = Gift { to_user_id, item_id: item_id.into(), quantity };
        cx.send(of(to_user_id), gift);
        // A visitor is not at home to get the event `gift`.
        let event =
            json!({ "from_user_id": cx.owner_id(), "item_id": item_id, "quantity": quantity });
        cx.emit_to(to_user_id, "gift_sent", event);
        Ok(Reply::NONE)
    }

    fn take_gift(&mut self, cx: &mut Cx<X>, sender: &Sender, gift: Gift) -> Result<(), Reject> {
        let (from_user_id, Gift { item_id, quantity, .. }) = (sender.owner_id, gift);
        if self.has_banned(from_user_id) {
            return Err(Reject::denied("you are banned from that house"));
        }
        self.add(cx, &Goods::item(&item_id, quantity))?;
        let event =
            json!({ "from_user_id": from_user_id, "item_id": item_id, "quantity": quantity });
        cx.emit_to(cx.owner_id(), "gift", event);
        Ok(())
    }

    fn take_gift_back(&mut self, cx: &mut Cx<X>, gift: Gift, why: Reject) -> Result<(), Reject> {
        let Gift { to_user_id, item_id, quantity } = gift;
        self.restore(cx, &Goods::item(&item_id, quantity))?;
        let event = json!({ "to_user_id": to_user_id, "item_id": item_id, "quantity": quantity, "reason": why.message });
        cx.emit_to(cx.owner_id(), "gift_returned", event);
        Ok(())
    }
}

fn check_owner<X: Extension>(cx: &Cx<X>, user_id: Uuid) -> Result<(), Reject> {
    if user_id == cx.owner_id() {
        Ok(())
    } else {
        Err(Reject::bad_request("this is another user's house"))
    }
}
