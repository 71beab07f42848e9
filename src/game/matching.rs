//! How players are brought together in the rooms of a kind.

use serde_json::{Map, Value};

use crate::protocol::Reject;

/// Makes matchmaking wait for a whole group, and give it a room of its own.
///
/// ```
/// // Four whose `skill` is 50 apart at most, and 10 more for each second that they have waited.
/// let queue = houseroom::Queue::of(4).by_claim("skill", 1000.0).within(50.0, 10.0);
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Queue {
    pub(crate) size: usize,
    rating: Option<(Source, &'static str, f64)>,
    range: f64,
    widening: f64,
    max_range: f64,
}

#[derive(Clone, Copy, Debug)]
enum Source {
    Claim,
    Option,
}

impl Queue {
    /// Groups of this many players, from 2 to 100, in the order of their arrival.
    pub fn of(players: usize) -> Self {
        Self { size: players, rating: None, range: f64::MAX, widening: 0.0, max_range: f64::MAX }
    }

    /// Rates players by this claim of their token, and those without it as `default`.
    pub fn by_claim(self, name: &'static str, default: f64) -> Self {
        Self { rating: Some((Source::Claim, name, default)), ..self }
    }

    /// Rates players by this option, which they are free to choose.
    pub fn by_option(self, name: &'static str, default: f64) -> Self {
        Self { rating: Some((Source::Option, name, default)), ..self }
    }

    /// How far apart a group's ratings may be, and by how much that grows per second of waiting.
    /// The member who has waited least decides.
    pub fn within(self, range: f64, widening_per_second: f64) -> Self {
        Self { range, widening: widening_per_second, ..self }
    }

    /// Stops the range from growing past this.
    pub fn up_to(self, max_range: f64) -> Self {
        Self { max_range, ..self }
    }

    pub(crate) fn rating_option(&self) -> Option<&'static str> {
        self.rating.filter(|it| matches!(it.0, Source::Option)).map(|it| it.1)
    }

    pub(crate) fn is_sound(&self) -> bool {
        let figures = [self.range, self.widening, self.max_range];
        figures.iter().all(|figure| *figure >= 0.0) && self.rating.is_none_or(|it| it.2.is_finite())
    }

    pub(crate) fn range_after(&self, waited_ms: u64) -> f64 {
        (self.range + self.widening * waited_ms as f64 / 1000.0).min(self.max_range)
    }

    pub(crate) fn rate(&self, claims: &Map<String, Value>, options: &Value) -> Result<f64, Reject> {
        let Some((source, name, default)) = self.rating else { return Ok(0.0) };
        let given = match source {
            Source::Claim => claims.get(name),
            Source::Option => options.get(name),
        };
        let rating = given.map_or(Some(default), Value::as_f64);
        rating.ok_or_else(|| Reject::bad_request(format!("`{name}` must be a number")))
    }
}

/// How matchmaking treats a kind.
#[derive(Clone, Copy, Default)]
pub(crate) struct Matching {
    pub(crate) filters: &'static [&'static str],
    pub(crate) queue: Option<Queue>,
    pub(crate) takes_deserted_rooms: bool,
}
