//! What one room does with the messages that it sends, takes and gets back.

use serde::{Deserialize, Serialize};

use super::desk::Do::{self, Count, End, Refuse, Send, SendBytes, SendToName, Start};
use super::desk::{Memo, OTHER_ROOM, Office, durable};
use super::support::code;
use crate::room::{Fate, Incoming, Mail, Output};
use crate::{Address, Code, Message, Reject, Sender, Uuid};

fn shop() -> Sender {
    Sender::new(OTHER_ROOM, "shop", Uuid::from_u128(9))
}

fn memo(then: &[Do]) -> Memo {
    Memo { text: "hello".into(), then: then.into() }
}

#[test]
fn messages_leave_with_the_commit_of_their_step_once_and_in_order() {
    let mut office = Office::new();
    office.room.set_store_works(false);
    office.act(&[Send("a".into()), Send("b".into())]).unwrap();
    office.act(&[Send("c".into())]).unwrap();
    assert!(office.sent().is_empty());
    office.room.set_store_works(true);
    office.room.advance(500);
    office.crash();
    assert_eq!(office.sent(), ["a", "b", "c"]);
}

#[test]
fn a_crash_before_the_commit_loses_a_step_together_with_its_message() {
    let mut office = Office::new();
    office.room.set_store_works(false);
    office.act(&[Count, Send("a".into())]).unwrap();
    office.room.set_store_works(true);
    office.crash();
    assert_eq!((office.get("/book/count"), office.sent().len()), (0.into(), 0));
}

#[test]
fn a_message_does_not_wait_for_the_debounce() {
    let mut office = Office::new();
    office.begin("DEBOUNCED", &[SendToName("top".into())]);
    assert_eq!(office.room.sent::<Memo>()[0].0, Address::named("desk", "top"));
}

#[test]
fn a_message_that_is_too_long_or_badly_addressed_rejects_its_step() {
    let mut office = Office::new();
    for wrong in [SendBytes(64 * 1024), SendToName(String::new()), SendToName("x".repeat(257))] {
        assert_eq!(code(office.act(&[Count, Send("a".into()), wrong])), Code::BadRequest);
    }
    assert_eq!((office.get("/book/count"), office.sent().len()), (0.into(), 0));
}

#[test]
fn a_message_is_committed_at_once_together_with_its_reply() {
    let mut office = Office::new();
    office.room.deliver(&shop(), memo(&[Send("thanks".into())])).unwrap();
    office.crash();
    assert_eq!(office.log(), ["hello from shop"]);
    assert_eq!(office.sent(), ["thanks"]);
}

#[test]
fn a_refused_message_leaves_no_trace() {
    let mut office = Office::new();
    let refused = memo(&[Send("a".into()), Start(durable("b")), Refuse]);
    assert_eq!(office.room.deliver(&shop(), refused), Err(Reject::precondition("no")));
    assert!(office.log().is_empty() && office.sent().is_empty() && office.running().is_empty());
}

#[test]
fn a_message_that_the_kind_does_not_take_or_cannot_read_is_refused() {
    #[derive(Serialize, Deserialize)]
    struct Stray<const IS_MEMO: bool>;

    impl<const IS_MEMO: bool> Message for Stray<IS_MEMO> {
        const NAME: &'static str = if IS_MEMO { "MEMO" } else { "STRAY" };
    }

    let mut room = Office::new().room;
    let why = room.deliver(&shop(), Stray::<false>).unwrap_err();
    assert_eq!(why.message, "a `desk` room takes no message `STRAY`");
    assert_eq!(code(room.deliver(&shop(), Stray::<true>)), Code::BadRequest);
    let dropped = room.return_message(Stray::<false>, why).unwrap_err();
    assert_eq!(dropped.message, "there is no `on_returned` for STRAY");
}

fn incoming(then: &[Do], refusal: Option<Reject>) -> Incoming {
    let body = serde_json::to_string(&memo(then)).unwrap();
    Incoming { position: 1, at_ms: 0, sender: shop(), name: "MEMO".into(), body, refusal }
}

#[test]
fn a_returned_message_brings_its_reason_and_waits_if_the_room_cannot_take_it() {
    let (mut office, why) = (Office::new(), Reject::denied("full"));
    let fate = office.room.room.take_message(&incoming(&[Refuse], Some(why.clone())));
    let until_ms = office.room.now_ms() + 60_000;
    assert_eq!(fate, Some(Fate::Postponed { until_ms, why: Reject::precondition("no") }));
    office.room.return_message(memo(&[]), why).unwrap();
    office.crash();
    assert_eq!(office.log(), ["hello returned: full"]);
}

#[test]
fn mail_is_not_read_again_until_what_was_read_is_committed() {
    let room = &mut Office::new().room.room;
    let reads = |room: &mut crate::room::Room| {
        room.expect_mail();
        let outputs = std::iter::from_fn(|| room.poll_output());
        outputs.filter(|it| matches!(it, Output::FetchMail)).count()
    };
    assert_eq!([reads(room), reads(room)], [1, 0]);
    let mail = Mail { incoming: vec![incoming(&[], None)], waiting: 0 };
    room.mail_fetched(Some(&mail));
    room.take_message(&mail.incoming[0]);
    assert_eq!(reads(room), 0);
    room.checkpoint_saved();
    assert_eq!(reads(room), 1);
}

#[test]
fn an_ended_room_sends_its_last_messages_and_takes_no_more() {
    let mut office = Office::new();
    office.room.deliver(&shop(), memo(&[Send("bye".into()), Start(durable("a")), End])).unwrap();
    assert_eq!(code(office.room.deliver(&shop(), memo(&[]))), Code::RoomNotFound);
    assert_eq!(office.sent(), ["bye"]);
}
