//! Keeps what is costly to make, within a budget, and makes each thing once however many ask.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::time::Instant;

use super::MediaError;
use crate::locks::lock;

/// All who waited for a failed attempt get its error, and do not each try in turn.
const FAILURE_LIFETIME: Duration = Duration::from_secs(1);
/// A service that has begun to refuse us must not be pressed by every player that retries.
const REFUSAL_LIFETIME: Duration = Duration::from_secs(30);
const IDLE_LIFETIME: Duration = Duration::from_mins(10);
/// What a slot costs beside its value, so that their number is bounded too.
const SLOT_BYTES: usize = 1024;

pub(super) struct Cache<T> {
    slots: Mutex<HashMap<String, Slot<T>>>,
    budget_bytes: usize,
    weigh: fn(&T) -> usize,
}

struct Slot<T> {
    state: Arc<tokio::sync::Mutex<State<T>>>,
    used_at: Instant,
    bytes: usize,
}

struct State<T> {
    value: Option<(Arc<T>, Instant)>,
    failure: Option<(MediaError, Instant)>,
}

impl<T> Cache<T> {
    pub(super) fn new(budget_bytes: usize, weigh: fn(&T) -> usize) -> Self {
        Self { slots: Mutex::default(), budget_bytes, weigh }
    }

    /// The value under `key` if it `will_do` at its age. Otherwise `make` gets it, and replaces it.
    pub(super) async fn get<F: Future<Output = Result<T, MediaError>>>(
        &self,
        key: &str,
        will_do: impl FnOnce(&T, Duration) -> bool,
        make: impl FnOnce(Option<Arc<T>>) -> F,
    ) -> Result<Arc<T>, MediaError> {
        let state = self.state_of(key);
        let mut state = state.lock().await;
        if let Some((value, made_at)) = &state.value
            && will_do(value, made_at.elapsed())
        {
            return Ok(Arc::clone(value));
        }
        if let Some((error, failed_at)) = &state.failure {
            let is_new_refusal = matches!(error, MediaError::Denied(_)) && state.value.is_some();
            if failed_at.elapsed()
                < if is_new_refusal { REFUSAL_LIFETIME } else { FAILURE_LIFETIME }
            {
                return Err(error.clone());
            }
        }
        let made = make(state.value.as_ref().map(|(old, _)| Arc::clone(old))).await.map(Arc::new);
        match &made {
            Ok(value) => {
                *state = State { value: Some((Arc::clone(value), Instant::now())), failure: None }
            }
            Err(error) => state.failure = Some((error.clone(), Instant::now())),
        }
        if let Some(slot) = lock(&self.slots).get_mut(key) {
            slot.bytes =
                SLOT_BYTES + state.value.as_ref().map_or(0, |(value, _)| (self.weigh)(value));
        }
        self.tidy();
        made
    }

    fn state_of(&self, key: &str) -> Arc<tokio::sync::Mutex<State<T>>> {
        let mut slots = lock(&self.slots);
        let slot = slots.entry(key.into()).or_insert_with(|| {
            let state = Arc::new(State { value: None, failure: None }.into());
            Slot { state, used_at: Instant::now(), bytes: SLOT_BYTES }
        });
        slot.used_at = Instant::now();
        Arc::clone(&slot.state)
    }

    /// Drops what is idle, and then the least recently used until the rest fits.
    pub(super) fn tidy(&self) {
        let (mut slots, now) = (lock(&self.slots), Instant::now());
        slots.retain(|_, slot| now - slot.used_at < IDLE_LIFETIME);
        let mut bytes: usize = slots.values().map(|slot| slot.bytes).sum();
        while bytes > self.budget_bytes && slots.len() > 1 {
            let oldest =
                slots.iter().min_by_key(|(_, slot)| slot.used_at).map(|(key, _)| key.clone());
            bytes -= oldest.and_then(|key| slots.remove(&key)).map_or(0, |slot| slot.bytes);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn the_least_recently_used_goes_when_the_budget_is_spent() {
        let cache = Cache::new(2 * (SLOT_BYTES + 100), |_| 100);
        let get =
            async |key, new: u32| *cache.get(key, |_, _| true, async |_| Ok(new)).await.unwrap();
        let got = [get("a", 1).await, get("b", 2).await, get("a", 3).await, get("c", 4).await];
        assert_eq!(got, [1, 2, 1, 4]);
        assert_eq!([get("a", 5).await, get("b", 6).await], [1, 6]);
    }
}
