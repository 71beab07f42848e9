//! Rooms that end, are temporary or expire.

use serde_json::{Value, json};

use super::support::{bout, code, overhear, post, stranger};
use crate::simulator::bout::{Award, Bout, EXPIRING, TEMPORARY};
use crate::testing::Harness;
use crate::{Code, Reject};

fn for_good() -> Value {
    json!({ "then_fail": false })
}

#[test]
fn clients_get_the_final_state_then_the_events_then_the_reason() {
    for mut room in [bout(), Harness::new(Bout::<TEMPORARY>::new)] {
        let (ann, bob) = (room.join_guest(), room.join_guest());
        post(&mut room, &ann, "END", for_good());
        let heard = overhear(&mut room, &bob, 0);
        assert_eq!(Vec::from_iter(heard.iter().map(|it| &it["t"])), ["patch", "event", "error"]);
        assert_eq!(heard[0]["changes"]["score"]["is_over"], true);
        assert_eq!(
            heard[2],
            json!({ "t": "error", "code": "ERR_ROOM_ENDED", "message": "time is up", "retry": false })
        );
    }
}

#[test]
fn an_ended_room_is_deleted_and_its_journal_stays() {
    let mut room = bout();
    let player = room.join_guest();
    room.ask(Award { points: 5 }).unwrap();
    room.act(&player, "END", json!({ "then_fail": true })).unwrap_err();
    assert!(!room.is_gone());
    room.act(&player, "END", for_good()).unwrap();
    assert_eq!(room.dismissal(&player), Some(Reject::new(Code::RoomEnded, "time is up")));
    assert!(room.is_gone() && room.store.is_deleted);
    room.crash();
    assert_eq!(code(stranger(&mut room)), Code::RoomNotFound);
    assert_eq!(room.journal().len(), 1);
}

#[test]
fn nobody_is_told_of_an_end_that_a_crash_could_still_undo() {
    let mut room = bout();
    let player = room.join_guest();
    room.set_store_works(false);
    post(&mut room, &player, "END", for_good());
    room.advance(5000);
    assert_eq!(room.dismissal(&player).unwrap().code, Code::RoomUnavailable);
    assert_eq!(code(stranger(&mut room)), Code::RoomUnavailable);
    assert!(!room.is_gone() && !room.store.is_deleted);
    room.crash();
    let player = room.join_guest();
    assert_eq!(room.state(&player)["score"]["is_over"], false);
}

#[test]
fn an_end_is_told_once_a_retry_has_committed_it() {
    let mut room = bout();
    let player = room.join_guest();
    room.set_store_works(false);
    post(&mut room, &player, "END", for_good());
    room.advance(100);
    assert_eq!((room.dismissal(&player), room.is_gone()), (None, false));
    room.set_store_works(true);
    room.advance(500);
    assert_eq!(room.dismissal(&player).unwrap().code, Code::RoomEnded);
    assert!(room.is_gone() && room.store.is_deleted);
}

#[test]
fn a_temporary_room_stores_nothing_and_goes_with_its_last_player() {
    let mut room = Harness::new(Bout::<TEMPORARY>::new);
    let (ann, bob) = (room.join_guest(), room.join_guest());
    room.act(&ann, "LOCK", json!({})).unwrap();
    room.ask(Award { points: 5 }).unwrap();
    room.leave(&ann);
    room.disconnect(&bob);
    room.advance(6999);
    assert!(!room.is_gone(), "a dropped player may still come back");
    room.advance(1);
    assert!(room.is_gone());
    assert_eq!(room.triggers, []);
    assert!(room.store.rows.is_empty());
}

#[test]
fn a_temporary_room_waits_for_its_first_player_and_for_a_held_seat() {
    let mut room = Harness::new(Bout::<TEMPORARY>::new);
    room.advance(29_999);
    assert!(!room.is_gone());
    room.advance(1);
    assert!(room.is_gone());

    let mut room = Harness::new(Bout::<TEMPORARY>::new);
    let player = room.join_guest();
    room.hold_seat(room.owner_id(), Value::Null).unwrap();
    room.leave(&player);
    room.advance(14_999);
    assert!(!room.is_gone());
    room.advance(1);
    assert!(room.is_gone());
}

#[test]
fn a_restart_ends_a_temporary_room_and_says_so() {
    let mut room = Harness::new(Bout::<TEMPORARY>::new);
    let player = room.join_guest();
    room.restart_after(0);
    assert_eq!(room.dismissal(&player).unwrap().code, Code::RoomEnded);
    assert_eq!(code(room.reconnect(&player)), Code::RoomNotFound);
}

#[test]
fn only_an_unbroken_spell_without_use_expires_a_room() {
    let mut room = Harness::new(Bout::<EXPIRING>::new);
    for _ in 0..2 {
        room.restart_after(3_600_000);
        room.join_guest();
    }
    room.restart_after(3_600_001);
    assert_eq!(code(stranger(&mut room)), Code::RoomNotFound);
}
