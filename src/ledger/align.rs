//! Works out which elements of a list are the ones that it had before a step.
//!
//! Rules edit a plain `Vec`, which keeps no account of that. So the answer is the cheapest way from
//! the old list to the new one by removals, insertions and changes. A poor answer costs bytes, but
//! never makes a client's state wrong.

use super::{Shape, Value};

/// A change to an element costs this, and up to as much again by how many of its fields differ.
const CHANGE: u32 = 100;
/// A removal or an insertion. Two elements that swap places stay two changes, not a shift.
const GAP: u32 = 2 * CHANGE + 1;
const IMPOSSIBLE: u32 = u32::MAX;
/// How far elements are looked for, beyond the change in length, in each attempt.
const REACHES: [usize; 3] = [2, 32, 512];
/// Bounds the time and memory of an attempt.
const MAX_CELLS: usize = 1 << 20;

/// For each element of `new`, its index in `old` if it was there. The indices rise.
pub(super) fn origins(element: &Shape, old: &[Value<'_>], new: &[Value<'_>]) -> Vec<Option<usize>> {
    let id_field = element.fields().iter().position(|(name, _)| *name == "id");
    let cost = |old: &Value<'_>, new: &Value<'_>| match id_field {
        Some(id) if old.field(id) == new.field(id) => 0,
        Some(_) => IMPOSSIBLE,
        None => {
            let fields = element.fields().len();
            match (0..fields).filter(|&at| old.field(at) != new.field(at)).count() {
                0 => 0,
                changed => CHANGE + CHANGE * changed as u32 / fields as u32,
            }
        }
    };
    let is_same = |&(old, new): &(_, _)| cost(old, new) == 0;
    let front = old.iter().zip(new).take_while(is_same).count();
    let (old, new) = (&old[front..], &new[front..]);
    let back = old.iter().rev().zip(new.iter().rev()).take_while(is_same).count();
    let (old, new) = (&old[..old.len() - back], &new[..new.len() - back]);

    // Without IDs, a list in which everything moves would need every attempt in every step.
    let reaches = &REACHES[..if id_field.is_some() { 3 } else { 2 }];
    let middle = search(old.len(), new.len(), reaches, |from, to| cost(&old[from], &new[to]));
    let middle = middle.into_iter().map(|origin| Some(front + origin?));
    (0..front).map(Some).chain(middle).chain((front + old.len()..).take(back).map(Some)).collect()
}

fn search(
    old_len: usize,
    new_len: usize,
    reaches: &[usize],
    cost: impl Fn(usize, usize) -> u32,
) -> Vec<Option<usize>> {
    let in_place = |at| (at < old_len && cost(at, at) != IMPOSSIBLE).then_some(at);
    let mut best = None;
    for &reach in reaches {
        let Some((total, origins)) = cheapest(old_len, new_len, reach, &cost) else { break };
        best = Some(origins);
        let gaps_beyond_reach = old_len.abs_diff(new_len) + 2 * (reach + 1);
        if total as usize <= gaps_beyond_reach * GAP as usize {
            break;
        }
    }
    best.unwrap_or_else(|| (0..new_len).map(in_place).collect())
}

#[derive(Clone, Copy)]
enum Step {
    Keep,
    Remove,
    Insert,
}

/// The edit distance within a band around the diagonal, unless that band is too large.
fn cheapest(
    old_len: usize,
    new_len: usize,
    reach: usize,
    cost: impl Fn(usize, usize) -> u32,
) -> Option<(u32, Vec<Option<usize>>)> {
    let behind = old_len.saturating_sub(new_len) + reach;
    let ahead = new_len.saturating_sub(old_len) + reach;
    let width = (behind + ahead).min(new_len) + 1;
    let cells = (old_len + 1).checked_mul(width).filter(|cells| *cells <= MAX_CELLS)?;
    let band = |old: usize| old.saturating_sub(behind)..=(old + ahead).min(new_len);
    let cell = |old: usize, new: usize| old * width + new - band(old).start();

    // Each cell has the cost of turning so many old elements into so many new ones, and its last step.
    let mut table = vec![(0_u32, Step::Keep); cells];
    for old in 0..=old_len {
        for new in band(old).filter(|new| old + new > 0) {
            let mut best = (IMPOSSIBLE, Step::Keep);
            let mut consider = |step, (old, new), cost: u32| {
                if band(old).contains(&new) {
                    let total = table[cell(old, new)].0.saturating_add(cost);
                    best = if total < best.0 { (total, step) } else { best };
                }
            };
            if old > 0 {
                consider(Step::Remove, (old - 1, new), GAP);
            }
            if new > 0 {
                consider(Step::Insert, (old, new - 1), GAP);
            }
            if old > 0 && new > 0 {
                consider(Step::Keep, (old - 1, new - 1), cost(old - 1, new - 1));
            }
            table[cell(old, new)] = best;
        }
    }

    let (mut origins, mut old, mut new) = (vec![None; new_len], old_len, new_len);
    while old > 0 && new > 0 {
        match table[cell(old, new)].1 {
            Step::Remove => old -= 1,
            Step::Insert => new -= 1,
            Step::Keep => {
                (old, new) = (old - 1, new - 1);
                origins[new] = Some(old);
            }
        }
    }
    Some((table[cell(old_len, new_len)].0, origins))
}
