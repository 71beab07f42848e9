//! The tick and the patch rate.

use serde_json::{Value, json};

use super::support::{bout, overhear, post};
use crate::simulator::bout::{Bout, STORED};
use crate::testing::Harness;

fn ticks(room: &mut Harness) -> Value {
    room.full_state()["clock"]["ticks"].take()
}

/// The time and tick of each patch in two seconds, while a player sends an action every 7 ms.
fn patches_under_input(mut room: Harness) -> Vec<(u64, u64)> {
    let (player, mut patches) = (room.join_owner(), Vec::new());
    for ms in 1..=2000 {
        match ms % 70 {
            7 => post(&mut room, &player, "RESIZE", json!({ "capacity": 1 + ms / 70 % 8 })),
            _ if ms % 7 == 0 => post(&mut room, &player, "AIM", json!(ms % 251)),
            _ => {}
        }
        for patch in overhear(&mut room, &player, 1).iter().filter(|it| it["t"] == "patch") {
            patches.push((ms, patch["changes"]["clock"]["ticks"].as_u64().unwrap_or(0)));
        }
    }
    patches
}

#[test]
fn each_tick_has_one_patch_whatever_players_send() {
    let expected = Vec::from_iter((1..=60u64).map(|tick| ((tick * 1000).div_ceil(30), tick)));
    assert_eq!(patches_under_input(bout()), expected);
}

#[test]
fn a_lower_patch_rate_merges_ticks_evenly() {
    let room = Harness::new(|| Bout::<STORED>::tuned(|setup| setup.patch_rate(10)));
    assert_eq!(patches_under_input(room), Vec::from_iter((1..=20).map(|it| (it * 100, it * 3))));
}

#[test]
fn ticks_do_not_drift_though_every_wake_up_is_late() {
    let mut room = bout();
    room.join_owner();
    (0..6000).for_each(|_| [41, 59].into_iter().for_each(|ms| room.stall(ms)));
    assert_eq!(ticks(&mut room), 18_000);
    assert!((room.full_state()["clock"]["seconds"].as_f64().unwrap() - 600.0).abs() < 0.001);
}

#[test]
fn after_a_stall_four_ticks_run_and_the_rest_are_skipped() {
    let mut room = bout();
    let player = room.join_owner();
    let heard = overhear(&mut room, &player, 10_000);
    assert_eq!(heard.len(), 2, "{heard:?}");
    assert_eq!(heard[0], json!({ "t": "skipped", "count": 296 }));
    assert_eq!(heard[1]["changes"]["clock"]["ticks"], 4);
    room.advance(1000);
    assert_eq!(ticks(&mut room), 34);
}

#[test]
fn a_step_of_the_system_clock_neither_stops_ticks_nor_floods_them() {
    let mut room = bout();
    room.join_owner();
    room.set_clock(room.now_ms() - 3_600_000);
    room.advance(1000);
    assert_eq!(ticks(&mut room), 30);
    room.set_clock(room.now_ms() + 7_200_000);
    room.advance(1000);
    assert_eq!(ticks(&mut room), 64);
}

#[test]
fn an_empty_room_does_not_tick_or_catch_up() {
    let mut room = bout();
    room.advance(5000);
    let player = room.join_owner();
    room.advance(1000);
    room.leave(&player);
    room.advance(5000);
    room.join_owner();
    assert_eq!(ticks(&mut room), 30);
}
