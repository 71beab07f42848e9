//! What the room core costs, without sockets: `cargo bench --features internals --bench core`.

use criterion::{Criterion, criterion_main};
use houseroom::internals::{Kind, Rig, Wire};
use serde_json::{Value, json};

const WIRES: [(&str, Wire); 3] =
    [("json", Wire::JSON), ("msgpack", Wire::MESSAGE_PACK), ("colyseus", Wire::COLYSEUS)];
/// Long enough for the next step to be immediate, and for a patch to be due.
const STEP_MS: u64 = 100;

fn house(items: u64, players: usize, wire: Wire) -> Rig {
    let mut room = Rig::new(&Kind::house(Some(include_str!("catalog.toml"))));
    (0..players).for_each(|player| drop(room.join(player, wire, None)));
    let free_cells = (0..).map(|index| (index % 32, 1 + index / 32)).filter(|(_, y)| *y != 15);
    for (item, (x, y)) in (0..items).zip(free_cells) {
        room.receive(0, wire, &purchase(wire, item * 2));
        let args = json!({ "item_id": "chair_oak", "grid_x": x, "grid_y": y, "rotation": 0 });
        room.receive(0, wire, &wire.action("PLACE_ITEM", Some(item * 2 + 1), args));
        room.pass(STEP_MS);
    }
    room
}

fn purchase(wire: Wire, req_id: u64) -> Vec<u8> {
    wire.action("PURCHASE", Some(req_id), json!({ "item_id": "chair_oak", "quantity": 1 }))
}

fn step(wire: Wire, sequence: u64) -> Vec<u8> {
    wire.action(
        "MOVE_AVATAR",
        None,
        json!({ "target_x": 15 + sequence % 2, "target_y": 15, "input_seq": sequence }),
    )
}

/// Times `message` from the first `senders` players, and all that the room sends because of it.
fn round(
    criterion: &mut Criterion,
    name: &str,
    mut room: Rig,
    wire: Wire,
    senders: usize,
    message: fn(Wire, u64) -> Vec<u8>,
) {
    let mut sequence = 1 << 16;
    criterion.bench_function(name, |bencher| {
        let next_message = || {
            sequence += 1;
            message(wire, sequence)
        };
        let play = |message: Vec<u8>| {
            let before = room.revision();
            (0..senders).for_each(|player| room.receive(player, wire, &message));
            assert_eq!(room.revision(), before + senders as u64, "each was accepted");
            room.pass(STEP_MS)
        };
        bencher.iter_batched(next_message, play, criterion::BatchSize::SmallInput);
    });
}

fn apply(criterion: &mut Criterion) {
    let wire = Wire::MESSAGE_PACK;
    for items in [50, 500] {
        round(
            criterion,
            &format!("apply/move/{items} items"),
            house(items, 1, wire),
            wire,
            1,
            step,
        );
        round(
            criterion,
            &format!("apply/purchase/{items} items"),
            house(items, 1, wire),
            wire,
            1,
            purchase,
        );
    }
}

fn encode(criterion: &mut Criterion) {
    for (name, wire) in WIRES {
        round(
            criterion,
            &format!("encode/8 moves to 8 players/{name}"),
            house(50, 8, wire),
            wire,
            8,
            step,
        );
    }
}

fn snapshot(criterion: &mut Criterion) {
    for (name, wire) in WIRES {
        let mut room = house(50, 8, wire);
        criterion.bench_function(&format!("snapshot/{name}"), |bencher| {
            bencher.iter(|| {
                room.disconnect(1);
                room.join(1, wire, None)
            });
        });
    }
}

fn catch_up(criterion: &mut Criterion) {
    let wire = Wire::JSON;
    for items in [50, 500] {
        let mut room = house(items, 7, wire);
        let welcome: Value = serde_json::from_slice(&room.join(7, wire, None)).expect("JSON");
        let (token, revision) =
            (welcome["session_token"].as_str().expect("a token"), room.revision());
        (0..7).for_each(|player| room.receive(player, wire, &step(wire, 2)));
        criterion.bench_function(&format!("catch-up/{items} items"), |bencher| {
            bencher.iter(|| {
                room.disconnect(7);
                assert!(
                    room.join(7, wire, Some((token, revision))).len() < 300,
                    "it was no snapshot"
                );
            });
        });
    }
}

fn all() {
    let second = std::time::Duration::from_secs(1);
    let mut criterion = Criterion::default()
        .warm_up_time(second / 2)
        .measurement_time(second)
        .configure_from_args();
    [apply, encode, snapshot, catch_up].into_iter().for_each(|group| group(&mut criterion));
}

criterion_main!(all);
