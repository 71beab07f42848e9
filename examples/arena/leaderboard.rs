//! The room to which every match reports, and the route that reads it.

use std::cmp::Reverse;

use houseroom::http::{Request, Response};
use houseroom::{
    Actor, Address, Collections, Context, Message, Permit, Question, Reject, Reply, RoomKind,
    Sender, Setup, Table, Uuid,
};
use serde::{Deserialize, Serialize};

const ROOM_NAME: &str = "all time";
const SHOWN: usize = 10;
pub(crate) const MAX_KEPT: usize = 1000;

/// How a match went for one of its players.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Outcome {
    pub user_id: Uuid,
    pub name: String,
    pub has_won: bool,
    pub prize: u64,
}

impl Message for Outcome {
    const NAME: &'static str = "OUTCOME";
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Top;

impl Question for Top {
    const NAME: &'static str = "TOP";
    type Answer = Vec<Standing>;
}

houseroom::record! {
    #[derive(Default)]
    pub(crate) struct Standing { name: String, wins: u32, matches: u32, coins_won: u64, played_at_ms: u64 }
}

pub(crate) fn report(cx: &mut Context<impl RoomKind>, outcome: Outcome) {
    cx.send(Address::named(Leaderboard::NAME, ROOM_NAME), outcome);
}

pub(crate) async fn serve(request: Request) -> Result<Response, Reject> {
    let room_id = request.rooms().named(Leaderboard::NAME, ROOM_NAME).await?;
    Ok(Response::json(request.rooms().ask(room_id, Top).await?))
}

pub(crate) struct Leaderboard {
    /// By user ID.
    standings: Table<Standing>,
}

#[derive(Deserialize)]
pub(crate) enum NoAction {}

impl RoomKind for Leaderboard {
    const NAME: &'static str = "leaderboard";
    const POLICY: &'static [Permit<Self>] = &[];

    type Action = NoAction;
    type Presence = ();
    type Timer = ();

    fn collections(&mut self) -> Collections<'_> {
        Collections::new().table(&mut self.standings)
    }

    fn setup(&self) -> Setup<Self> {
        Setup::new().created_by_server().on_message(Self::count).on_question(Self::top)
    }

    fn admit(&self, _: Uuid) -> Result<(), Reject> {
        Err(Reject::denied("the leaderboard takes no players"))
    }

    fn act(&mut self, _: &mut Context<Self>, _: &Actor, it: NoAction) -> Result<Reply, Reject> {
        match it {}
    }
}

impl Leaderboard {
    pub(crate) fn new() -> Self {
        Self { standings: Table::new("standings").stored() }
    }

    fn count(&mut self, cx: &mut Context<Self>, _: &Sender, it: Outcome) -> Result<(), Reject> {
        let key = it.user_id.to_string();
        let mut standing = self.standings.get(&key).cloned().unwrap_or_default();
        (standing.name, standing.played_at_ms) = (it.name, cx.now_ms());
        standing.matches += 1;
        if it.has_won {
            standing.wins += 1;
            standing.coins_won += it.prize;
        }
        self.standings.insert(&key, standing);
        if self.standings.len() > MAX_KEPT {
            self.forget_one();
        }
        Ok(())
    }

    /// Of those who are not shown, it is whoever has not played for longest.
    fn forget_one(&mut self) {
        let stalest = self.ranking().into_iter().skip(SHOWN).min_by_key(|(_, it)| it.played_at_ms);
        if let Some(key) = stalest.map(|(key, _)| key.to_owned()) {
            self.standings.remove(&key);
        }
    }

    fn top(&mut self, _: &mut Context<Self>, _: Top) -> Result<Vec<Standing>, Reject> {
        Ok(self.ranking().into_iter().take(SHOWN).map(|(_, it)| it.clone()).collect())
    }

    fn ranking(&self) -> Vec<(&str, &Standing)> {
        let mut all: Vec<_> = self.standings.iter().collect();
        all.sort_by_key(|(_, it)| (Reverse((it.wins, it.coins_won)), it.played_at_ms));
        all
    }
}
