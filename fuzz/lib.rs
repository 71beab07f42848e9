//! Feeds a fuzzer's input through a decoder and on into the rules. Nothing may panic.

mod seeds;

use std::sync::{LazyLock, Mutex};

use houseroom::internals::{Kind, Rig, Wire};
pub use seeds::{plant, sow};

/// Parts the messages of one input. It is valid in neither UTF-8 nor MessagePack.
pub const SEPARATOR: u8 = 0xc1;

static KINDS: LazyLock<[Kind; 2]> = LazyLock::new(|| [Kind::house(None), Kind::watch()]);

/// Opening a room costs far more than a message, so a few inputs share one. If a crash does not
/// repeat from its input alone, it needed the state that earlier ones left.
const INPUTS_PER_ROOM: u32 = 100;

static ROOMS: Mutex<(u32, Vec<Rig>)> = Mutex::new((0, Vec::new()));

/// The owner sends the input, and a guest in each encoding receives its effects.
pub fn play(wire: Wire, input: &[u8]) {
    let (inputs, rooms) = &mut *ROOMS.lock().expect("the first panic ends the process");
    if inputs.is_multiple_of(INPUTS_PER_ROOM) {
        *rooms = KINDS.iter().map(|kind| open(kind, wire)).collect();
    }
    *inputs = inputs.wrapping_add(1);
    for room in rooms {
        for message in input.split(|byte| *byte == SEPARATOR).take(8) {
            room.receive(0, wire, message);
            room.pass(400);
        }
    }
}

fn open(kind: &Kind, owner: Wire) -> Rig {
    let mut room = Rig::new(kind);
    for (player, wire) in
        [owner, Wire::JSON, Wire::MESSAGE_PACK, Wire::COLYSEUS].into_iter().enumerate()
    {
        room.join(player, wire, None);
    }
    room
}
