#![no_main]

use houseroom::internals::Wire;
use houseroom_fuzz::{play, sow};

const WIRE: Wire = Wire::COLYSEUS;

libfuzzer_sys::fuzz_target!(init: sow("colyseus", WIRE), |input: &[u8]| play(WIRE, input));
