//! When jobs run, and which of their results count.

use serde_json::json;

use super::desk::Do::{Cancel, Count, End, Refuse, Send, Start};
use super::desk::{Office, durable, plain};
use super::support::code;
use crate::{Code, JobError};

#[test]
fn free_jobs_run_side_by_side_and_results_come_as_they_finish() {
    let mut office = Office::new();
    office.act(&[Start(plain("a")), Start(plain("b"))]).unwrap();
    office.finish("b", Ok(2));
    office.finish("a", Err(JobError::new("down")));
    assert_eq!(office.log(), ["b=2", "a Failed"]);
}

#[test]
fn the_latest_job_under_a_key_wins_and_an_outdated_result_is_dropped() {
    let mut office = Office::new();
    office.start(plain("old").latest("move"));
    let outdated = office.room.running[0].attempt;
    office.start(plain("other").latest("hint"));
    office.start(plain("new").latest("move"));
    assert_eq!(office.running(), ["other", "new"]);
    office.room.room.job_finished(outdated, Ok(json!(1)));
    office.finish("new", Ok(2));
    assert_eq!(office.log(), ["new=2"]);
}

#[test]
fn a_cancelled_job_has_no_result_even_after_a_crash() {
    for task in [plain("a"), durable("a")] {
        let mut office = Office::new();
        office.start(task.latest("key"));
        let cancelled = office.room.running[0].attempt;
        office.begin("UNSTORED", &[Cancel("key".into()), Cancel("no such key".into())]);
        office.room.room.job_finished(cancelled, Ok(json!(1)));
        assert!(office.running().is_empty() && office.log().is_empty());
        office.crash();
        assert!(office.running().is_empty());
    }
}

#[test]
fn a_result_that_is_repeated_or_from_an_earlier_attempt_is_dropped() {
    let mut office = Office::new();
    office.start(durable("a"));
    let first = office.room.running[0].attempt;
    office.room.advance(3000);
    let second = office.room.running[0].attempt;
    assert_eq!((second.job_id, second.number), (first.job_id, 2));
    for (attempt, output) in [(first, 1), (second, 2), (second, 3)] {
        office.room.room.job_finished(attempt, Ok(json!(output)));
    }
    assert_eq!(office.log(), ["a=2"]);
}

#[test]
fn a_queue_runs_one_job_at_a_time_through_retries_and_a_crash() {
    let mut office = Office::new();
    office.act(&["a", "b", "c"].map(|name| Start(durable(name).in_order("queue")))).unwrap();
    office.start(durable("beside").in_order("other"));
    office.finish("beside", Ok(0));
    office.finish("a", Err(JobError::new("down")));
    assert!(office.running().is_empty());
    for name in ["a", "b", "c"] {
        office.crash();
        assert_eq!(office.running(), [name]);
        office.finish(name, Ok(1));
    }
    assert_eq!(office.log(), ["beside=0", "a=1", "b=1", "c=1"]);
}

#[test]
fn a_durable_job_starts_only_after_its_commit() {
    let mut office = Office::new();
    office.room.set_store_works(false);
    office.act(&[Start(plain("plain")), Start(durable("durable"))]).unwrap();
    office.room.advance(1000);
    assert_eq!(office.running(), ["plain"]);
    office.room.set_store_works(true);
    office.room.advance(500);
    assert_eq!(office.running(), ["plain", "durable"]);
}

#[test]
fn a_durable_job_runs_again_under_its_key_until_its_result_is_committed() {
    let mut office = Office::new();
    office.act(&[Start(durable("a")), Start(plain("lost"))]).unwrap();
    let key = office.room.running.iter().find(|it| it.name == "DURABLE").unwrap().attempt.job_id;
    office.room.set_store_works(false);
    office.finish("a", Ok(1));
    office.room.set_store_works(true);
    office.crash();
    assert_eq!(office.running(), ["a"]);
    assert_eq!(office.room.running[0].attempt.job_id, key);
    assert!(office.room.store.has_work);

    office.finish("a", Ok(2));
    office.crash();
    assert!(office.running().is_empty() && !office.room.store.has_work);
    assert_eq!(office.log(), ["a=2"]);
}

#[test]
fn retries_back_off_until_the_job_is_out_of_time() {
    let mut office = Office::new();
    office.start(durable("a"));
    for full_ms in [500, 1000, 2000, 4000] {
        office.finish("a", Err(JobError::new("down")));
        office.room.advance(full_ms * 3 / 4 - 1);
        assert!(office.running().is_empty() && office.log().is_empty(), "{full_ms}");
        office.room.advance(full_ms / 4 + 1);
    }
    office.finish("a", Err(JobError::new("down")));
    office.crash();
    assert!(office.running().is_empty());
    assert_eq!(office.log(), ["a Failed"]);
}

#[test]
fn a_permanent_error_is_not_retried() {
    let mut office = Office::new();
    office.start(durable("a"));
    office.finish("a", Err(JobError::permanent("declined")));
    assert_eq!(office.log(), ["a Permanent"]);
}

#[test]
fn a_job_that_never_answers_times_out() {
    let mut office = Office::new();
    office.start(plain("a"));
    office.room.advance(2000);
    assert_eq!(office.running(), ["a"]);
    office.room.advance(100);
    assert!(office.running().is_empty());
    assert_eq!(office.log(), ["a TimedOut"]);
}

#[test]
fn a_rejected_step_starts_cancels_and_sends_nothing() {
    let mut office = Office::new();
    office.start(plain("kept").latest("key"));
    let all = [Start(plain("a")), Start(durable("b")), Cancel("key".into()), Send("c".into())];
    let refused = [&all[..], &[Refuse]].concat();
    assert_eq!(code(office.act(&refused)), Code::PreconditionFailed);
    office.start(durable("hook").then(&refused));
    office.finish("hook", Ok(1));
    office.act(&[Count]).unwrap();
    assert_eq!(office.running(), ["kept"]);
    assert!(office.sent().is_empty() && office.log().is_empty());
    office.crash();
    assert!(office.running().is_empty());
}

#[test]
fn a_room_without_players_stays_for_its_jobs() {
    let mut office = Office::new();
    office.room.config =
        crate::room::RoomConfig { unload_grace_ms: 0, ..(*office.room.config).clone() }.into();
    office.crash();
    office.start(durable("a"));
    office.room.leave(&office.client);
    assert!(!office.room.room.is_finished());
    office.finish("a", Ok(1));
    assert!(office.room.room.is_finished());
}

#[test]
fn a_room_that_ends_is_deleted_once_its_jobs_have_had_their_results() {
    let mut office = Office::new();
    let last = durable("a").then(&[Send("paid".into()), Start(plain("poll"))]);
    office.act(&[Start(last), Start(plain("b")), End]).unwrap();
    assert_eq!(office.room.dismissal(&office.client).unwrap().code, Code::RoomEnded);
    office.finish("b", Ok(1));
    assert!(!office.room.store.is_deleted);
    office.finish("a", Ok(1));
    assert!(office.room.is_gone() && office.room.store.is_deleted && office.running().is_empty());
    assert_eq!(office.sent(), ["paid"]);
}

#[test]
fn an_ended_room_whose_plain_job_is_lost_is_deleted_at_its_next_load() {
    let mut office = Office::new();
    office.act(&[Start(plain("a")), End]).unwrap();
    assert!(office.room.store.has_work);
    office.room.crash();
    assert!(office.room.store.is_deleted);
}

#[test]
fn an_ended_room_that_is_loaded_for_its_job_does_not_open_again() {
    let mut office = Office::new();
    office.act(&[Start(durable("a").then(&[Send("paid".into())])), End]).unwrap();
    let opens = office.get("/book/opens");
    office.room.crash();
    assert_eq!(office.get("/book/opens"), opens);
    office.finish("a", Ok(1));
    assert!(office.room.store.is_deleted);
    assert_eq!(office.sent(), ["paid"]);
}

#[test]
fn an_ended_room_that_is_loaded_for_its_job_tells_clients_not_to_come_back() {
    let mut office = Office::new();
    office.act(&[Start(durable("a")), End]).unwrap();
    office.room.crash();
    let refusal = office.room.join(office.client.user_id).unwrap_err();
    assert_eq!((refusal.code, &*refusal.message), (Code::RoomEnded, "closed"));
}
