#![no_main]

use houseroom::internals::Wire;
use houseroom_fuzz::{play, sow};

const WIRE: Wire = Wire::MESSAGE_PACK;

libfuzzer_sys::fuzz_target!(init: sow("message_pack", WIRE), |input: &[u8]| play(WIRE, input));
