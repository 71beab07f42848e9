//! The bounds on a room's jobs and messages, and what keeps a room loaded.

use super::desk::Do::{self, Count, Meter, Send, SetTimer, Start, Stay};
use super::desk::{EXPIRY_MS, LIMIT, Office, durable, plain};
use super::support::{code, stranger};
use crate::Code;

fn jobs(count: usize) -> Vec<Do> {
    vec![Start(plain("job")); count]
}

fn messages(count: usize) -> Vec<Do> {
    vec![Send("memo".into()); count]
}

#[test]
fn a_room_at_its_limit_of_jobs_rejects_only_the_steps_that_start_more() {
    let mut office = Office::new();
    office.act(&jobs(LIMIT)).unwrap();
    assert_eq!(code(office.act(&jobs(1))), Code::RateLimited);
    office.act(&[Count, Send("memo".into())]).unwrap();
    office.finish("job", Ok(1));
    office.act(&jobs(1)).unwrap();
}

#[test]
fn the_limit_of_messages_outlasts_a_crash_and_lifts_when_they_are_delivered() {
    let mut office = Office::new();
    office.act(&messages(LIMIT)).unwrap();
    assert_eq!(code(office.act(&messages(1))), Code::RateLimited);
    office.crash();
    assert_eq!(code(office.act(&messages(1))), Code::RateLimited);
    // Nobody tells a sender of deliveries.
    office.room.store.outbox.clear();
    office.room.advance(100);
    office.act(&messages(1)).unwrap();
}

#[test]
fn a_result_may_go_past_the_limit_but_no_step_past_ten_times_it() {
    let mut office = Office::new();
    assert_eq!(code(office.act(&messages(10 * LIMIT + 1))), Code::RateLimited);
    office.start(durable("modest").then(&messages(1)));
    office.start(durable("runaway").then(&messages(9 * LIMIT)));
    office.act(&messages(LIMIT)).unwrap();
    office.finish("modest", Ok(1));
    office.finish("runaway", Ok(1));
    assert_eq!((office.log(), office.sent().len()), (vec!["modest=1".into()], LIMIT + 1));
}

#[test]
fn a_swamped_room_holds_its_ticks_timers_and_joins_until_the_pile_shrinks() {
    for pile in [jobs(2 * LIMIT), messages(2 * LIMIT)] {
        let mut office = Office::new();
        office.act(&[&pile[..], &[SetTimer(100)]].concat()).unwrap();
        office.room.advance(1000);
        assert_eq!([office.get("/pulse/ticks"), office.get("/pulse/timers")], [0, 0]);
        assert_eq!(code(stranger(&mut office.room)), Code::RateLimited);

        if office.sent().is_empty() {
            office.finish("job", Ok(1));
        }
        office.room.advance(500);
        assert_eq!([office.get("/pulse/ticks"), office.get("/pulse/timers")], [5, 1]);
        office.room.join_guest();
    }
}

#[test]
fn ticks_that_write_the_journal_wait_out_a_long_outage() {
    let mut office = Office::new();
    let lines = 4 * office.room.config.unsaved_actions as u64;
    office.act(&[Meter]).unwrap();
    office.room.set_store_works(false);
    office.room.advance(3 * lines * 100);
    assert_eq!(office.get("/pulse/ticks"), lines);

    office.room.set_store_works(true);
    office.room.advance(30_000);
    assert!(office.get("/pulse/ticks").as_u64() > Some(lines));
    assert!(office.room.journal().len() as u64 > lines);
}

#[test]
fn a_room_that_asks_to_stay_loaded_does_so_after_a_crash_too() {
    let mut office = Office::new();
    let long_ms = office.room.config.unload_grace_ms + EXPIRY_MS;
    office.act(&[Stay(true)]).unwrap();
    office.room.crash();
    office.room.advance(long_ms);
    assert!(office.room.store.has_work && !office.room.room.is_finished());

    office.client = office.room.join_owner();
    office.act(&[Stay(false)]).unwrap();
    office.room.leave(&office.client);
    office.room.advance(long_ms);
    assert!(!office.room.store.has_work && office.room.room.is_finished());
}

#[test]
fn a_room_with_work_does_not_expire() {
    for (step, expires) in [(Count, true), (Stay(true), false), (Start(durable("a")), false)] {
        let mut office = Office::new();
        office.act(&[step]).unwrap();
        office.room.restart_after(EXPIRY_MS + 1);
        assert_eq!(office.room.is_gone(), expires);
    }
}
