//! What is sent for each sort of edit to a list or map, and what the harness and the store show.

use serde_json::{Value, json};

use super::recording::{RECORDED, Recording};
use super::vault::Vault;
use super::world::VAULT;
use crate::protocol::{Code, Encoding};
use crate::testing::Harness;

fn gems(weights: impl IntoIterator<Item = u32>) -> Vec<Value> {
    let gem = |weight| json!({ "weight": f64::from(weight), "colour": "red", "marks": [] });
    weights.into_iter().map(gem).collect()
}

/// The last patch's changes to the shelf.
fn last_patch(room: &Recording) -> Value {
    let patch = room.steps.iter().rfind(|(_, message, _)| message["t"] == "patch");
    patch.expect("a patch").1["changes"]["shelf"].clone()
}

fn patch_between(before: Value, after: Value) -> Value {
    let mut room = Recording::new(VAULT, Encoding::Json, true);
    for shelf in [before, after] {
        room.owner_acts("ARRANGE", json!({ "shelf": shelf }));
    }
    last_patch(&room)
}

fn list_patch(before: Vec<Value>, after: Vec<Value>) -> Value {
    patch_between(json!({ "loose": before }), json!({ "loose": after }))["loose"].take()
}

#[test]
fn an_edit_to_a_list_sends_nothing_of_the_other_elements() {
    let new = &gems([99])[0];
    let cases = [
        (vec![0, 1, 2, 3, 4, 5, 99], json!({ "splice": [[6, 0, new]] })),
        (vec![99, 0, 1, 2, 3, 4, 5], json!({ "splice": [[0, 0, new]] })),
        (vec![0, 1, 99, 2, 3, 4, 5], json!({ "splice": [[2, 0, new]] })),
        (vec![0, 1, 2, 3, 4], json!({ "splice": [[5, 1]] })),
        (vec![1, 2, 3, 4, 5], json!({ "splice": [[0, 1]] })),
        (vec![0, 2, 3, 5], json!({ "splice": [[1, 1], [3, 1]] })),
        (vec![1, 2, 3, 4, 5, 99], json!({ "splice": [[0, 1], [5, 0, new]] })),
        (vec![0, 1, 2, 99, 4, 5], json!({ "3": { "weight": 99.0 } })),
        (vec![1, 0, 2, 3, 4, 5], json!({ "0": { "weight": 1.0 }, "1": { "weight": 0.0 } })),
        (vec![1, 2, 99, 4, 5], json!({ "splice": [[0, 1]], "2": { "weight": 99.0 } })),
        (vec![], json!([])),
    ];
    for (after, expected) in cases {
        assert_eq!(list_patch(gems(0..6), gems(after.clone())), expected, "for {after:?}");
    }
}

#[test]
fn a_long_queue_that_moves_by_many_places_is_not_sent_again() {
    let arrivals = [vec![json!(480), json!(0)], gems(500..520)].concat();
    assert_eq!(list_patch(gems(0..500), gems(20..520)), json!({ "splice": [[0, 20], arrivals] }));
}

#[test]
fn an_element_with_an_id_is_followed_although_all_else_in_it_changes() {
    let bags = |ids: [u32; 2], red: u32| json!({ "bags": ids.map(|id| json!({ "id": id, "counts": { "red": red } })) });
    let third = json!({ "id": 3, "gems": [], "counts": { "red": 8 } });
    assert_eq!(
        patch_between(bags([1, 2], 7), bags([2, 3], 8)),
        json!({ "bags": { "splice": [[0, 1], [1, 0, third]], "0": { "counts": { "red": 8 } } } })
    );
}

#[test]
fn an_edit_to_a_map_is_a_plain_merge_patch() {
    let drawers =
        |other: &str, prices| json!({ "drawers": { "kept": { "prices": prices }, other: {} } });
    let patch = patch_between(
        drawers("old", json!({ "-1": 1, "2": 2, "3": 3 })),
        drawers("new", json!({ "2": 2, "3": 0.1 })),
    );
    let kept = json!({ "prices": { "-1": null, "3": 0.1 } });
    let new = json!({ "gems": [], "prices": {} });
    assert_eq!(patch, json!({ "drawers": { "kept": kept, "new": new, "old": null } }));
}

#[test]
fn a_client_that_was_away_is_told_of_removed_keys_without_a_snapshot() {
    let mut room = Recording::new(VAULT, Encoding::Json, false);
    let shelf = |key: &str| json!({ "shelf": { "fixed": { "prices": { key: 1.5 } } } });
    room.owner_acts("ARRANGE", shelf("1"));
    room.room.disconnect(RECORDED, None);
    room.owner_acts("ARRANGE", shelf("2"));
    room.join(RECORDED);
    assert_eq!(last_patch(&room)["fixed"]["prices"], json!({ "1": null, "2": 1.5 }));
}

#[test]
fn one_float_in_a_long_list_takes_few_bytes_in_message_pack() {
    let mut room = Recording::new(VAULT, Encoding::MessagePack, true);
    let mut list = gems(0..200);
    room.owner_acts("ARRANGE", json!({ "shelf": { "loose": list } }));
    list[100]["weight"] = 0.1.into();
    room.owner_acts("ARRANGE", json!({ "shelf": { "loose": list } }));
    let (bytes, ..) = room.steps.iter().rfind(|(_, message, _)| message["t"] == "patch").unwrap();
    assert_eq!(bytes, b"\x94\x01\x02\xfc\x81\xa3100\x81\xa6weight\xca\x3d\xcc\xcc\xcd");
}

#[test]
fn the_harness_and_the_store_show_lists_and_maps_as_clients_see_them() {
    let mut room = Harness::new(Vault::new);
    let owner = room.join_owner();
    let gem = json!({ "weight": 0.1, "colour": "deep_blue", "marks": [1] });
    let shelf = json!({
        "bags": [{ "id": 1, "gems": [gem], "counts": { "GREEN": 2, "deep_blue": 1 } }],
        "drawers": {},
        "fixed": { "gems": [], "prices": { "-7": 0.3 } },
        "gifts": { owner.user_id.to_string(): gem },
        "keeper": owner.session_id,
    });
    room.act(&owner, "ARRANGE", json!({ "shelf": shelf })).unwrap();
    room.act(&owner, "RUMMAGE", json!({ "edits": 200, "then_fail": true })).unwrap_err();
    assert_eq!(room.state(&owner)["shelf"], shelf);
    room.crash();
    assert_eq!(room.full_state()["shelf"], shelf);

    let row = room.store.rows.values_mut().next().unwrap().state.as_mut().unwrap();
    assert!(row.contains(r#""weight":0.1,"#), "{row}");
    *row = row.replacen(r#""weight""#, r#""cut":"oval","weight""#, 1);
    let refusal = room.load().unwrap_err().to_string();
    assert!(refusal.contains("unknown field `bags.0.gems.0.cut`"), "{refusal}");
}

#[test]
fn bad_elements_and_arguments_are_refused_by_name() {
    let mut room = Harness::new(Vault::new);
    let owner = room.join_owner();
    let cases = [
        (
            json!({ "bags": [{}, { "gems": [{ "weight": 1e300 }] }] }),
            "`shelf.bags.1.gems.0.weight` NaN",
        ),
        (
            json!({ "drawers": { "a": { "prices": { "5": -1e300 } } } }),
            "`shelf.drawers.a.prices.5` NaN",
        ),
        (json!({ "keeper": "x".repeat(600) }), "a session ID has at most 64 bytes"),
        (json!({ "bags": [{ "counts": { "DeepBlue": 1 } }] }), "`deep_blue`"),
    ];
    for (shelf, expected) in cases {
        let reject = room.act(&owner, "ARRANGE", json!({ "shelf": shelf })).unwrap_err();
        assert!(reject.to_string().contains(expected), "{reject}");
    }
}

#[test]
fn a_change_to_an_element_counts_for_expected_revision() {
    let mut room = Harness::new(Vault::new);
    let owner = room.join_owner();
    let mut arrange = |req_id: &str, weight, expected_revision: &Value| {
        let args = json!({ "shelf": { "loose": gems([weight]) } });
        let message = json!({ "action": "ARRANGE", "args": args, "req_id": req_id, "expected_revision": expected_revision });
        room.request(&owner, message).map(|ack| ack["revision"].clone())
    };
    let seen = arrange("a", 1, &Value::Null).unwrap();
    arrange("b", 2, &seen).unwrap();
    assert_eq!(arrange("c", 3, &seen).unwrap_err().code, Code::StaleRevision);
}
