#![no_main]

use houseroom::internals::Wire;

libfuzzer_sys::fuzz_target!(|input: &[u8]| houseroom_fuzz::play(Wire::COLYSEUS, input));
