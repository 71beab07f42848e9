#![no_main]

use houseroom::internals::Wire;
use houseroom_fuzz::{play, sow};

const WIRE: Wire = Wire::JSON;

libfuzzer_sys::fuzz_target!(init: sow("json", WIRE), |input: &[u8]| play(WIRE, input));
