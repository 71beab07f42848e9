//! Capacity, the reconnect window and the lock.

use serde_json::{Value, json};

use super::support::{bout, code, fighter, stranger};
use crate::Code;
use crate::testing::Harness;

#[test]
fn a_held_seat_takes_a_place_until_it_lapses_and_the_owner_is_bound_too() {
    let mut room = bout();
    let (_, _, holder) = (room.join_guest(), room.join_guest(), room.new_user());
    room.hold_seat(holder, Value::Null).unwrap();
    room.advance(14_999);
    assert_eq!(code(room.join(room.owner_id())), Code::RoomFull);
    assert_eq!(code(room.hold_seat(room.owner_id(), Value::Null)), Code::RoomFull);
    room.advance(1);
    room.join_owner();
}

#[test]
fn a_dropped_player_keeps_their_place_for_the_kinds_own_window() {
    let mut room = bout();
    let [dropped, ..] = [(); 3].map(|()| room.join_guest());
    room.disconnect(&dropped);
    room.advance(1999);
    assert_eq!(fighter(&mut room, &dropped)["connection_state"], "reconnecting");
    assert_eq!(code(stranger(&mut room)), Code::RoomFull);
    room.advance(1);
    assert_eq!(fighter(&mut room, &dropped)["connection_state"], "disconnected");
    room.join_guest();
    assert_eq!(code(room.reconnect(&dropped)), Code::RoomFull);
}

#[test]
fn a_rooms_own_capacity_sends_nobody_away_and_outlasts_a_crash() {
    let mut room = bout();
    let (ann, bob) = (room.join_guest(), room.join_guest());
    room.act(&ann, "RESIZE", json!({ "capacity": 1 })).unwrap();
    room.act(&bob, "RESIZE", json!({ "capacity": 9 })).unwrap_err();
    assert_eq!((room.dismissal(&ann), room.dismissal(&bob)), (None, None));
    assert_eq!(code(stranger(&mut room)), Code::RoomFull);
    room.crash();
    room.reconnect(&bob).unwrap();
    assert_eq!(code(room.reconnect(&ann)), Code::RoomFull);
}

#[test]
fn a_lock_lets_only_those_inside_come_back_also_after_a_crash_or_restart() {
    let mut room = bout();
    let mut ann = room.join_guest();
    room.act(&ann, "LOCK", json!({})).unwrap();
    room.leave(&ann);
    let upsets: [fn(&mut Harness); 3] = [|_| (), Harness::crash, |room| room.restart_after(60_000)];
    for upset in upsets {
        upset(&mut room);
        assert_eq!(code(stranger(&mut room)), Code::RoomLocked);
        assert_eq!(code(room.join(room.owner_id())), Code::RoomLocked);
        assert_eq!(code(room.hold_seat(room.owner_id(), Value::Null)), Code::RoomLocked);
        ann = room.join(ann.user_id).unwrap();
    }
    room.act(&ann, "UNLOCK", json!({})).unwrap();
    room.crash();
    room.join_guest();
}

#[test]
fn a_dismissed_player_is_locked_out_even_by_the_step_that_locks() {
    let mut room = bout();
    let [ann, bob, cyd] = [(); 3].map(|()| room.join_guest());
    room.act(&ann, "LOCK", json!({ "without": bob.user_id })).unwrap();
    room.act(&ann, "KICK", json!({ "user_id": cyd.user_id })).unwrap();
    assert_eq!(code(room.join(cyd.user_id)), Code::RoomLocked);
    assert_eq!(code(room.join(bob.user_id)), Code::RoomLocked);
}
