//! One simulated player.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::pin::pin;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use rand::RngExt;
use serde_json::{Value, json};
use tokio::time::{Instant, sleep, sleep_until, timeout_at};

use super::LoadError;
use super::codec::Codec;
use super::link::{Heard, Link};
use super::options::Deed;
use super::shared::{DRAIN, Run};
use crate::locks::lock;

/// Past this many unanswered actions of one player, the oldest count as lost.
const MAX_IN_FLIGHT: usize = 100_000;
const RECONNECT_PAUSE_MS: std::ops::Range<u64> = 100..500;
/// Timers round up to the millisecond, and that much lateness is not the server's doing.
const TIMER_SLACK: Duration = Duration::from_millis(2);
const DRAIN_POLL: Duration = Duration::from_millis(100);

/// The moves of one room that no other player has seen yet.
#[derive(Default)]
pub(super) struct MovesInFlight(Mutex<HashMap<String, Mover>>);

struct Mover {
    /// The seat of the player whose patches count for this one.
    witness: u32,
    /// Each `input_seq`, and when it was due.
    moves: VecDeque<(u64, Instant)>,
}

impl MovesInFlight {
    fn by_session(&self) -> MutexGuard<'_, HashMap<String, Mover>> {
        lock(&self.0)
    }
}

pub(super) struct Seat {
    pub(super) room: u32,
    /// The owner has 0.
    pub(super) number: u32,
    pub(super) room_id: String,
    pub(super) token: String,
    pub(super) moves: Arc<MovesInFlight>,
    /// What the owner rearranges.
    pub(super) item: Option<Value>,
}

pub(super) struct Player {
    run: Arc<Run>,
    seat: Seat,
    codec: Codec,
    steps: u64,
    next_req_id: u64,
    awaited: BTreeMap<u64, (Deed, Instant)>,
}

impl Player {
    pub(super) fn new(run: Arc<Run>, seat: Seat, codec: Codec) -> Self {
        Self { run, seat, codec, steps: 0, next_req_id: 0, awaited: BTreeMap::new() }
    }

    pub(super) async fn play(mut self, mut link: Link) {
        let run = Arc::clone(&self.run);
        let options = &run.options;
        // It must keep reading while other rooms fill, or the server would take it for dead.
        while let Some(Ok(bytes)) = run.go.run_until_cancelled(link.next()).await {
            self.hear(&bytes);
        }
        run.go.cancelled().await;
        let started = *run.started.get().expect("it is set before the signal");
        let end = started + options.warm_up() + Duration::from_secs(options.duration.into());
        // Spread evenly over one interval, with the players of one room far apart.
        let place =
            f64::from(self.seat.number) + f64::from(self.seat.room) / f64::from(options.rooms);
        let mut due = options
            .interval()
            .map_or(end, |it| started + it.mul_f64(place / f64::from(options.clients)));

        while self.converse(&mut link, &mut due, end).await.is_err() {
            // They cannot be told from moves that the server lost, so neither is counted.
            self.seat.moves.by_session().remove(self.codec.session_id());
            let lost = std::mem::take(&mut self.awaited).len();
            run.tally().error("cut off before an answer", lost);
            match timeout_at(end + DRAIN, self.reconnect()).await {
                Ok(reconnected) => link = reconnected,
                Err(_) => return run.tally().error("never reconnected", 1),
            }
        }
        let unseen = self
            .seat
            .moves
            .by_session()
            .remove(self.codec.session_id())
            .map_or(0, |it| it.moves.len());
        run.tally().error("unanswered", unseen + self.awaited.len());
    }

    /// Plays until the end, unless the connection ends first.
    async fn converse(
        &mut self,
        link: &mut Link,
        due: &mut Instant,
        end: Instant,
    ) -> Result<(), LoadError> {
        let mut timer = pin!(sleep_until(end.min(*due)));
        loop {
            tokio::select! {
                bytes = link.next() => {
                    self.hear(&bytes.inspect_err(|_| self.run.tally().error("dropped by the server", 1))?);
                }
                () = &mut timer => match self.run.options.interval() {
                    Some(interval) if *due < end => {
                        let was_due = std::mem::replace(due, *due + interval);
                        let was_due = if was_due.elapsed() < TIMER_SLACK { Instant::now() } else { was_due };
                        timer.as_mut().reset(end.min(*due));
                        self.act(link, was_due).await?;
                    }
                    _ if Instant::now() < end + DRAIN && (Instant::now() < end + DRAIN_POLL || self.is_waiting()) => {
                        timer.as_mut().reset(Instant::now() + DRAIN_POLL);
                    }
                    _ => return Ok(()),
                },
            }
        }
    }

    /// For an answer of its own, or for the moves of anyone whom it may be the witness of.
    fn is_waiting(&self) -> bool {
        !self.awaited.is_empty()
            || self.seat.moves.by_session().values().any(|mover| !mover.moves.is_empty())
    }

    async fn reconnect(&mut self) -> Link {
        let dropped = Instant::now();
        loop {
            let session_id = self.codec.session_id().to_owned();
            if let Ok(link) = self.codec.join(&self.run, &self.seat.room_id, &self.seat.token).await
            {
                if self.codec.session_id() != session_id {
                    self.steps = 0;
                }
                self.run.tally().completed("reconnect", dropped.elapsed());
                return link;
            }
            let pause_ms = rand::rng().random_range(RECONNECT_PAUSE_MS);
            sleep(Duration::from_millis(pause_ms)).await;
        }
    }

    async fn act(&mut self, link: &mut Link, due: Instant) -> Result<(), LoadError> {
        let (deed, catalog) = (self.run.options.mix.draw(), &self.run.catalog);
        let (action, args) = match deed {
            Deed::Purchase | Deed::Rearrange if self.seat.number > 0 => return Ok(()),
            Deed::Resume | Deed::Rejoin if !self.awaited.is_empty() => return Ok(()),
            Deed::Resume => return Err(LoadError::HungUp),
            Deed::Rejoin => return link.send(self.codec.leave()).await.and(Err(LoadError::HungUp)),
            Deed::Move => return self.step(link, due).await,
            Deed::Chat => ("CHAT", json!({ "text": "Lovely house!" })),
            Deed::Emote => ("EMOTE", json!({ "emote_id": "wave" })),
            Deed::Purchase => {
                ("PURCHASE", json!({ "item_id": catalog.plain_item(), "quantity": 1 }))
            }
            Deed::Rearrange => {
                let y = self.next_req_id % 2;
                (
                    "MOVE_ITEM",
                    json!({ "item_instance_id": self.seat.item, "grid_x": 0, "grid_y": y, "rotation": 0 }),
                )
            }
        };
        self.next_req_id += 1;
        self.awaited.insert(self.next_req_id, (deed, due));
        if self.awaited.len() > MAX_IN_FLIGHT {
            self.awaited.pop_first();
            self.run.tally().error("unanswered", 1);
        }
        self.run.tally().sent();
        link.send(self.codec.action(action, args, Some(self.next_req_id))).await
    }

    /// Moves carry no `req_id`, as in a game. Another player's patch is their answer.
    async fn step(&mut self, link: &mut Link, due: Instant) -> Result<(), LoadError> {
        let (x, y) = self.run.catalog.circuit()[self.steps as usize % 4];
        self.steps += 1;
        {
            let witness = u32::from(self.seat.number == 0 && self.run.options.clients > 1);
            let mut by_session = self.seat.moves.by_session();
            let mover = by_session.entry(self.codec.session_id().into());
            let moves = &mut mover.or_insert(Mover { witness, moves: VecDeque::new() }).moves;
            moves.push_back((self.steps, due));
            if moves.len() > MAX_IN_FLIGHT {
                moves.pop_front();
                self.run.tally().error("unanswered", 1);
            }
        }
        self.run.tally().sent();
        let args = json!({ "target_x": x, "target_y": y, "input_seq": self.steps });
        link.send(self.codec.action("MOVE_AVATAR", args, None)).await
    }

    fn hear(&mut self, bytes: &[u8]) {
        let Self { run, seat, codec, awaited, .. } = self;
        run.tally().received(bytes.len());
        let read = codec.read(bytes, &mut |heard| match heard {
            Heard::Patch => run.tally().patched(),
            Heard::Moved(session_id, sequence) => {
                let mut by_session = seat.moves.by_session();
                let Some(mover) =
                    by_session.get_mut(session_id).filter(|it| it.witness == seat.number)
                else {
                    return;
                };
                while let Some((_, due)) = mover.moves.pop_front_if(|(sent, _)| *sent <= sequence) {
                    run.tally().completed("move", due.elapsed());
                }
            }
            Heard::Answer(answer) => {
                let asked =
                    answer["req_id"].as_str().and_then(|id| awaited.remove(&id.parse().ok()?));
                match (answer["code"].as_str(), asked) {
                    (Some(code), _) => run.tally().error(code, 1),
                    (None, Some((Deed::Purchase, _))) if answer["durable"] != true => {
                        run.tally().error("not durable", 1)
                    }
                    (None, Some((deed, due))) => run.tally().completed(deed.name(), due.elapsed()),
                    (None, None) => run.tally().error("answered twice", 1),
                }
            }
        });
        run.tally().error("unreadable message", read.is_err().into());
    }
}
