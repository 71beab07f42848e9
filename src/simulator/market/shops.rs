//! Two kinds that hold other rooms' goods for a while, and then end.

use serde::{Deserialize, Serialize};

use crate::house::{Credit, Debit, Debited, Goods};
use crate::{
    Actor, Address, Collections, Context, Job, Message, Permit, Question, Reject, Reply, RoomKind,
    Sender, Setup, Single, Table, Uuid,
};

const DEAL_MS: u64 = 4000;
const TIPS_PER_JAR: u64 = 3;

#[derive(Serialize, Deserialize)]
pub(super) struct Tip {
    pub(super) goods: Goods,
}

impl Message for Tip {
    const NAME: &'static str = "TIP";
}

/// It is worth nothing, so nobody takes it back.
#[derive(Serialize, Deserialize)]
pub(super) struct Note;

impl Message for Note {
    const NAME: &'static str = "NOTE";
}

/// Each of two users gives these goods for the other's.
#[derive(Serialize, Deserialize)]
pub(super) struct Deal(pub(super) [(Uuid, Goods); 2]);

impl Question for Deal {
    const NAME: &'static str = "DEAL";
    type Answer = ();
}

/// It keeps a stall for a while after its end.
#[derive(Serialize, Deserialize)]
struct Report;

impl Job for Report {
    const NAME: &'static str = "REPORT";
    const DURABLE: bool = true;
    const TIMEOUT_MS: u64 = 1000;
    type Output = ();
}

#[derive(Deserialize)]
pub(super) enum NoAction {}

crate::record! {
    #[derive(Default)]
    struct Terms {
        deadline_ms: Option<u64>,
        is_closed: bool,
    }
}

crate::record! {
    struct Stake {
        user_id: Uuid,
        goods: Goods,
    }
}

fn credit<K: RoomKind>(cx: &mut Context<K>, user_id: Uuid, goods: Goods) {
    cx.send(Address::of_user("house", user_id), Credit::new(user_id, goods));
}

pub(super) struct Stall {
    terms: Single<Terms>,
    stakes: Table<Stake>,
}

impl Stall {
    pub(super) fn new() -> Self {
        Self {
            terms: Single::new("terms", Terms::default()).stored(),
            stakes: Table::new("stakes").stored(),
        }
    }

    fn begin(&mut self, cx: &mut Context<Self>, Deal(sides): Deal) -> Result<(), Reject> {
        self.terms.deadline_ms = Some(cx.now_ms() + DEAL_MS);
        self.open(cx);
        cx.stay_loaded(true);
        for (user_id, goods) in sides {
            cx.send(Address::of_user("house", user_id), Debit::new(user_id, goods));
        }
        Ok(())
    }

    fn hold(&mut self, cx: &mut Context<Self>, _: &Sender, paid: Debited) -> Result<(), Reject> {
        assert!(!self.terms.is_closed, "an ended room took a message");
        let Debited { user_id, goods, .. } = paid;
        if let Some(first) = self.take_stake() {
            credit(cx, first.user_id, goods);
            credit(cx, user_id, first.goods);
            self.close(cx, "swapped");
        } else {
            self.stakes.insert("first", Stake { user_id, goods });
        }
        Ok(())
    }

    fn take_stake(&mut self) -> Option<Stake> {
        let stake = self.stakes.get("first").cloned();
        self.stakes.remove("first");
        stake
    }

    fn close(&mut self, cx: &mut Context<Self>, outcome: &str) {
        if let Some(Stake { user_id, goods }) = self.take_stake() {
            credit(cx, user_id, goods);
        }
        self.terms.is_closed = true;
        cx.journal(outcome, 1, 1);
        cx.send(Address::named(Jar::NAME, Jar::THE_NAME), Note);
        if cx.random_below(2) == 0 {
            cx.start(Report);
        }
        cx.end(outcome);
    }
}

impl RoomKind for Stall {
    const NAME: &'static str = "stall";
    const POLICY: &'static [Permit<Self>] = &[];
    type Action = NoAction;
    type Presence = ();
    type Timer = ();

    fn collections(&mut self) -> Collections<'_> {
        Collections::new().single(&mut self.terms).table(&mut self.stakes)
    }

    fn setup(&self) -> Setup<Self> {
        Setup::new().on_question(Self::begin).on_message(Self::hold).on_returned(
            |stall, cx, _: Debit, _| {
                stall.close(cx, "unpaid");
                Ok(())
            },
        )
    }

    fn open(&mut self, cx: &mut Context<Self>) {
        assert!(!self.terms.is_closed, "an ended room was opened");
        if let Some(at_ms) = self.terms.deadline_ms {
            cx.set_timer((), at_ms);
        }
    }

    fn timer(&mut self, cx: &mut Context<Self>, (): ()) {
        self.close(cx, "late");
    }

    fn act(&mut self, _: &mut Context<Self>, _: &Actor, it: NoAction) -> Result<Reply, Reject> {
        match it {}
    }
}

crate::record! {
    #[derive(Default)]
    struct Pot {
        tips: u64,
        goods: Goods,
    }
}

/// A named room. Every third tip wins what it holds, and ends it.
pub(super) struct Jar {
    pot: Single<Pot>,
}

impl Jar {
    pub(super) const THE_NAME: &str = "counter";

    pub(super) fn new() -> Self {
        Self { pot: Single::new("pot", Pot::default()).stored() }
    }

    fn take(&mut self, cx: &mut Context<Self>, sender: &Sender, tip: Tip) -> Result<(), Reject> {
        self.pot.goods.coins += tip.goods.coins;
        self.pot.tips += 1;
        if tip.goods.coins == 1 {
            return Err(Reject::precondition("that is too little"));
        }
        if self.pot.tips == TIPS_PER_JAR {
            credit(cx, sender.owner_id, std::mem::take(&mut self.pot.goods));
            cx.end("won");
        }
        Ok(())
    }
}

impl RoomKind for Jar {
    const NAME: &'static str = "jar";
    const POLICY: &'static [Permit<Self>] = &[];
    type Action = NoAction;
    type Presence = ();
    type Timer = ();

    fn collections(&mut self) -> Collections<'_> {
        Collections::new().single(&mut self.pot)
    }

    fn setup(&self) -> Setup<Self> {
        Setup::new().on_message(Self::take).on_message(|_, _, _, Note| Ok(()))
    }

    fn act(&mut self, _: &mut Context<Self>, _: &Actor, it: NoAction) -> Result<Reply, Reject> {
        match it {}
    }
}
