//! Options, claims and passwords.

use serde_json::{Value, json};

use super::support::{bout, code, fighter};
use crate::simulator::bout::{Bout, STORED};
use crate::testing::Harness;
use crate::{Code, Password, Reject};

const PASSWORD: &str = "open sesame";

fn created_with(options: Value) -> Result<Harness, Reject> {
    Harness::with_options(Bout::<STORED>::new, options)
}

#[test]
fn what_the_options_decide_is_stored_with_the_new_room() {
    let mut room = created_with(json!({ "map": "cave", "capacity": 1.0, "other": 1 })).unwrap();
    room.crash();
    assert_eq!(room.full_state()["rules"]["map"], "cave");
    room.join_guest();
    assert_eq!(code(room.join(room.owner_id())), Code::RoomFull);
}

#[test]
fn a_bad_option_is_refused_by_name() {
    for (options, cause) in [
        (json!({ "map": "moon" }), "options: map: unknown variant `moon`"),
        (json!({ "capacity": -1 }), "options: capacity: invalid value"),
        (json!({ "capacity": 9 }), "`capacity` may be at most 8"),
        (json!(["cave"]), "`options` must be a map"),
    ] {
        let refusal = created_with(options).err().unwrap();
        assert_eq!(refusal.code, Code::BadRequest);
        assert!(refusal.message.contains(cause), "{refusal}");
    }
    let mut room = bout();
    let refusal = room.join_with(room.owner_id(), json!({ "team": "red" })).unwrap_err();
    assert!(refusal.message.starts_with("options: team: "), "{refusal}");
}

#[test]
fn the_join_hook_sets_a_player_up_from_options_claims_and_who_is_there() {
    let mut room = bout();
    let (first, user_id) = (room.join_owner(), room.new_user());
    let claims = json!({ "rank": "captain", "name": "Ada" });
    let second = room.join_with_claims(user_id, claims, json!({ "team": 1 })).unwrap();
    let [first, second] = [first, second].map(|client| {
        let mut it = fighter(&mut room, &client);
        json!(["display_name", "team", "rank", "met"].map(|field| it[field].take()))
    });
    assert_eq!(first, json!(["Player 1", 0, null, 0]));
    assert_eq!(second, json!(["Ada", 1, "captain", 1]));
}

#[test]
fn a_refusal_even_of_the_owner_undoes_what_the_hook_did() {
    let mut room = bout();
    let guest = room.join_guest();
    let before = room.full_state();
    assert_eq!(code(room.join_with(room.owner_id(), json!({ "team": 2 }))), Code::BadRequest);
    assert_eq!(room.full_state(), before);
    assert!(room.events(&guest, "knock").is_empty());

    room.join_owner();
    assert_eq!(room.events(&guest, "knock"), [0]);
}

#[test]
fn the_hook_screens_a_seat_without_a_trace_and_is_skipped_on_a_resume() {
    let mut room = bout();
    let (guest, user_id) = (room.join_guest(), room.new_user());
    assert_eq!(code(room.hold_seat(user_id, json!({ "team": 2 }))), Code::BadRequest);
    room.hold_seat(user_id, json!({ "team": 1 })).unwrap();
    assert!(room.events(&guest, "knock").is_empty());
    room.disconnect(&guest);
    assert_eq!(room.reconnect(&guest).unwrap().session_id, guest.session_id);
    assert_eq!(room.full_state()["score"]["knocks"], 1);
}

#[test]
fn a_password_is_checked_after_a_crash_yet_never_shown_or_stored() {
    let mut room = created_with(json!({ "password": PASSWORD })).unwrap();
    room.crash();
    let user_id = room.new_user();
    for wrong in [json!({}), json!({ "password": "" }), json!({ "password": "Open sesame" })] {
        assert_eq!(code(room.join_with(user_id, wrong)), Code::PermissionDenied);
    }
    let guest = room.join_with(user_id, json!({ "password": PASSWORD })).unwrap();
    assert_eq!(room.state(&guest)["rules"]["password"], true);
    assert_eq!(room.full_state()["rules"]["password"], true);
    let stored = format!("{:?}", room.store.rows);
    assert!(stored.contains("pbkdf2_sha256") && !stored.contains(PASSWORD), "{stored}");
}

#[test]
fn a_hash_in_an_event_or_a_reply_is_only_true() {
    let hash = json!({ "rounds": 1, "salt": "pepper", "pbkdf2_sha256": "AAAA" });
    let hash: crate::PasswordHash = serde_json::from_value(hash).unwrap();
    assert_eq!(crate::Reply::new([hash]), crate::Reply::new([true]));
}

#[test]
fn no_error_or_debug_output_quotes_a_password() {
    for password in [json!(987_654), json!(["987654"]), json!("987654".repeat(22))] {
        let refusal = created_with(json!({ "password": password })).err().unwrap();
        assert_eq!(refusal.message, "options: password: must be text of at most 128 characters");
    }
    let password: Password = serde_json::from_value(json!(PASSWORD)).unwrap();
    assert!(!format!("{password:?}").contains(PASSWORD));
}

#[test]
fn a_user_who_is_refused_ten_times_must_wait_and_others_need_not() {
    let mut room = bout();
    let (guesser, other) = (room.new_user(), room.new_user());
    for _ in 0..10 {
        assert_eq!(code(room.join_with(guesser, json!({ "team": 2 }))), Code::BadRequest);
    }
    assert_eq!(code(room.join_with(guesser, json!({ "team": 1 }))), Code::RateLimited);
    room.join_with(other, json!({ "team": 1 })).unwrap();
    room.advance(6000);
    room.join_with(guesser, json!({ "team": 1 })).unwrap();
}
