//! A series of short-lived rooms with options, a tick, a capacity, a lock, questions and an end.
//!
//! Even seeds play a stored kind, and odd ones a temporary one. Messages arrive at once here, so
//! each refusal can be held against the state that it was made in.

mod moves;
mod venue;

use super::{Coverage, seeds};
use venue::Venue;

const STEPS: usize = 300;
const ENOUGH_SEEDS: u64 = 60;

#[test]
fn rooms_keep_their_beat_their_door_and_their_end() {
    let mut coverage = Coverage::default();
    for seed in seeds(ENOUGH_SEEDS) {
        let run = std::panic::AssertUnwindSafe(|| {
            let mut venue = Venue::new(seed, &mut coverage);
            (0..STEPS).for_each(|_| venue.step());
        });
        assert!(
            std::panic::catch_unwind(run).is_ok(),
            "failed: run again with SIMULATOR_SEEDS={seed}"
        );
    }
    println!("{:#?}", coverage.0);

    if seeds(ENOUGH_SEEDS).count() as u64 >= ENOUGH_SEEDS {
        for what in [
            "ERR_BAD_REQUEST",
            "ERR_ROOM_FULL",
            "ERR_ROOM_LOCKED",
            "ERR_ROOM_ENDED",
            "seat taken through a lock",
            "came back through a lock",
            "lock loaded",
            "ticks skipped",
            "end undone by a crash",
            "gone when empty",
            "question repeated",
        ] {
            assert!(coverage.0.contains_key(what), "no seed covered: {what}");
        }
    }
}
