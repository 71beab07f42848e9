//! A seeded simulation of one room, its clients and its store, with everything going wrong.
//!
//! `SIMULATOR_SEEDS=0..100000` picks the seeds; a failure names the one to run again. Even seeds
//! play a house, and odd ones a watch room.

mod checks;
mod client;
mod faults;
pub(crate) mod mirror;
mod scripts;
mod vectors;
mod world;

use std::collections::BTreeMap;
use std::ops::Range;

use world::{Setup, World};

const STEPS: usize = 250;

/// How often each thing worth testing happened.
#[derive(Default)]
struct Coverage(BTreeMap<&'static str, u64>);

impl Coverage {
    fn note(&mut self, what: &'static str) {
        *self.0.entry(what).or_default() += 1;
    }
}

fn seeds() -> Range<u64> {
    let range = std::env::var("SIMULATOR_SEEDS").unwrap_or_else(|_| "0..300".into());
    let parse = |text: &str| text.parse::<u64>().expect("SIMULATOR_SEEDS is a seed, or FROM..TO");
    match range.split_once("..") {
        Some((from, to)) => parse(from)..parse(to),
        None => parse(&range)..parse(&range) + 1,
    }
}

#[test]
fn nothing_confirmed_is_lost_or_applied_twice() {
    let (setup, mut coverage) = (Setup::new(), Coverage::default());
    for seed in seeds() {
        let run = std::panic::AssertUnwindSafe(|| {
            let mut world = World::new(&setup, seed, &mut coverage);
            (0..STEPS).for_each(|_| world.step());
            world.heal();
            world.check_converged();
        });
        assert!(
            std::panic::catch_unwind(run).is_ok(),
            "failed: run again with SIMULATOR_SEEDS={seed}"
        );
    }
    println!("{:#?}", coverage.0);

    // A simulation in which nothing happens would pass too.
    if seeds().count() >= 300 {
        let faults = [
            "caught up",
            "duplicate",
            "fenced",
            "late commit",
            "answer lost",
            "crash",
            "ack timed out",
            "confirmed by heartbeat",
            "resent after an epoch",
            "grant applied",
            "unloaded",
            "ERR_STALE_REVISION",
            "ERR_PERSISTENCE_UNAVAILABLE",
            "ERR_PERMISSION_DENIED",
        ];
        for what in setup.action_names().chain(faults) {
            assert!(coverage.0.contains_key(what), "no seed covered: {what}");
        }
    }
}
