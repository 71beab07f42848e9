//! Many rooms on several servers, which trade with each other and pay a bank.
//!
//! Houses give gifts, tip a named jar and pay out. Stalls hold two houses' goods in escrow, swap
//! them and end. Odd seeds have low limits on jobs and messages.

mod audit;
mod database;
mod faults;
mod households;
mod players;
mod shops;
mod world;

use super::{Coverage, seeds};
use world::{Kinds, World};

const STEPS: usize = 400;
const ENOUGH_SEEDS: u64 = 100;

#[test]
fn goods_are_conserved_between_rooms() {
    let (kinds, mut coverage) = (Kinds::new(), Coverage::default());
    for seed in seeds(ENOUGH_SEEDS) {
        let run = std::panic::AssertUnwindSafe(|| {
            let mut world = World::new(&kinds, seed, &mut coverage);
            (0..STEPS).for_each(|_| world.step());
            world.heal();
            world.audit.check_settled(&world.database, &world.bank);
        });
        assert!(
            std::panic::catch_unwind(run).is_ok(),
            "failed: run again with SIMULATOR_SEEDS={seed}"
        );
    }
    println!("{:#?}", coverage.0);

    if seeds(ENOUGH_SEEDS).count() as u64 >= ENOUGH_SEEDS {
        let messages = ["GIFT", "DEBIT", "DEBITED", "CREDIT", "TIP", "NOTE"];
        let outcomes = [
            "refused",
            "turned back",
            "taken back",
            "postponed",
            "dropped without a hook",
            "dropped without a room",
            "directed to a new room",
            "name used again",
            "goods swapped",
            "deal timed out",
            "ended room loaded for its job",
            "payout made",
            "payout declined",
            "payout asked for again",
            "job cancelled",
            "action resent",
            "ERR_JOB_FAILED",
            "ERR_RATE_LIMITED",
        ];
        let faults = [
            "crash",
            "server lost",
            "everyone gone",
            "drained",
            "unloaded",
            "fenced",
            "zombie read mail",
            "commit failed",
            "late commit",
            "answer lost",
            "retry held delivered messages",
            "nudge lost",
            "nudge repeated",
            "read failed",
            "result lost",
            "result repeated",
            "result outdated",
        ];
        for what in messages.into_iter().chain(outcomes).chain(faults) {
            assert!(coverage.0.contains_key(what), "no seed covered: {what}");
        }
    }
}
