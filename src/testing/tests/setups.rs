//! Numbered actions, and setups that are declared wrongly.

use serde::Deserialize;
use serde_json::json;

use super::desk::Memo;
use super::support::{bout, code, fighter};
use crate::room::Blueprint;
use crate::simulator::bout::{Award, Bout, STORED, TEMPORARY};
use crate::testing::Harness;
use crate::{
    Actor, Code, Collections, Context, CreateRoom, Permit, Reject, Reply, RoomKind, Setup,
};

#[test]
fn an_action_goes_by_its_number_too_and_may_take_a_plain_value() {
    let mut room = bout();
    let player = room.join_guest();
    room.act(&player, "#7", json!(90)).unwrap();
    assert_eq!(fighter(&mut room, &player)["aim"], 90);
    for (action, args) in [("#0", json!(1)), ("#7", json!({})), ("RESIZE", json!([2]))] {
        assert_eq!(code(room.act(&player, action, args)), Code::BadRequest, "{action}");
    }
}

#[test]
fn a_wrong_setup_is_refused_with_its_cause() {
    type Tune = fn(Setup<Bout<STORED>>) -> Setup<Bout<STORED>>;
    let cases: [(Tune, &str); 12] = [
        (|it| it.tick(0, |_, _, _| ()), "its tick rate must be from 1 to 250"),
        (|it| it.tick(251, |_, _, _| ()), "its tick rate must be from 1 to 250"),
        (|it| it.patch_rate(0), "its patch rate must be from 1 to 30"),
        (|it| it.patch_rate(31), "its patch rate must be from 1 to 30"),
        (|it| it.capacity(0), "its capacity must be from 1 to 10000"),
        (|it| it.capacity(usize::MAX), "its capacity must be from 1 to 10000"),
        (|it| it.reconnect_window_ms(u64::MAX), "its reconnect window in milliseconds must be"),
        (|it| it.expire_after_unused_ms(60), "its time until expiry in milliseconds must be"),
        (Setup::temporary, "it is temporary, so the collection `rules` cannot be `stored`"),
        (|it| it.on_question(|_, _, _: Award| Ok(0)), "`setup` has two hooks for `AWARD`"),
        (|it| it.describe_result::<u8>("DANCE"), "`setup` describes the result of `DANCE`"),
        (
            |it| it.describe_event::<u8>("hit").describe_event::<()>("hit"),
            "`setup` describes `hit` twice",
        ),
    ];
    for (tune, cause) in cases {
        let error = Blueprint::new(move || Bout::tuned(tune)).err().expect(cause).to_string();
        assert!(error.starts_with(cause), "{error}");
    }
}

#[test]
fn two_actions_cannot_share_a_number() {
    struct Twins;

    #[derive(Deserialize)]
    enum Action {
        Left,
        Right,
    }

    impl RoomKind for Twins {
        const NAME: &'static str = "twins";
        const POLICY: &'static [Permit<Self>] =
            &[Permit::anyone("Left").numbered(1), Permit::anyone("Right").numbered(1)];
        type Action = Action;
        type Presence = ();
        type Timer = ();

        fn collections(&mut self) -> Collections<'_> {
            Collections::new()
        }

        fn act(&mut self, _: &mut Context<Self>, _: &Actor, _: Action) -> Result<Reply, Reject> {
            Ok(Reply::NONE)
        }
    }

    let error = Blueprint::new(|| Twins).err().unwrap();
    assert_eq!(error.to_string(), "two actions have the number 1");
}

#[test]
fn what_a_kind_can_have_only_once_is_refused_the_second_time() {
    type Tune = fn(Setup<Bout<STORED>>) -> Setup<Bout<STORED>>;
    let cases: [(Tune, &str); 8] = [
        (|it| it.tick(30, |_, _, _| ()), "a second tick"),
        (|it| it.on_create(|_, _, (): ()| Ok(())), "a second hook for creation"),
        (|it| it.on_join(|_, _, _, (): ()| Err(Reject::denied("no"))), "a second hook for joins"),
        (
            |it| {
                let prepare = |_: &_, _: &_, job: CreateRoom| Ok(job);
                it.on_join_after(prepare, |_, _, _, _, _| Err(Reject::denied("no")))
            },
            "a second hook for joins",
        ),
        (|it| it.expire_after_unused_ms(5000).temporary(), "a second lifetime"),
        (|it| it.temporary().expire_after_unused_ms(5000), "a second lifetime"),
        (
            |it| {
                it.on_job(|_, _, _: CreateRoom, _| Ok(Reply::NONE))
                    .on_job(|_, _, _: CreateRoom, _| Ok(Reply::NONE))
            },
            "two hooks for `CREATE_ROOM`",
        ),
        (
            |it| it.on_returned(|_, _, _: Memo, _| Ok(())).on_returned(|_, _, _: Memo, _| Ok(())),
            "two hooks for `MEMO`",
        ),
    ];
    for (tune, cause) in cases {
        let error = Blueprint::new(move || Bout::tuned(tune)).err().expect(cause).to_string();
        assert!(error.ends_with(cause), "{error}");
    }
}

#[test]
fn a_temporary_room_cannot_start_a_durable_job() {
    let mut room = Harness::new(|| {
        Bout::<TEMPORARY>::tuned(|it| {
            it.action(Permit::anyone("SPAWN"), |_, cx, actor, (): ()| {
                cx.start(CreateRoom::new("bout", actor.user_id, json!(null)));
                Ok(Reply::NONE)
            })
        })
    });
    let player = room.join_guest();
    assert_eq!(code(room.act(&player, "SPAWN", json!({}))), Code::Internal);
}
