//! Acks and joins that wait for a job.

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::desk::Do::{Cancel, Count, Refuse, Start};
use super::desk::{Office, Work, durable, plain};
use super::support::{code, stranger};
use crate::protocol::Encoding;
use crate::room::{Claim, ConnectionId, JoinRequest};
use crate::testing::{Harness, applicant};
use crate::{Actor, Code, Collections, Context, Job, JobError, Permit, Reject, Reply};
use crate::{RoomKind, Setup};

const ACTIONS: [&str; 3] = ["CRITICAL", "DEBOUNCED", "UNSTORED"];

#[test]
fn an_ack_waits_for_its_job_while_the_room_goes_on() {
    for action in ACTIONS {
        let mut office = Office::new();
        office.begin(action, &[Start(plain("a").before_ack())]);
        office.act(&[Count]).unwrap();
        assert_eq!(office.answer(), None, "{action}");
        office.finish("a", Ok(7));
        assert_eq!(office.answer(), Some(Ok(json!(7))), "{action}");
    }
}

#[test]
fn a_repeat_waits_for_the_same_job_and_is_answered_once() {
    let (mut office, steps) = (Office::new(), [Count, Start(plain("a").before_ack())]);
    office.begin("CRITICAL", &steps);
    office.begin("CRITICAL", &steps);
    office.begin("CRITICAL", &[Count]);
    assert_eq!(code(office.answer().unwrap()), Code::BadRequest);
    assert_eq!(office.running(), ["a"]);
    office.finish("a", Ok(7));
    assert_eq!(office.room.take(&office.client, |it| it["req_id"] == "awaited").len(), 1);
    office.crash();
    office.begin("CRITICAL", &steps);
    assert_eq!(office.answer(), Some(Ok(json!(7))));
    assert_eq!(office.get("/book/count"), 1);
}

#[test]
fn a_client_that_reconnects_and_repeats_gets_the_answer() {
    for action in ACTIONS {
        let (mut office, steps) = (Office::new(), [Start(plain("a").before_ack())]);
        office.begin(action, &steps);
        office.room.disconnect(&office.client);
        office.client = office.room.reconnect(&office.client).unwrap();
        office.begin(action, &steps);
        assert_eq!(office.running(), ["a"], "{action}");
        office.finish("a", Ok(7));
        assert_eq!(office.answer(), Some(Ok(json!(7))), "{action}");
    }
}

#[test]
fn a_rejection_after_a_job_is_on_record_and_leaves_the_action_applied() {
    for action in ["CRITICAL", "DEBOUNCED"] {
        let mut office = Office::new();
        let steps = [Count, Start(plain("a").before_ack().then(&[Count, Refuse]))];
        office.begin(action, &steps);
        office.finish("a", Ok(7));
        assert_eq!(office.answer(), Some(Err(Reject::precondition("no"))), "{action}");
        office.crash();
        office.begin(action, &steps);
        assert_eq!(office.answer(), Some(Err(Reject::precondition("no"))), "{action}");
        assert_eq!(office.get("/book/count"), 1, "{action}");
    }
}

#[test]
fn a_rejection_is_not_told_before_its_commit() {
    let (mut office, steps) = (Office::new(), [Start(durable("a").before_ack())]);
    office.begin("CRITICAL", &steps);
    office.room.set_store_works(false);
    office.finish("a", Err(JobError::permanent("declined")));
    assert_eq!(code(office.answer().unwrap()), Code::PersistenceUnavailable);
    office.room.set_store_works(true);
    office.room.advance(500);
    office.begin("CRITICAL", &steps);
    assert_eq!(office.answer(), Some(Err(Reject::new(Code::JobFailed, "declined"))));
}

#[test]
fn players_are_not_shown_the_text_of_a_passing_failure() {
    let mut office = Office::new();
    office.begin("UNSTORED", &[Start(plain("a").before_ack())]);
    office.finish("a", Err(JobError::new("bank.internal is down")));
    let why = office.answer().unwrap().unwrap_err();
    assert_eq!((why.code, why.message.contains("bank")), (Code::JobFailed, false));
}

#[test]
fn an_ack_can_wait_for_one_job_after_another() {
    let mut office = Office::new();
    let steps = [Start(plain("a").before_ack().then(&[Start(durable("b").before_ack())]))];
    office.begin("CRITICAL", &steps);
    office.finish("a", Ok(1));
    assert_eq!(office.answer(), None);
    office.crash();
    office.begin("CRITICAL", &steps);
    assert_eq!((office.answer(), office.running()), (None, vec!["b".into()]));
    office.finish("b", Ok(2));
    assert_eq!(office.answer(), Some(Ok(json!(2))));
}

#[test]
fn an_action_whose_job_is_replaced_or_cancelled_is_rejected_for_good() {
    for ousting in [Start(plain("b").latest("key")), Cancel("key".into())] {
        let mut office = Office::new();
        let steps = [Count, Start(durable("a").latest("key").before_ack())];
        office.begin("CRITICAL", &steps);
        office.act(&[ousting]).unwrap();
        let answer = office.answer().unwrap();
        assert_eq!(code(answer.clone()), Code::JobFailed);
        office.crash();
        office.begin("CRITICAL", &steps);
        assert_eq!((office.answer(), office.get("/book/count")), (Some(answer), json!(1)));
        assert!(office.running().is_empty());
    }
}

#[test]
fn an_action_whose_plain_job_is_lost_in_a_crash_is_not_applied_twice() {
    let (mut office, steps) = (Office::new(), [Count, Start(plain("a").before_ack())]);
    office.begin("CRITICAL", &steps);
    office.crash();
    office.begin("CRITICAL", &steps);
    assert_eq!(code(office.answer().unwrap()), Code::JobFailed);
    assert_eq!((office.get("/book/count"), office.running().len()), (json!(1), 0));
}

#[test]
fn an_action_that_only_started_a_plain_job_starts_it_again_after_a_crash() {
    let (mut office, steps) = (Office::new(), [Start(plain("a").before_ack().then(&[Count]))]);
    office.begin("CRITICAL", &steps);
    office.crash();
    office.begin("CRITICAL", &steps);
    office.finish("a", Ok(7));
    assert_eq!((office.answer(), office.get("/book/count")), (Some(Ok(json!(7))), json!(1)));
}

#[test]
fn an_ack_waits_for_a_durable_job_through_a_crash() {
    for action in ["CRITICAL", "DEBOUNCED"] {
        let (mut office, steps) = (Office::new(), [Count, Start(durable("a").before_ack())]);
        office.begin(action, &steps);
        office.crash();
        office.begin(action, &steps);
        assert_eq!((office.answer(), office.running().len()), (None, 1), "{action}");
        office.finish("a", Ok(7));
        assert_eq!(office.answer(), Some(Ok(json!(7))), "{action}");
        office.crash();
        office.begin(action, &steps);
        assert_eq!(office.answer(), Some(Ok(json!(7))), "{action}");
        assert_eq!(office.get("/book/count"), 1, "{action}");
    }
}

crate::record! {
    #[derive(Default)]
    struct Member {
        rank: u64,
    }
}

#[derive(Serialize, Deserialize)]
struct LookUp {
    card: u64,
}

impl Job for LookUp {
    const NAME: &'static str = "LOOK_UP";
    type Output = u64;
}

struct Club;

#[derive(Deserialize)]
enum NoAction {}

impl RoomKind for Club {
    const NAME: &'static str = "club";
    const POLICY: &'static [Permit<Self>] = &[];
    type Action = NoAction;
    type Presence = Member;
    type Timer = ();

    fn collections(&mut self) -> Collections<'_> {
        Collections::new()
    }

    fn setup(&self) -> Setup<Self> {
        Setup::new().capacity(1).on_join_after(
            |_, _, job: LookUp| if job.card > 0 { Ok(job) } else { Err(Reject::denied("no card")) },
            |_, _, _, _, rank| Ok(Member { rank: rank? }),
        )
    }

    fn act(&mut self, _: &mut Context<Self>, _: &Actor, it: NoAction) -> Result<Reply, Reject> {
        match it {}
    }
}

fn club() -> Harness {
    let mut room = Harness::new(|| Club);
    room.set_worker(|LookUp { card }| match card {
        13 => Err(JobError::permanent("expelled")),
        _ => Ok(card * 10),
    });
    room
}

#[test]
fn a_join_takes_the_output_of_its_job_and_a_resumed_one_needs_none() {
    let mut room = club();
    let member = room.join_with(room.owner_id(), json!({ "card": 4 })).unwrap();
    room.disconnect(&member);
    room.workers.clear();
    let member = room.reconnect(&member).unwrap();
    assert_eq!(room.full_state()["players"]["by_session_id"][&member.session_id]["rank"], 40);
}

#[test]
fn a_join_can_be_refused_before_its_job_or_after_it() {
    let mut room = club();
    assert_eq!(code(stranger(&mut room)), Code::BadRequest);
    for (card, refusal) in [(0, Code::PermissionDenied), (13, Code::JobFailed)] {
        assert_eq!(code(room.join_with(room.owner_id(), json!({ "card": card }))), refusal);
    }
    assert_eq!(room.room.status().places_taken, 0);
}

#[test]
fn a_room_that_fills_while_a_join_waits_turns_it_away() {
    let mut room = club();
    let mut slow = JoinRequest {
        applicant: applicant(room.new_user(), Value::Null, json!({ "card": 1 })).unwrap(),
        encoding: Encoding::Json,
        claim: Claim::Token { session_token: None, client_revision: None },
    };
    let job = room.room.job_before(&slow).unwrap().unwrap();
    room.join_with(room.owner_id(), json!({ "card": 2 })).unwrap();
    job.finish(&mut slow, Ok(json!(10)));
    assert_eq!(code(room.room.join(ConnectionId(99), slow)), Code::RoomFull);
}

#[test]
fn a_room_that_ticks_answers_in_the_harness_as_soon_as_a_worker_has() {
    let mut office = Office::new();
    office.room.set_worker(|_: Work<true>| Ok(7));
    assert_eq!(office.act(&[Start(durable("a").before_ack())]), Ok(json!(7)));
}

#[test]
fn an_action_whose_other_job_has_had_its_effect_is_not_applied_twice() {
    let mut office = Office::new();
    let steps = [Start(plain("a").before_ack()), Start(plain("b").then(&[Count]))];
    office.begin("CRITICAL", &steps);
    office.finish("b", Ok(1));
    office.room.restart_after(0);
    office.client = office.room.join_owner();
    office.begin("CRITICAL", &steps);
    assert_eq!((office.get("/book/count"), office.running().len()), (json!(1), 0));
    assert_eq!(code(office.answer().unwrap()), Code::JobFailed);
}
