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
use crate::api::limits::key_of;
use crate::locks::lock;
use crate::protocol::{Code, Reject};
use crate::tally::{Account, Counted, Tally};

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
    /// Present once it stands in a line.
    pub(super) counted: Option<Counted>,
}

/// By user.
type Line = HashMap<Uuid, Waiter>;

fn max_waiting(account: Account) -> usize {
    match account {
        Account::User(_) => 16,
        Account::Address(_) => 1024,
        Account::Server => 20_000,
    }
}

#[derive(Default)]
pub(crate) struct Lines {
    /// By what they wait for.
    lines: Mutex<HashMap<Uuid, Line>>,
    waiting: Tally,
    grown: Notify,
}

impl Lines {
    /// Takes the place of the user's earlier request. Fails only if too many are waiting.
    pub(super) fn add(&self, key: Uuid, mut waiter: Waiter) -> Result<(), Reject> {
        let (mut lines, user_id) = (lock(&self.lines), waiter.caller.identity.user_id);
        if let Some(earlier) = lines.get_mut(&key).and_then(|line| line.remove(&user_id)) {
            (waiter.since, waiter.counted) = (earlier.since, earlier.counted);
        } else {
            let address = key_of(waiter.caller.source);
            let counted = self.waiting.admit(Some(user_id), address, max_waiting);
            waiter.counted = Some(counted.map_err(too_many)?);
        }
        lines.entry(key).or_default().insert(user_id, waiter);
        self.grown.notify_one();
        Ok(())
    }

    /// Closes a request, unless its group is being seated: the others would go on without it.
    pub(super) fn give_up<T>(&self, key: Uuid, user_id: Uuid, seat: &mut oneshot::Receiver<T>) {
        let lines = lock(&self.lines);
        if lines.get(&key).is_some_and(|line| line.contains_key(&user_id)) {
            seat.close();
        }
    }

    pub(super) async fn until_anyone_waits(&self) {
        while lock(&self.lines).is_empty() {
            self.grown.notified().await;
        }
    }

    pub(super) fn clear(&self) {
        lock(&self.lines).clear();
    }

    /// Takes out those who can be seated together now.
    pub(super) fn take_groups(&self) -> Vec<Vec<Waiter>> {
        let mut lines = lock(&self.lines);
        let groups = lines.values_mut().flat_map(take_groups).collect();
        lines.retain(|_, line| !line.is_empty());
        groups
    }
}

fn too_many(full: Account) -> Reject {
    let message = match full {
        Account::User(_) => "you are waiting in too many queues and parties",
        Account::Address(_) => "too many players from your address are waiting",
        Account::Server => "too many players are waiting",
    };
    Reject::new(Code::RateLimited, message)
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
