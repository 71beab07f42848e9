//! What a kind of room can opt in to.

use serde::de::DeserializeOwned;
use serde_json::Value;

use super::{Context, Lifetime, Newcomer, Question, RoomKind, Setup, Terms, Tick};
use crate::protocol::{Code, Reject, excerpt};

impl<K: RoomKind> Default for Setup<K> {
    fn default() -> Self {
        Self::new()
    }
}

impl<K: RoomKind> Setup<K> {
    /// Nothing but the server's settings.
    pub fn new() -> Self {
        Self {
            terms: Terms::default(),
            tick: None,
            create: None,
            join: None,
            questions: Vec::new(),
        }
    }

    /// Runs `step` so many times a second while the room has players, and sends one patch per tick.
    ///
    /// Ticks keep to the clock. A room that has fallen behind runs up to four at once, and skips
    /// the rest.
    pub fn tick(
        mut self,
        per_second: u32,
        step: impl Fn(&mut K, &mut Context<'_, K>, Tick) + Send + Sync + 'static,
    ) -> Self {
        self.terms.tick_rate = Some(per_second);
        self.tick = Some(Box::new(step));
        self
    }

    /// Sends at most so many patches a second, in place of one per tick or `room.flush_interval_ms`.
    pub fn patch_rate(mut self, per_second: u32) -> Self {
        self.terms.patch_rate = Some(per_second);
        self
    }

    /// How many players a room holds. Unlike the setting `room.capacity`, it binds the owner too.
    pub fn capacity(mut self, players: usize) -> Self {
        self.terms.capacity = Some(players);
        self
    }

    /// How long a dropped player keeps their place, in place of `room.reconnect_window_ms`.
    pub fn reconnect_window_ms(mut self, ms: u64) -> Self {
        self.terms.reconnect_window_ms = Some(ms);
        self
    }

    /// Makes rooms live in memory alone. One is gone once its last player has left, or when its
    /// server stops. None of its collections may be `stored`.
    pub fn temporary(mut self) -> Self {
        self.terms.lifetime = Lifetime::Temporary;
        self
    }

    /// Deletes a room once it has been unloaded for this long.
    pub fn expire_after_unused_ms(mut self, ms: u64) -> Self {
        self.terms.lifetime = Lifetime::Expiring { unused_ms: ms };
        self
    }

    /// Takes options of the type `O` when a room is created. `hook` runs after
    /// [`create`](RoomKind::create), and if it rejects, there is no room.
    ///
    /// The room may be unloaded straight afterwards, so keep what the options decide in a collection.
    pub fn on_create<O: DeserializeOwned>(
        mut self,
        hook: impl Fn(&mut K, &mut Context<'_, K>, O) -> Result<(), Reject> + Send + Sync + 'static,
    ) -> Self {
        self.create =
            Some(Box::new(move |kind, cx, given| hook(kind, cx, parse("options", given)?)));
        self
    }

    /// Takes options of the type `O`, which may be `()`, with each new session. `hook` turns the
    /// newcomer away, be it the owner, or returns their first presence. They are not yet among
    /// [`players`](Context::players).
    ///
    /// For a client that reserves a seat first it also runs then, and what it did is undone.
    pub fn on_join<O: DeserializeOwned>(
        mut self,
        hook: impl Fn(&mut K, &mut Context<'_, K>, &Newcomer, O) -> Result<K::Presence, Reject>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        self.join = Some(Box::new(move |kind, cx, newcomer, given| {
            hook(kind, cx, newcomer, parse("options", given)?)
        }));
        self
    }

    /// Answers a [`Question`]. If `hook` changes stored state, the answer waits for the commit.
    pub fn on_question<Q: Question>(
        mut self,
        hook: impl Fn(&mut K, &mut Context<'_, K>, Q) -> Result<Q::Answer, Reject>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        let answer = move |kind: &mut K, cx: &mut Context<'_, K>, given: &Value| {
            serde_json::to_value(hook(kind, cx, parse(Q::NAME, given)?)?).map_err(|cause| {
                Reject::new(
                    Code::Internal,
                    format!("the answer to {} is not JSON: {cause}", Q::NAME),
                )
            })
        };
        self.questions.push((Q::NAME, Box::new(answer)));
        self
    }
}

fn parse<T: DeserializeOwned>(what: &str, given: &Value) -> Result<T, Reject> {
    // `()` and unit structs stand for "nothing is needed", whatever was sent.
    let as_nothing = (size_of::<T>() == 0).then(|| T::deserialize(Value::Null).ok()).flatten();
    as_nothing.map_or_else(|| serde_path_to_error::deserialize(given), Ok).map_err(|cause| {
        Reject::bad_request(format!("{what}: {}", excerpt(&cause.to_string(), 300)))
    })
}
