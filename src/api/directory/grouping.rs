//! Picks groups from the players in a queue.

use crate::game::Queue;

/// How far past its first member a group looks, which keeps a round's work near n log n.
const LOOK_AHEAD: usize = 256;

/// A player, or a party that stays together.
#[derive(Clone, Copy)]
pub(super) struct Unit {
    pub(super) size: usize,
    pub(super) rating: f64,
    pub(super) waited_ms: u64,
}

/// Each group has the positions of its units.
pub(super) fn groups(queue: &Queue, units: &[Unit]) -> Vec<Vec<usize>> {
    let mut order = Vec::from_iter(0..units.len());
    order.sort_by(|&a, &b| {
        units[a]
            .rating
            .total_cmp(&units[b].rating)
            .then(units[b].waited_ms.cmp(&units[a].waited_ms))
    });
    let (mut groups, mut is_taken) = (Vec::new(), vec![false; units.len()]);
    for (place, &first) in order.iter().enumerate() {
        if is_taken[first] {
            continue;
        }
        let (mut group, mut size, mut range) = (Vec::new(), 0, f64::MAX);
        for &next in order[place..].iter().take(LOOK_AHEAD).filter(|&&it| !is_taken[it]) {
            let (unit, spread) = (units[next], units[next].rating - units[first].rating);
            if size == queue.size || spread > range {
                break;
            }
            let own_range = queue.range_after(unit.waited_ms);
            if size + unit.size <= queue.size && spread <= own_range {
                group.push(next);
                (size, range) = (size + unit.size, range.min(own_range));
            }
        }
        if size == queue.size {
            group.iter().for_each(|&it| is_taken[it] = true);
            groups.push(group);
        }
    }
    groups
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn alone(rating: f64, waited_ms: u64) -> Unit {
        Unit { size: 1, rating, waited_ms }
    }

    #[test]
    fn the_range_widens_for_those_who_have_both_waited() {
        let queue = Queue::of(2).within(50.0, 10.0).up_to(200.0);
        let pair = |a_ms, b_ms, gap| {
            groups(&queue, &[alone(1000.0, a_ms), alone(1000.0 + gap, b_ms)]).len()
        };
        assert_eq!([pair(0, 0, 50.0), pair(0, 0, 100.0), pair(5000, 5000, 100.0)], [1, 0, 1]);
        assert_eq!(
            [pair(9000, 0, 100.0), pair(0, 9000, 100.0), pair(99_000, 99_000, 201.0)],
            [0; 3]
        );
    }

    #[test]
    fn equals_go_in_the_order_of_their_arrival() {
        assert_eq!(groups(&Queue::of(2), &[alone(0.0, 1), alone(0.0, 3), alone(0.0, 2)]), [[1, 2]]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 128, failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn groups_are_whole_close_and_share_nobody(given in prop::collection::vec((1..4usize, 0..500u32, 0..20_000u64), 0..40)) {
            let queue = Queue::of(4).within(20.0, 10.0);
            let units = Vec::from_iter(given.into_iter().map(|(size, rating, waited_ms)| Unit { size, rating: rating.into(), waited_ms }));
            let mut seen = std::collections::BTreeSet::new();
            for group in groups(&queue, &units) {
                prop_assert_eq!(group.iter().map(|&it| units[it].size).sum::<usize>(), 4);
                let spread = units[group[group.len() - 1]].rating - units[group[0]].rating;
                prop_assert!(group.iter().all(|&it| seen.insert(it) && spread <= queue.range_after(units[it].waited_ms)));
            }
        }
    }
}
