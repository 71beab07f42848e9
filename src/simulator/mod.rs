//! A seeded simulation of one room, its clients and its store, with everything going wrong.
//!
//! `SIMULATOR_SEEDS=0..100000` picks the seeds; a failure names the one to run again. Even seeds
//! play a house, and odd ones a watch room. A second test plays a room of lists and maps with each.
//! `market/` has many rooms on several servers.

pub(crate) mod bout;
mod bouts;
mod checks;
mod client;
mod coverage;
mod elements;
mod faults;
mod market;
pub(crate) mod mirror;
mod recording;
mod scripts;
mod vault;
mod vectors;
mod world;

use std::ops::Range;

use coverage::Coverage;
use world::{HOUSE, Setup, VAULT, WATCH, World};

const STEPS: usize = 250;

fn seeds(by_default: u64) -> Range<u64> {
    let range = std::env::var("SIMULATOR_SEEDS").unwrap_or_else(|_| format!("0..{by_default}"));
    let parse = |text: &str| text.parse::<u64>().expect("SIMULATOR_SEEDS is a seed, or FROM..TO");
    match range.split_once("..") {
        Some((from, to)) => parse(from)..parse(to),
        None => parse(&range)..parse(&range) + 1,
    }
}

#[test]
fn nothing_confirmed_is_lost_or_applied_twice() {
    simulate(
        &[HOUSE, WATCH],
        300,
        &["grant applied", "ERR_PERSISTENCE_UNAVAILABLE", "ERR_PERMISSION_DENIED"],
    );
}

#[test]
fn lists_and_maps_reach_every_client_and_the_store() {
    simulate(&[VAULT], 80, &["list spliced", "ERR_PRECONDITION_FAILED"]);
}

/// With `enough_seeds`, every action and fault must have happened, and each of `also_covers`.
fn simulate(kinds: &[usize], enough_seeds: u64, also_covers: &[&'static str]) {
    let (setup, mut coverage) = (Setup::new(), Coverage::default());
    for seed in seeds(enough_seeds) {
        let run = std::panic::AssertUnwindSafe(|| {
            let mut world =
                World::new(&setup, kinds[seed as usize % kinds.len()], seed, &mut coverage);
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
    if seeds(enough_seeds).count() as u64 >= enough_seeds {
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
            "unloaded",
            "ERR_STALE_REVISION",
        ];
        let actions = kinds.iter().flat_map(|&kind| setup.kinds[kind].action_names());
        // A gift needs a second room.
        let actions = actions.filter(|action| *action != "GIFT");
        for what in actions.chain(faults).chain(also_covers.iter().copied()) {
            assert!(coverage.0.contains_key(what), "no seed covered: {what}");
        }
    }
}
