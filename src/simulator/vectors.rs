//! Records `web/client/vectors.json`, against which other clients can be tested, and checks that
//! the server still says exactly that. `UPDATE_VECTORS=1` rewrites the file.

use serde_json::{Value, json};

use super::recording::{OTHER, RECORDED, Recording};
use super::world::{HOUSE, VAULT, WATCH};
use crate::protocol::{Code, Encoding, Reject};

fn house(room: &mut Recording) {
    room.owner_acts("MOVE_AVATAR", json!({ "target_x": 3, "target_y": 2, "input_seq": 1 }));
    room.owner_acts("PURCHASE", json!({ "item_id": "seed", "quantity": 1 }));
    room.owner_acts("PLANT_SEED", json!({ "tile_id": "tile_5_5", "item_id": "seed" }));
    room.owner_acts("HARVEST", json!({ "tile_id": "tile_5_5" }));
    room.owner_acts("EMOTE", json!({ "emote_id": "wave" }));
    room.owner_acts("CHAT", json!({ "text": "<b>héllo</b> 👋" }));
    room.room.disconnect(RECORDED, None);
    room.pass(1500);
    room.join(RECORDED);
    room.owner_acts("HARVEST", json!({ "tile_id": "tile_5_5" }));
    room.send(OTHER, json!({ "t": "leave" }));
}

fn watch(room: &mut Recording) {
    room.owner_acts(
        "QUEUE_ADD",
        json!({ "url": "https://videos.example/a.webm", "title": "A", "duration_ms": 90_000 }),
    );
    room.owner_acts("PLAY", json!({}));
    room.owner_acts("SEEK", json!({ "progress_ms": 1500.5, "play": false }));
    room.owner_acts("NEXT", json!({}));
    room.send(RECORDED, json!({ "t": "ping", "client_time_ms": 1_800_000_000_123_u64 }));
    room.room.begin_closing(Reject::new(Code::RoomUnavailable, "the server is shutting down"));
    room.pass(0);
}

fn vault(room: &mut Recording) {
    let arrange = |room: &mut Recording, ids: &[u32], weight: f64, prices: Value| {
        let bags = ids.iter().map(
            |id| json!({ "id": id, "gems": [{ "weight": if *id == 2 { weight } else { 0.5 } }] }),
        );
        let shelf = json!({ "bags": bags.collect::<Value>(), "fixed": { "prices": prices } });
        room.owner_acts("ARRANGE", json!({ "shelf": shelf }));
    };
    arrange(room, &[1, 2, 3], 0.5, json!({ "1": 0.25 }));
    arrange(room, &[1, 2, 3], 1.5, json!({ "1": 0.25, "-2": 0.75 }));
    arrange(room, &[2, 4, 3, 5], 2.5, json!({ "-2": 0.75 }));
    room.room.disconnect(RECORDED, None);
    arrange(room, &[4, 3], 0.5, json!({ "7": 1.25 }));
    room.join(RECORDED);
    arrange(room, &[], 0.5, json!({}));
}

/// One step or message to a line.
fn lines(items: impl Iterator<Item = String>) -> String {
    format!("[\n{}\n]", items.collect::<Vec<_>>().join(",\n"))
}

#[test]
fn the_published_vectors_are_what_the_server_sends() {
    let scripts: [(_, _, _, fn(&mut Recording)); 4] = [
        ("a house, as its owner", HOUSE, true, house),
        ("a house, as a guest", HOUSE, false, house),
        ("a watch room", WATCH, true, watch),
        ("lists and maps within a record", VAULT, false, vault),
    ];
    let mut sent = vec![
        json!({ "t": "join", "v": 1, "token": "a.b.c", "session_token": "s", "client_revision": 70_000 }),
    ];
    let sessions = lines(scripts.into_iter().map(|(name, kind, records_owner, script)| {
        let [json, packed] = [Encoding::Json, Encoding::MessagePack].map(|encoding| {
            let mut recording = Recording::new(kind, encoding, records_owner);
            script(&mut recording);
            recording
        });
        assert_eq!(json.steps.len(), packed.steps.len());
        sent.extend(json.sent.into_iter().filter(|_| records_owner));
        let steps = json.steps.iter().zip(&packed.steps).map(|((_, message, mirror), (bytes, _, packed_mirror))| {
            assert_eq!((&mirror.state, mirror.revision), (&packed_mirror.state, packed_mirror.revision));
            json!({ "json": message, "msgpack": hex::encode(bytes), "state": mirror.state, "revision": mirror.revision }).to_string()
        });
        format!(r#"{{"name":"{name}","steps":{}}}"#, lines(steps))
    }));
    let client_message = |message: &Value| {
        json!({ "json": message, "msgpack": hex::encode(rmp_serde::to_vec(message).unwrap()) })
            .to_string()
    };
    let recorded = format!(
        "{{\"sessions\":{sessions},\n\"client_messages\":{}}}\n",
        lines(sent.iter().map(client_message))
    );

    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/web/client/vectors.json");
    if std::env::var_os("UPDATE_VECTORS").is_some() {
        std::fs::write(path, &recorded).unwrap();
    }
    assert!(
        std::fs::read_to_string(path).unwrap() == recorded,
        "the server's messages differ from {path}"
    );
}
