#![no_main]

use houseroom::internals::{play_rtmp, rtmp_seeds};
use houseroom_fuzz::plant;

libfuzzer_sys::fuzz_target!(init: plant("rtmp", rtmp_seeds()), |input: &[u8]| play_rtmp(input));
