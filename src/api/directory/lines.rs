//! The players on this server who wait for the rest of their party, or in a queue.

use std::collections::HashMap;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use tokio::sync::{Notify, oneshot};
use uuid::Uuid;

use super::grouping::{Unit, groups};
use super::wanted::{Match, Seat};
use crate::api::Caller;
use crate::locks::lock;
use crate::protocol::Reject;

const MAX_WAITING: usize = 20_000;
/// A player who asks again within this time keeps the credit for their wait.
const ASK_AGAIN_WITHIN: Duration = Duration::from_secs(5);

/// Players who each ask with the same ID, and are seated once all have.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Party {
    pub(super) id: String,
    pub(super) size: usize,
}

pub(super) struct Waiter {
    pub(super) caller: Caller,
    pub(super) wanted: Match,
    pub(super) party: Option<Party>,
    pub(super) rating: f64,
    pub(super) since: Instant,
    /// When the request was last seen to be open.
    pub(super) seen: Instant,
    pub(super) reply: oneshot::Sender<Result<Seat, Reject>>,
}

/// By user.
type Line = HashMap<Uuid, Waiter>;

#[derive(Default)]
struct Waiting {
    /// By what they wait for.
    lines: HashMap<Uuid, Line>,
    /// Of the players in all lines.
    count: usize,
}

#[derive(Default)]
pub(crate) struct Lines {
    waiting: Mutex<Waiting>,
    grown: Notify,
}

impl Lines {
    /// Takes the place of the user's earlier request. Returns false if too many are waiting.
    pub(super) fn add(&self, key: Uuid, mut waiter: Waiter) -> bool {
        let Waiting { lines, count } = &mut *lock(&self.waiting);
        if *count >= MAX_WAITING {
            return false;
        }
        let (line, user_id) = (lines.entry(key).or_default(), waiter.caller.identity.user_id);
        match line.remove(&user_id) {
            Some(earlier) => waiter.since = earlier.since,
            None => *count += 1,
        }
        line.insert(user_id, waiter);
        self.grown.notify_one();
        true
    }

    /// Closes a request, unless its group is being seated: the others would go on without it.
    pub(super) fn give_up<T>(&self, key: Uuid, user_id: Uuid, seat: &mut oneshot::Receiver<T>) {
        let lines = &lock(&self.waiting).lines;
        if lines.get(&key).is_some_and(|line| line.contains_key(&user_id)) {
            seat.close();
        }
    }

    pub(super) async fn until_anyone_waits(&self) {
        while lock(&self.waiting).count == 0 {
            self.grown.notified().await;
        }
    }

    pub(super) fn clear(&self) {
        *lock(&self.waiting) = Default::default();
    }

    /// Takes out those who can be seated together now.
    pub(super) fn take_groups(&self) -> Vec<Vec<Waiter>> {
        let Waiting { lines, count } = &mut *lock(&self.waiting);
        let groups = lines.values_mut().flat_map(take_groups).collect();
        lines.retain(|_, line| !line.is_empty());
        *count = lines.values().map(Line::len).sum();
        groups
    }
}

fn take_groups(line: &mut Line) -> Vec<Vec<Waiter>> {
    let now = Instant::now();
    line.retain(|_, waiter| {
        if !waiter.reply.is_closed() {
            waiter.seen = now;
        }
        now < waiter.seen + ASK_AGAIN_WITHIN
    });
    let units = whole_units(line);
    let chosen = match line.values().next().and_then(|it| it.wanted.kind.matching.queue) {
        None => units,
        Some(queue) => {
            let describe = |users: &Vec<Uuid>| {
                let members = || users.iter().map(|user_id| &line[user_id]);
                let waited = members().map(|it| now - it.since).min().unwrap_or_default();
                let rating = members().map(|it| it.rating / users.len() as f64).sum();
                Unit { size: users.len(), rating, waited_ms: waited.as_millis() as u64 }
            };
            let groups = groups(&queue, &Vec::from_iter(units.iter().map(describe)));
            let users =
                |group: Vec<usize>| group.into_iter().flat_map(|it| &units[it]).copied().collect();
            groups.into_iter().map(users).collect()
        }
    };
    let take = |users: Vec<Uuid>| {
        let mut group = Vec::from_iter(users.iter().filter_map(|user_id| line.remove(user_id)));
        group.sort_by_key(|waiter| waiter.since);
        group
    };
    chosen.into_iter().map(take).collect()
}

/// The players who are alone, and the parties that are complete.
fn whole_units(line: &Line) -> Vec<Vec<Uuid>> {
    let (mut units, mut forming) = (Vec::new(), HashMap::<_, Vec<_>>::new());
    for (&user_id, waiter) in line.iter().filter(|(_, it)| !it.reply.is_closed()) {
        let Some(party) = &waiter.party else {
            units.push(vec![user_id]);
            continue;
        };
        let members = forming.entry(party).or_default();
        members.push(user_id);
        if members.len() == party.size {
            units.push(std::mem::take(members));
        }
    }
    units
}
