mod coins;

use houseroom::Code;
use houseroom::testing::{Client, Harness};
use serde_json::{Value, json};

use super::*;
use crate::field::{FIRE_BUTTON, WALK_BUTTON};

const MATCH_MS: u32 = 60_000;
const EAST: u8 = 0;
const SOUTH: u8 = 64;
const WEST: u8 = 128;
const NORTH: u8 = 192;
/// Long enough for a bullet to cross the field.
const FLIGHT_MS: u64 = 1500;

fn create(options: Value) -> Result<Harness, Reject> {
    charging(0, options)
}

fn charging(entry_fee: u32, options: Value) -> Result<Harness, Reject> {
    let (hits_to_win, match_ms) = (10.try_into().unwrap(), MATCH_MS.try_into().unwrap());
    Harness::with_options(
        move || Arena::new(Rules { hits_to_win, match_ms, reload_ms: 400, entry_fee }),
        options,
    )
}

fn join(room: &mut Harness, team: &str) -> Result<Client, Reject> {
    let user_id = room.new_user();
    room.join_with(user_id, json!({ "team": team }))
}

/// A match that has started, with a red and a blue player who face each other.
fn duel(options: Value) -> (Harness, Client, Client) {
    let mut room = create(options).unwrap();
    let (red, blue) = (room.join_owner(), room.join_guest());
    room.act(&blue, "START", json!({})).unwrap();
    (room, red, blue)
}

fn hold(room: &mut Harness, player: &Client, buttons: u8, angle: u8, ms: u64) {
    room.act(player, "INPUT", json!([buttons, angle, angle])).unwrap();
    room.advance(ms);
    room.act(player, "INPUT", json!([0, angle, angle])).unwrap();
}

fn shoot(room: &mut Harness, player: &Client, aim: u8) {
    hold(room, player, FIRE_BUTTON, aim, 100);
    room.advance(FLIGHT_MS);
}

fn entry(room: &mut Harness, table: &str, player: &Client) -> Value {
    room.full_state()[table][player.user_id.to_string()].take()
}

fn position(room: &mut Harness, player: &Client) -> [f64; 2] {
    let at = entry(room, "fighters", player)["at"].take();
    ["x", "y"].map(|axis| at[axis].as_f64().unwrap().round())
}

fn count(room: &mut Harness, table: &str) -> usize {
    room.full_state()[table].as_object().unwrap().len()
}

fn ended(reason: &str) -> Option<Reject> {
    Some(Reject::new(Code::RoomEnded, reason))
}

#[test]
fn options_choose_the_map_and_the_goal_for_good() {
    let game = create(json!({})).unwrap().full_state()["game"].take();
    assert_eq!((&game["map"], &game["hits_to_win"]), (&json!("pillars"), &json!(10)));

    let mut room = create(json!({ "map": "bunkers", "hits_to_win": 3 })).unwrap();
    room.crash();
    let game = room.full_state()["game"].take();
    assert_eq!((&game["map"], &game["hits_to_win"]), (&json!("bunkers"), &json!(3)));
}

#[test]
fn a_bad_option_is_refused_by_name() {
    let mut room = create(json!({})).unwrap();
    for (refusal, words) in [
        (create(json!({ "map": "moon" })).err(), ["map", "bunkers"]),
        (create(json!({ "hits_to_win": 0 })).err(), ["hits_to_win", "nonzero"]),
        (join(&mut room, "green").err(), ["team", "blue"]),
    ] {
        let Reject { code, message, .. } = refusal.unwrap();
        assert_eq!(code, Code::BadRequest);
        assert!(words.iter().all(|word| message.contains(word)), "{message}");
    }
}

#[test]
fn teams_are_chosen_or_balanced_and_hold_three_each() {
    let mut room = create(json!({})).unwrap();
    let blues = [(); 3].map(|()| join(&mut room, "blue").unwrap());
    assert_eq!(join(&mut room, "blue").unwrap_err(), Reject::precondition("the blue team is full"));
    for _ in 0..3 {
        let player = room.join_guest();
        assert_eq!(entry(&mut room, "seats", &player)["team"], "red");
    }
    assert_eq!(room.join(room.owner_id()).unwrap_err().code, Code::RoomFull);

    let vacated = position(&mut room, &blues[1]);
    room.leave(&blues[1]);
    let owner = room.join_owner();
    assert_eq!(position(&mut room, &owner), vacated);
}

#[test]
fn a_match_starts_once_and_only_with_both_teams() {
    let mut room = create(json!({})).unwrap();
    let red = room.join_owner();
    let start = |room: &mut Harness| room.act(&red, "START", json!({})).map_err(|it| it.message);
    assert_eq!(start(&mut room).unwrap_err(), "each team needs a player");
    room.join_guest();
    hold(&mut room, &red, WALK_BUTTON | FIRE_BUTTON, EAST, 1000);
    assert_eq!((position(&mut room, &red), count(&mut room, "bullets")), ([230.0, 225.0], 0));

    start(&mut room).unwrap();
    assert_eq!(position(&mut room, &red), [50.0, 225.0]);
    assert_eq!(start(&mut room).unwrap_err(), "the match has started already");
}

#[test]
fn the_lock_keeps_strangers_out_and_lets_players_back_to_their_team() {
    let (mut room, _, blue) = duel(json!({}));
    assert_eq!(join(&mut room, "red").unwrap_err().code, Code::RoomLocked);
    room.leave(&blue);
    room.crash();
    assert_eq!(join(&mut room, "red").unwrap_err().code, Code::RoomLocked);
    room.join_with(blue.user_id, json!({ "team": "red" })).unwrap();
    assert_eq!(entry(&mut room, "seats", &blue)["team"], "blue");
}

#[test]
fn walls_and_edges_stop_fighters_and_bullets() {
    let (mut room, red, blue) = duel(json!({ "map": "bunkers" }));
    shoot(&mut room, &red, EAST);
    shoot(&mut room, &red, WEST);
    assert_eq!(count(&mut room, "bullets"), 0);
    assert_eq!(entry(&mut room, "seats", &red)["hits"], 0);

    hold(&mut room, &red, WALK_BUTTON, EAST, 3000);
    hold(&mut room, &blue, WALK_BUTTON, SOUTH, 3000);
    assert_eq!(position(&mut room, &red), [110.0, 225.0]);
    assert_eq!(position(&mut room, &blue), [750.0, 435.0]);
}

#[test]
fn sending_more_input_fires_no_faster() {
    let (mut room, red, _) = duel(json!({}));
    for _ in 0..20 {
        hold(&mut room, &red, FIRE_BUTTON, EAST, 50);
    }
    assert_eq!(count(&mut room, "bullets"), 3);
}

#[test]
fn a_hit_scores_and_sends_an_opponent_home_but_spares_a_teammate() {
    let mut room = create(json!({})).unwrap();
    let [red, blue, mate] = ["red", "blue", "red"].map(|team| join(&mut room, team).unwrap());
    room.act(&red, "START", json!({})).unwrap();
    shoot(&mut room, &mate, SOUTH);
    assert_eq!(entry(&mut room, "seats", &mate)["hits"], 0);

    hold(&mut room, &blue, WALK_BUTTON, WEST, 1000);
    shoot(&mut room, &red, EAST);
    assert_eq!(entry(&mut room, "seats", &red)["hits"], 1);
    assert_eq!(position(&mut room, &blue), [750.0, 225.0]);
}

#[test]
fn a_fighter_stands_still_once_its_player_is_gone() {
    for go in [Harness::disconnect, Harness::leave] {
        let (mut room, red, _) = duel(json!({}));
        room.act(&red, "INPUT", json!([WALK_BUTTON, EAST, EAST])).unwrap();
        go(&mut room, &red);
        room.advance(1000);
        assert_eq!(position(&mut room, &red), [50.0, 225.0]);
    }
}

#[test]
fn the_last_hit_ends_the_room_even_across_a_restart() {
    let (mut room, red, blue) = duel(json!({ "hits_to_win": 2 }));
    shoot(&mut room, &blue, WEST);
    room.restart_after(1000);
    let [red, blue] = [red, blue].map(|player| room.join(player.user_id).unwrap());
    shoot(&mut room, &red, EAST);
    assert!(!room.is_gone());

    shoot(&mut room, &blue, WEST);
    assert_eq!([room.dismissal(&red), room.dismissal(&blue)], [(); 2].map(|()| ended("blue won")));
    assert!(room.is_gone());
}

#[test]
fn when_time_is_up_the_leader_wins_or_it_is_a_draw() {
    for (shots, reason) in [(0, "a draw"), (1, "red won")] {
        let (mut room, red, _) = duel(json!({}));
        (0..shots).for_each(|_| shoot(&mut room, &red, EAST));
        room.restart_after(u64::from(MATCH_MS) - 5000);
        let red = room.join(red.user_id).unwrap();
        assert_eq!(room.dismissal(&red), None);
        room.advance(5000);
        assert_eq!(room.dismissal(&red), ended(reason));
    }
}

#[test]
fn a_restart_frees_the_seats_of_those_who_do_not_come_back_before_the_start() {
    let mut room = create(json!({})).unwrap();
    let [back, gone] = ["blue", "red"].map(|team| join(&mut room, team).unwrap());
    room.restart_after(1000);
    room.join(back.user_id).unwrap();
    assert_eq!(count(&mut room, "seats"), 2);
    room.advance(COME_BACK_MS);
    assert_eq!(entry(&mut room, "seats", &back)["team"], "blue");
    assert!(entry(&mut room, "fighters", &gone).is_null());
}

#[test]
fn an_unused_room_expires() {
    let mut room = create(json!({})).unwrap();
    room.restart_after(EXPIRE_MS + 1);
    assert!(room.is_gone());
}
