//! Fees, prizes and the leaderboard. Each test plays the other rooms.

use houseroom::house::{Credit, Debited, Goods};
use houseroom::{Address, Sender};

use super::*;
use crate::cashier::{Cashier, Payment, RETRY_MS};
use crate::leaderboard::{Leaderboard, MAX_KEPT, Outcome, Top};

const FEE: u64 = 25;

fn for_coins() -> Harness {
    charging(FEE as u32, json!({ "hits_to_win": 2 })).unwrap()
}

fn from(kind: &str) -> Sender {
    Sender::new(Uuid::from_u128(7), kind, Uuid::from_u128(8))
}

/// Takes the one `Debit` that the room has sent.
fn debit(room: &mut Harness) -> Debit {
    let [(to, debit)] = room.sent::<Debit>().try_into().unwrap();
    assert_eq!((to, &debit.goods), (Address::of_user("house", debit.user_id), &Goods::coins(FEE)));
    debit
}

fn answer(room: &mut Harness, Debit { user_id, goods, .. }: Debit) -> Result<(), Reject> {
    room.deliver(&from("house"), Debited::new(user_id, goods))
}

fn pay_in(room: &mut Harness, team: &str) -> Client {
    let player = join(room, team).unwrap();
    let debit = debit(room);
    answer(room, debit).unwrap();
    player
}

fn paid_match<const N: usize>(teams: [&str; N]) -> (Harness, [Client; N]) {
    let mut room = for_coins();
    let players = teams.map(|team| pay_in(&mut room, team));
    room.act(&players[0], "START", json!({})).unwrap();
    (room, players)
}

/// What the room has paid to each since the last call. Nobody else may have been paid.
fn paid_to<const N: usize>(room: &mut Harness, players: [&Client; N]) -> [u64; N] {
    let mut coins = [0; N];
    for (_, payment) in room.sent::<Payment>() {
        coins[players.iter().position(|it| it.user_id == payment.user_id).unwrap()] +=
            payment.coins;
    }
    coins
}

fn pot(room: &mut Harness) -> Value {
    room.full_state()["pot"]["coins"].take()
}

#[test]
fn a_match_starts_only_once_every_fee_has_arrived() {
    let mut room = for_coins();
    let red = pay_in(&mut room, "red");
    join(&mut room, "blue").unwrap();
    let refusal = room.act(&red, "START", json!({})).unwrap_err();
    assert_eq!(refusal.message, "an entry fee is still on its way");
    let debit = debit(&mut room);
    answer(&mut room, debit).unwrap();
    room.act(&red, "START", json!({})).unwrap();
    assert_eq!(pot(&mut room), 2 * FEE);
}

#[test]
fn a_free_match_charges_and_pays_nobody() {
    let (mut room, red, _) = duel(json!({ "hits_to_win": 1 }));
    shoot(&mut room, &red, EAST);
    assert_eq!((room.sent::<Debit>().len(), paid_to(&mut room, [])), (0, []));
    assert_eq!(room.sent::<Outcome>().len(), 2);
}

#[test]
fn a_player_who_cannot_pay_is_sent_away_with_the_cause() {
    let mut room = for_coins();
    let player = room.join_guest();
    let debit = debit(&mut room);
    room.return_message(debit, Reject::precondition("not enough coins")).unwrap();
    let reason = Reject::denied("the entry fee was not paid: not enough coins");
    assert_eq!(room.dismissal(&player), Some(reason));
    assert_eq!((count(&mut room, "seats"), paid_to(&mut room, [])), (0, []));
}

#[test]
fn a_fee_that_fails_while_its_player_is_away_is_asked_for_again() {
    let mut room = for_coins();
    let player = room.join_guest();
    let first = debit(&mut room);
    room.crash();
    room.return_message(first.clone(), Reject::precondition("not enough coins")).unwrap();
    room.join(player.user_id).unwrap();
    assert_eq!(debit(&mut room), first);
}

#[test]
fn leaving_before_the_start_refunds_the_fee() {
    let mut room = for_coins();
    let [leaver, stayer] = ["red", "blue"].map(|team| pay_in(&mut room, team));
    room.leave(&leaver);
    room.crash();
    assert_eq!(paid_to(&mut room, [&leaver, &stayer]), [FEE, 0]);
    assert_eq!(pot(&mut room), FEE);
}

#[test]
fn a_fee_that_arrives_after_its_player_left_goes_back() {
    let mut room = for_coins();
    let player = room.join_guest();
    let debit = debit(&mut room);
    room.leave(&player);
    assert!(answer(&mut room, debit).is_err());
    assert_eq!((pot(&mut room), paid_to(&mut room, [])), (json!(0), []));
}

#[test]
fn someone_who_leaves_and_joins_while_the_fee_is_on_its_way_pays_once() {
    let mut room = for_coins();
    let mut player = room.join_guest();
    let [first, second, third] = [(); 3].map(|()| {
        let debit = debit(&mut room);
        room.leave(&player);
        player = room.join(player.user_id).unwrap();
        debit
    });
    answer(&mut room, first).unwrap();
    assert!(answer(&mut room, second).is_err());
    room.return_message(third, Reject::precondition("not enough coins")).unwrap();
    assert_eq!((pot(&mut room), room.dismissal(&player)), (json!(FEE), None));
}

#[test]
fn a_reserved_place_costs_nothing_and_is_no_way_into_a_running_match() {
    let mut room = for_coins();
    let [red, _] = ["red", "blue"].map(|team| pay_in(&mut room, team));
    let late = room.new_user();
    room.hold_seat(late, json!({})).unwrap();
    room.act(&red, "START", json!({})).unwrap();
    assert!(room.join(late).is_err());
    assert_eq!((count(&mut room, "seats"), room.sent::<Debit>().len()), (2, 0));
}

#[test]
fn the_winners_share_the_pot_and_the_best_shot_gets_the_odd_coin() {
    let (mut room, [red, mate, blue]) = paid_match(["red", "red", "blue"]);
    hold(&mut room, &blue, WALK_BUTTON, NORTH, 750);
    shoot(&mut room, &mate, EAST);
    hold(&mut room, &blue, WALK_BUTTON, NORTH, 750);
    shoot(&mut room, &mate, EAST);
    assert!(room.is_gone());
    assert_eq!(paid_to(&mut room, [&red, &mate, &blue]), [37, 38, 0]);
    let outcomes = room.sent::<Outcome>();
    let of = |player: &Client| {
        let (_, it) = outcomes.iter().find(|(_, it)| it.user_id == player.user_id).unwrap();
        (it.has_won, it.prize)
    };
    assert_eq!([&red, &mate, &blue].map(of), [(true, 37), (true, 38), (false, 0)]);
}

#[test]
fn a_draw_gives_each_their_fee_back() {
    let (mut room, [red, mate, blue]) = paid_match(["red", "red", "blue"]);
    room.advance(MATCH_MS.into());
    assert_eq!(paid_to(&mut room, [&red, &mate, &blue]), [FEE; 3]);
    assert_eq!(Vec::from_iter(room.sent::<Outcome>().iter().map(|it| it.1.has_won)), [false; 3]);
}

#[test]
fn a_match_that_everybody_has_left_pays_when_its_time_is_up() {
    let (mut room, [red, blue]) = paid_match(["red", "blue"]);
    shoot(&mut room, &blue, WEST);
    room.leave(&red);
    room.leave(&blue);
    assert_eq!(paid_to(&mut room, []), [0; 0]);
    room.advance(MATCH_MS.into());
    assert_eq!(paid_to(&mut room, [&red, &blue]), [0, 2 * FEE]);
}

#[test]
fn a_crash_before_the_start_refunds_those_who_do_not_come_back() {
    let mut room = for_coins();
    let [back, gone] = ["red", "blue"].map(|team| pay_in(&mut room, team));
    room.crash();
    room.join(back.user_id).unwrap();
    room.advance(COME_BACK_MS);
    assert_eq!(paid_to(&mut room, [&back, &gone]), [0, FEE]);
    assert_eq!((pot(&mut room), room.sent::<Debit>().len()), (json!(FEE), 0));
}

#[test]
fn a_payout_that_a_crash_undid_is_made_once_afterwards() {
    let (mut room, [red, blue]) = paid_match(["red", "blue"]);
    room.set_store_works(false);
    room.advance(MATCH_MS.into());
    assert_eq!(paid_to(&mut room, []), [0; 0]);
    room.set_store_works(true);
    room.crash();
    room.advance(1000);
    assert_eq!(paid_to(&mut room, [&red, &blue]), [FEE; 2]);
}

#[test]
fn the_cashier_keeps_what_a_house_refuses_and_tries_again() {
    let mut room = Harness::new(Cashier::new);
    let user_id = room.new_user();
    let credit = |coins| Credit::new(user_id, Goods::coins(coins));
    let to_house = |coins| [(Address::of_user("house", user_id), credit(coins))];
    let refuse = |room: &mut Harness, coins| {
        room.return_message(credit(coins), Reject::precondition("the house is full")).unwrap();
        assert_eq!(room.sent::<Credit>(), []);
    };
    room.deliver(&from("arena"), Payment { user_id, coins: 50 }).unwrap();
    assert_eq!(room.sent::<Credit>(), to_house(50));

    refuse(&mut room, 50);
    room.advance(RETRY_MS);
    assert_eq!(room.sent::<Credit>(), to_house(50));
    refuse(&mut room, 50);
    room.deliver(&from("arena"), Payment { user_id, coins: 7 }).unwrap();
    assert_eq!(room.sent::<Credit>(), to_house(57));
    refuse(&mut room, 57);
    room.crash();
    room.advance(0);
    assert_eq!(room.sent::<Credit>(), to_house(57));
}

fn report(room: &mut Harness, number: usize, has_won: bool, prize: u64) {
    let (user_id, name) = (Uuid::from_u128(number as u128), number.to_string());
    room.deliver(&from("arena"), Outcome { user_id, name, has_won, prize }).unwrap();
    room.advance(1);
}

#[test]
fn the_leaderboard_ranks_by_wins_and_then_by_coins_won() {
    let mut room = Harness::new(Leaderboard::new);
    for (number, has_won, prize) in
        [(1, false, 25), (2, true, 40), (3, true, 50), (4, true, 1), (4, true, 2), (4, false, 0)]
    {
        report(&mut room, number, has_won, prize);
    }
    room.crash();
    let row = |it: Value| json!([it["name"], it["wins"], it["matches"], it["coins_won"]]);
    let rows = Value::from_iter(room.ask(Top).unwrap().iter().map(|it| row(json!(it))));
    assert_eq!(rows, json!([["4", 2, 3, 3], ["3", 1, 1, 50], ["2", 1, 1, 40], ["1", 0, 1, 0]]));
}

#[test]
fn a_full_leaderboard_forgets_the_stalest_player_who_is_not_shown() {
    let mut room = Harness::new(Leaderboard::new);
    (0..=MAX_KEPT).for_each(|number| report(&mut room, number, number < 10, 0));
    let standings = room.full_state()["standings"].take();
    let is_kept = |number| !standings[Uuid::from_u128(number).to_string()].is_null();
    assert_eq!([0, 9, 10, 11, MAX_KEPT as u128].map(is_kept), [true, true, false, true, true]);
    assert_eq!(room.ask(Top).unwrap().len(), 10);
}
