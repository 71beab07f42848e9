//! What server code asks of a room.

use serde::{Deserialize, Serialize};

use super::support::{bout, code};
use crate::simulator::bout::Award;
use crate::{Code, Question};

#[test]
fn an_answer_comes_after_the_commit_of_what_its_question_changed() {
    let mut room = bout();
    assert_eq!(room.ask(Award { points: 5 }), Ok(5));
    assert_eq!(code(room.ask(Award { points: 101 })), Code::PreconditionFailed);
    assert_eq!(room.ask(Award { points: 2 }), Ok(7));
    room.crash();
    assert_eq!(room.full_state()["score"]["points"], 7);
    assert_eq!(room.journal()[0]["reason"], "AWARD");
}

#[test]
fn only_a_question_that_changes_something_needs_the_store() {
    let mut room = bout();
    room.set_store_works(false);
    assert_eq!(room.ask(Award { points: 0 }), Ok(0));
    assert_eq!(room.room.status().unsaved_since_ms, None);
    assert_eq!(code(room.ask(Award { points: 5 })), Code::PersistenceUnavailable);
}

#[test]
fn a_question_that_the_kind_does_not_take_is_named() {
    #[derive(Serialize, Deserialize)]
    struct Weather;

    impl Question for Weather {
        const NAME: &'static str = "WEATHER";
        type Answer = String;
    }

    let refusal = bout().ask(Weather).unwrap_err();
    assert_eq!(refusal.message, "a `bout` room takes no question `WEATHER`");
}
