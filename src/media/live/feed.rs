//! Takes a stream in from one connection, within the limits.

use std::convert::Infallible;
use std::sync::{Arc, MutexGuard};
use std::time::Duration;

use tokio::time::{MissedTickBehavior, interval};
use tokio_util::sync::CancellationToken;

use super::channel::{Channel, Feeder, Role, State};
use super::fault::Fault;
use super::flv::{Decoder, SCRIPT};
use super::pipe::Pipe;
use crate::kinds::watch::Turn;
use crate::runtime::now;

/// Viewers are woken and written to once in this time, and not for every frame.
const BATCH_INTERVAL: Duration = Duration::from_millis(100);
/// How much may come at once, as after a hiccup, in time at the highest bit rate.
const BURST_MS: u64 = 5000;
/// Even the smallest frame fills a TS packet, and counts as that much more.
const TAG_COST_BYTES: u64 = 188;
const RATE_WINDOW_MS: u64 = 2000;

/// The right to supply a channel, until it is dropped or cut.
pub(crate) struct Feed {
    channel: Arc<Channel>,
    id: u64,
    role: Role,
    cut: CancellationToken,
    /// What has come beyond the highest bit rate.
    excess_bits: u64,
    charged_at_ms: u64,
    /// For the bit rate that is reported.
    window_bytes: u64,
    window_since_ms: u64,
    /// The end of the backlog when the viewers were last woken.
    announced: u64,
    /// Whether any sound or video has come.
    has_heard: bool,
    is_playing: bool,
}

impl Channel {
    /// Gives a publisher the channel, in place of any other.
    pub(crate) fn begin_publishing(self: &Arc<Self>, turn: &Turn) -> Result<Feed, Fault> {
        let state = &mut *self.state();
        state.take_turn(turn).then(|| Feed::new(self, state, Role::Publisher)).ok_or(Fault::Cut)
    }
}

impl Feed {
    pub(super) fn new(channel: &Arc<Channel>, state: &mut State, role: Role) -> Self {
        let (id, cut, began_ms) = (state.new_id(), CancellationToken::new(), now().steady_ms);
        state.end_feed();
        state.remuxer.make_segments(role != Role::Server);
        state.feeder = Some(Feeder {
            id,
            role,
            cut: cut.clone(),
            began_ms,
            heard_ms: None,
            bits_per_second: None,
        });
        channel.metrics.feeds[role as usize].increment(1);
        channel.news.notify_one();
        Self {
            channel: Arc::clone(channel),
            id,
            role,
            cut,
            excess_bits: 0,
            charged_at_ms: began_ms,
            window_bytes: 0,
            window_since_ms: began_ms,
            announced: 0,
            has_heard: false,
            is_playing: false,
        }
    }

    /// Takes in what arrives, and gives the reason why that ended.
    pub(crate) async fn run(mut self, decoder: &mut dyn Decoder, pipe: &mut Pipe) -> Fault {
        let Err(fault) = self.pump(decoder, pipe).await;
        // nginx refuses a stream by hanging up.
        let has_hung_up =
            matches!(fault, Fault::Ended | Fault::Broken(_)) && self.role == Role::Source;
        if has_hung_up && !self.has_heard {
            return self.fail(Fault::Refused("it hung up without a reason".into()));
        }
        self.fail(fault)
    }

    /// Waits for a connection to be made, unless the feed is cut first.
    pub(super) async fn connecting<T>(
        &self,
        connection: impl Future<Output = Result<T, Fault>>,
    ) -> Result<T, Fault> {
        let limit = Duration::from_millis(self.channel.limits.timeout_ms);
        let outcome = self.cut.run_until_cancelled(tokio::time::timeout(limit, connection)).await;
        outcome.ok_or(Fault::Cut)?.map_err(|_| Fault::Silent)?
    }

    pub(super) fn fail(self, fault: Fault) -> Fault {
        if let Ok(mut state) = self.own(&self.channel) {
            state.problem = Some(fault.to_string());
        }
        fault
    }

    fn own<'a>(&self, channel: &'a Channel) -> Result<MutexGuard<'a, State>, Fault> {
        let state = channel.state();
        if state.feeder.as_ref().is_some_and(|it| it.id == self.id) {
            Ok(state)
        } else {
            Err(Fault::Cut)
        }
    }

    async fn pump(
        &mut self,
        decoder: &mut dyn Decoder,
        pipe: &mut Pipe,
    ) -> Result<Infallible, Fault> {
        let mut ticks = interval(BATCH_INTERVAL);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        loop {
            self.take_tags(decoder)?;
            pipe.write(&decoder.take_output()).await?;
            tokio::select! {
                bytes = pipe.read() => {
                    let bytes = bytes?;
                    self.channel.metrics.received_bytes.increment(bytes.len() as u64);
                    self.window_bytes += bytes.len() as u64;
                    self.charge(bytes.len() as u64, now().steady_ms)?;
                    decoder.receive(&bytes);
                }
                _ = ticks.tick() => self.announce()?,
            }
        }
    }

    fn take_tags(&mut self, decoder: &mut dyn Decoder) -> Result<(), Fault> {
        let now_ms = now().steady_ms;
        while let Some(tag) = decoder.next_tag()? {
            self.has_heard |= tag.kind != SCRIPT;
            self.charge(TAG_COST_BYTES, now_ms)?;
            let state = &mut *self.own(&self.channel)?;
            state.remuxer.push(&tag, now_ms)?;
            state.feeder.iter_mut().for_each(|it| it.heard_ms = Some(now_ms));
            if state.remuxer.is_playing() {
                (state.played_ms, state.problem) = (now_ms, None);
                if !std::mem::replace(&mut self.is_playing, true) {
                    self.channel.news.notify_one();
                }
            }
        }
        Ok(())
    }

    fn charge(&mut self, bytes: u64, now_ms: u64) -> Result<(), Fault> {
        // A kilobit a second is a bit a millisecond.
        let kbps = self.channel.limits.kbps;
        let allowed_bits = now_ms.saturating_sub(self.charged_at_ms) * kbps;
        self.excess_bits = self.excess_bits.saturating_sub(allowed_bits) + 8 * bytes;
        self.charged_at_ms = now_ms;
        // The other server has checked already, and begins with all since the last keyframe.
        if self.excess_bits > kbps * BURST_MS && self.role != Role::Server {
            return Err(Fault::TooFast(kbps));
        }
        Ok(())
    }

    fn announce(&mut self) -> Result<(), Fault> {
        let (mut state, now_ms) = (self.own(&self.channel)?, now().steady_ms);
        if let Some(feeder) = &mut state.feeder {
            let window_ms = now_ms.saturating_sub(self.window_since_ms);
            if window_ms >= RATE_WINDOW_MS {
                feeder.bits_per_second = Some(self.window_bytes * 8000 / window_ms);
                (self.window_bytes, self.window_since_ms) = (0, now_ms);
            }
            if now_ms >= feeder.heard_ms.unwrap_or(feeder.began_ms) + self.channel.limits.timeout_ms
            {
                return Err(Fault::Silent);
            }
        }
        state.remuxer.backlog.seal(now_ms);
        let end = state.remuxer.backlog.end();
        drop(state);
        if std::mem::replace(&mut self.announced, end) != end {
            self.channel.batches.send_replace(());
        }
        Ok(())
    }
}

impl Drop for Feed {
    fn drop(&mut self) {
        if let Ok(mut state) = self.own(&self.channel) {
            state.end_feed();
            if self.role == Role::Publisher {
                // So that the room hears why, and the publisher can come back to the same playlist.
                state.wanted_ms = now().steady_ms;
            }
        }
        self.channel.metrics.feeds[self.role as usize].decrement(1);
        self.channel.batches.send_replace(());
        self.channel.news.notify_one();
    }
}
