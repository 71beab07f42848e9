//! What simulated players try: mostly sensible, going by their own copy of the state.

use rand::RngExt;
use rand::rngs::StdRng;
use rand::seq::{IndexedRandom, IteratorRandom};
use serde_json::{Value, json};
use uuid::Uuid;

pub(super) const USERS: u128 = 3;
/// A small house, so that things collide, with short timers.
pub(super) const CATALOG: &str = r###"
    house = { width = 6, height = 6, plots = 3, starting_coins = 400, starting_gems = 6, emote_ms = 300 }
    items.chair = { category = "furniture", price = { coins = 20 } }
    items.sofa = { category = "furniture", price = { gems = 1 }, collision_mask = "##/_." }
    seeds.seed = { price = { coins = 5 }, grow_ms = 900, reward = { coins = 9, gems = 1 } }
    eggs.egg = { price = { coins = 30 }, hatch_ms = 2000, speedup_gems = 2, pets = { fox = 1, owl = 1 } }
"###;

fn pick<T: Copy>(rng: &mut StdRng, options: &[T]) -> T {
    *options.choose(rng).expect("there are options")
}

fn key_in(rng: &mut StdRng, map: &Value) -> Value {
    map.as_object().and_then(|map| map.keys().choose(rng)).map_or("none", String::as_str).into()
}

fn user(rng: &mut StdRng) -> Uuid {
    Uuid::from_u128(rng.random_range(1..=USERS))
}

pub(super) fn house(rng: &mut StdRng, state: &Value, sequence: u64) -> (&'static str, Value) {
    let (x, y, rotation) =
        (rng.random_range(-1..6), rng.random_range(0..6), pick(rng, &[0, 90, 180, 270]));
    let item = key_in(rng, &state["placed_items"]["by_item_instance_id"]);
    let (plot, incubator) = (pick(rng, &["tile_5_5", "tile_4_5"]), "tile_5_0");
    match rng.random_range(0..32) {
        0..3 => ("MOVE_AVATAR", json!({ "target_x": x, "target_y": y, "input_seq": sequence })),
        3 => ("EMOTE", json!({ "emote_id": pick(rng, &["wave", "🎉"]) })),
        4 => ("SET_AVATAR", json!({ "avatar_cosmetic_id": pick(rng, &[Some("hat"), None]) })),
        5 => ("CHAT", json!({ "text": "héllo \"世界\"" })),
        6 => ("INTERACT", json!({ "item_instance_id": item })),
        7..13 => {
            let item_id = pick(rng, &["chair", "sofa", "seed", "egg"]);
            ("PURCHASE", json!({ "item_id": item_id, "quantity": rng.random_range(1..4) }))
        }
        13..17 => {
            let item_id = pick(rng, &["chair", "sofa"]);
            (
                "PLACE_ITEM",
                json!({ "item_id": item_id, "grid_x": x, "grid_y": y, "rotation": rotation }),
            )
        }
        17..19 => (
            "MOVE_ITEM",
            json!({ "item_instance_id": item, "grid_x": x, "grid_y": y, "rotation": rotation }),
        ),
        19 => ("REMOVE_ITEM", json!({ "item_instance_id": item })),
        20..23 => ("PLANT_SEED", json!({ "tile_id": plot, "item_id": "seed" })),
        23 => ("WATER", json!({ "tile_id": plot })),
        24..26 => ("HARVEST", json!({ "tile_id": plot })),
        26 | 27 => ("START_HATCH", json!({ "tile_id": incubator, "item_id": "egg" })),
        28 => ("SPEEDUP_HATCH", json!({ "tile_id": incubator })),
        29 => ("CLAIM_HATCH", json!({ "tile_id": incubator })),
        30 => {
            let may = rng.random_bool(0.8);
            let policy = json!({
                "guest_profile": "interactive", "visitors": pick(rng, &["anyone", "anyone", "invited"]),
                "guests_may_water": may, "guests_may_plant": may, "guests_may_harvest": may,
                "invite": [user(rng)], "forget": [user(rng)],
            });
            ("SET_POLICY", policy)
        }
        _ => ("KICK", json!({ "user_id": user(rng), "ban": rng.random_bool(0.2) })),
    }
}

pub(super) fn watch(rng: &mut StdRng, state: &Value, sequence: u64) -> (&'static str, Value) {
    let entry_id = key_in(rng, &state["queue"]["by_entry_id"]);
    let duration_ms = pick(rng, &[None, Some(400), Some(5000)]);
    let entry = json!({ "url": "https://videos.example/a", "title": sequence.to_string(), "duration_ms": duration_ms });
    match rng.random_range(0..22) {
        0..5 => ("QUEUE_ADD", entry),
        5 => ("QUEUE_REMOVE", json!({ "entry_id": entry_id })),
        6 => ("QUEUE_MOVE", json!({ "entry_id": entry_id, "index": rng.random_range(0..4) })),
        7 => ("REPLACE", entry),
        8 => ("NEXT", json!({ "entry_id": state["playback"]["entry_id"] })),
        9 | 10 => ("PLAY", json!({})),
        11 => ("PAUSE", json!({})),
        12 => (
            "SEEK",
            json!({ "progress_ms": rng.random_range(-500..6000), "play": rng.random_bool(0.5) }),
        ),
        13 | 14 => ("READY", json!({})),
        15 => ("REPORT_DURATION", json!({ "duration_ms": rng.random_range(0..3000) })),
        16 if rng.random_bool(0.5) => {
            let entry_id = &state["playback"]["entry_id"];
            ("REPORT_FAILURE", json!({ "entry_id": entry_id, "reason": "it is gone" }))
        }
        16 => ("REPORT_END", json!({ "entry_id": state["playback"]["entry_id"] })),
        17..19 => ("AD_REPORT", json!({ "active": rng.random_bool(0.6) })),
        19 => {
            let control = json!({
                "control_mode": pick(rng, &["owner_only", "operators", "any"]),
                "ad_sync_mode": pick(rng, &["off", "pause_all", "pause_all"]),
                "controller_id": rng.random_bool(0.5).then(|| user(rng)),
                "add_operators": [user(rng)], "remove_operators": [user(rng)], "unban": [user(rng)],
            });
            ("SET_CONTROL", control)
        }
        20 => ("CHAT", json!({ "text": "🍿" })),
        _ => ("KICK", json!({ "user_id": user(rng), "ban": rng.random_bool(0.2) })),
    }
}

pub(super) fn vault(rng: &mut StdRng, state: &Value, _: u64) -> (&'static str, Value) {
    if state["shelf"].is_object() && rng.random_bool(0.1) {
        // The client's copy is often behind, so this undoes what others did.
        return ("ARRANGE", json!({ "shelf": state["shelf"] }));
    }
    ("RUMMAGE", json!({ "edits": rng.random_range(1..12), "then_fail": rng.random_bool(0.1) }))
}

/// Replaces one argument with something that a buggy client might send.
pub(super) fn spoil(rng: &mut StdRng, args: &mut Value) {
    let junk = [
        json!(-1),
        json!(1e300),
        json!(i32::MAX),
        json!("\u{0}"),
        json!(""),
        json!([[[]]]),
        json!(0.5),
    ];
    if let Some(value) = args.as_object_mut().and_then(|args| args.values_mut().choose(rng)) {
        *value = junk.choose(rng).expect("there is junk").clone();
    }
}
