#![allow(warnings, clippy::all)] // The rest is as released, whatever later lints say.
//! High Card, a turn-based game for two to four players. Each is dealt three cards that only they
//! see. They take turns to play one; the highest wins the trick, and most tricks win the game.
//!
//!     cargo run --example cards

use houseroom::{
    Actor, Collections, Context, Permit, Reject, Reply, RoomKind, Server, Single, Table, Uuid,
};
use serde_json::json;

const HAND_SIZE: usize = 3;
const MAX_PLAYERS: usize = 4;
const TURN_MS: u64 = 30_000;

houseroom::choice! {
    #[derive(Default)]
    enum Phase { #[default] Lobby = "lobby", Playing = "playing", Over = "over" }
}

houseroom::record! {
    #[derive(Default)]
    struct Game {
        phase: Phase,
        order: Vec<Uuid>,
        turn: Option<Turn>,
        winner: Option<Uuid>,
    }

    struct Turn { user_id: Uuid, ends_at_ms: u64 }

    struct Seat { user_id: Uuid, tricks: u32, played: Option<u8> }

    struct Hand { holder: Uuid, cards: Vec<u8> }
}

struct Cards {
    game: Single<Game>,
    seats: Table<Seat>,
    hands: Table<Hand>,
}

#[derive(serde::Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
enum Action {
    Sit,
    Deal,
    Play { card: u8 },
}

impl RoomKind for Cards {
    const NAME: &'static str = "cards";
    const POLICY: &'static [Permit<Self>] = &[
        Permit::anyone("SIT").debounced(),
        Permit::owner("DEAL").critical(),
        Permit::when("PLAY", Cards::has_the_turn).critical(),
    ];

    type Action = Action;
    type Presence = ();
    type Timer = ();

    fn collections(&mut self) -> Collections<'_> {
        Collections::new().single(&mut self.game).table(&mut self.seats).table(&mut self.hands)
    }

    fn act(&mut self, cx: &mut Context<Self>, by: &Actor, action: Action) -> Result<Reply, Reject> {
        match action {
            Action::Sit => self.sit(by.user_id)?,
            Action::Deal => self.deal(cx)?,
            Action::Play { card } => self.play(cx, by.user_id, card)?,
        }
        Ok(Reply::NONE)
    }

    /// Timers are not stored, so the turn's is set again from what is.
    fn open(&mut self, cx: &mut Context<Self>) {
        if let Some(turn) = &self.game.turn {
            cx.set_timer((), turn.ends_at_ms);
        }
    }

    /// Whoever runs out of time plays their lowest card.
    fn timer(&mut self, cx: &mut Context<Self>, (): ()) {
        let Some(Turn { user_id, .. }) = self.game.turn else { return };
        let hand = self.hands.get(&user_id.to_string()).expect("every player was dealt a hand");
        self.play(cx, user_id, hand.cards[0]).expect("the card is in their hand");
    }
}

impl Cards {
    fn new() -> Self {
        Self {
            game: Single::new("game", Game::default()).stored(),
            seats: Table::new("seats.by_user_id").stored(),
            hands: Table::new("hands.by_user_id").stored().private_to(|hand| hand.holder),
        }
    }

    fn has_the_turn(&self, actor: &Actor) -> bool {
        self.game.turn.as_ref().is_some_and(|turn| turn.user_id == actor.user_id)
    }

    fn sit(&mut self, user_id: Uuid) -> Result<(), Reject> {
        let order = &self.game.order;
        if self.game.phase != Phase::Lobby || order.len() == MAX_PLAYERS || order.contains(&user_id)
        {
            return Err(Reject::precondition("you cannot sit down now"));
        }
        self.game.order.push(user_id);
        self.seats.insert(&user_id.to_string(), Seat { user_id, tricks: 0, played: None });
        Ok(())
    }

    fn deal(&mut self, cx: &mut Context<Self>) -> Result<(), Reject> {
        if self.game.phase != Phase::Lobby || self.seats.len() < 2 {
            return Err(Reject::precondition("dealing takes two players in the lobby"));
        }
        let mut deck: Vec<u8> = (1..=52).collect();
        for &holder in &self.game.order {
            let draw = |_| deck.swap_remove(cx.random_below(deck.len() as u64) as usize);
            let mut cards: Vec<u8> = (0..HAND_SIZE).map(draw).collect();
            cards.sort_unstable();
            self.hands.insert(&holder.to_string(), Hand { holder, cards });
        }
        self.game.phase = Phase::Playing;
        self.give_turn(cx, self.game.order[0]);
        Ok(())
    }

    fn play(&mut self, cx: &mut Context<Self>, user_id: Uuid, card: u8) -> Result<(), Reject> {
        let key = user_id.to_string();
        let cards = &mut self.hands.get_mut(&key).expect("every player was dealt a hand").cards;
        let held = cards.iter().position(|held| *held == card);
        cards.remove(held.ok_or_else(|| Reject::precondition("you do not hold that card"))?);
        self.seats.get_mut(&key).expect("every player has a seat").played = Some(card);

        match self.game.order.iter().skip_while(|id| **id != user_id).nth(1) {
            Some(&next) => self.give_turn(cx, next),
            None => self.end_trick(cx),
        }
        Ok(())
    }

    fn end_trick(&mut self, cx: &mut Context<Self>) {
        let taker = self.seats.values().max_by_key(|seat| seat.played).map(|seat| seat.user_id);
        cx.emit("trick", json!({ "taken_by": taker }));
        for user_id in &self.game.order {
            let seat = self.seats.get_mut(&user_id.to_string()).expect("every player has a seat");
            seat.tricks += u32::from(taker == Some(*user_id));
            seat.played = None;
        }
        if self.hands.values().any(|hand| !hand.cards.is_empty()) {
            return self.give_turn(cx, self.game.order[0]);
        }
        let winner = self.seats.values().max_by_key(|seat| seat.tricks).map(|seat| seat.user_id);
        (self.game.phase, self.game.turn, self.game.winner) = (Phase::Over, None, winner);
    }

    fn give_turn(&mut self, cx: &mut Context<Self>, user_id: Uuid) {
        let ends_at_ms = cx.now_ms() + TURN_MS;
        self.game.turn = Some(Turn { user_id, ends_at_ms });
        cx.set_timer((), ends_at_ms);
    }
}

fn main() -> std::process::ExitCode {
    Server::new().kind(Cards::new).run()
}

#[test]
fn a_player_who_runs_out_of_time_plays_their_lowest_card_even_across_a_restart()
-> Result<(), Reject> {
    let mut room = houseroom::testing::Harness::new(Cards::new);
    let (ann, bob) = (room.join_owner(), room.join_guest());
    room.act(&ann, "SIT", json!({}))?;
    room.act(&bob, "SIT", json!({}))?;
    room.act(&ann, "DEAL", json!({}))?;
    let key = ann.user_id.to_string();
    let lowest = room.state(&ann)["hands"]["by_user_id"][&key]["cards"][0].clone();

    room.restart_after(TURN_MS - 1);
    let bob = room.join(bob.user_id)?;
    assert!(room.state(&bob)["seats"]["by_user_id"][&key]["played"].is_null());
    room.advance(1);
    assert!(lowest.is_u64());
    assert_eq!(room.state(&bob)["seats"]["by_user_id"][&key]["played"], lowest);
    Ok(())
}
