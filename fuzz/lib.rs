//! Feeds a fuzzer's input through a decoder and on into the rules. Nothing may panic.

use std::sync::LazyLock;

use houseroom::internals::{Kind, Rig, Wire};

/// Parts the messages of one input. It is valid in neither UTF-8 nor MessagePack.
pub const SEPARATOR: u8 = 0xc1;

static KINDS: LazyLock<[Kind; 2]> = LazyLock::new(|| [Kind::house(None), Kind::watch()]);

/// The owner sends the input, and guests receive its effects in the other encodings.
pub fn play(wire: Wire, input: &[u8]) {
    for kind in KINDS.iter() {
        let mut room = Rig::new(kind);
        for (player, wire) in
            [wire, Wire::JSON, Wire::MESSAGE_PACK, Wire::COLYSEUS].into_iter().enumerate()
        {
            room.join(player, wire, None);
        }
        for message in input.split(|byte| *byte == SEPARATOR).take(8) {
            room.receive(0, wire, message);
            room.pass(6000);
        }
    }
}
