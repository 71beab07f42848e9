//! What load to make.

use std::str::FromStr;
use std::time::Duration;

use clap::{Args, ValueEnum, value_parser};
use rand::RngExt;

#[derive(Args)]
pub(crate) struct Options {
    /// The players' port, as http://host:port [default: the setting server.listen]
    #[arg(long, value_parser = plain_http)]
    pub(super) url: Option<String>,
    /// New houses to play in; they stay in the server's store
    #[arg(long, default_value_t = 10, value_parser = value_parser!(u32).range(1..=1_000_000))]
    pub(super) rooms: u32,
    /// Players in each, the owner included
    #[arg(long, default_value_t = 8, value_parser = value_parser!(u32).range(1..=10_000))]
    pub(super) clients: u32,
    /// Actions a second from each player; 0 leaves them idle
    #[arg(long, default_value_t = 10.0, value_parser = rate)]
    rate: f64,
    /// Weights of move, chat, emote, purchase, rearrange, resume and rejoin. Only owners purchase
    /// and rearrange; a guest whose turn that is does nothing
    #[arg(long, default_value = "move=1")]
    pub(super) mix: Mix,
    /// Seconds to measure
    #[arg(long, default_value_t = 10, value_parser = value_parser!(u32).range(1..=86_400))]
    pub(super) duration: u32,
    /// Seconds to play before measuring
    #[arg(long, default_value_t = 1)]
    warm_up: u16,
    /// Items to place in each house first
    #[arg(long, default_value_t = 0)]
    pub(super) items: u16,
    #[arg(long, value_enum, default_value_t = Protocol::Msgpack)]
    pub(super) protocol: Protocol,
    /// Also report the CPU and memory of this local process (Linux)
    #[arg(long, value_name = "PID")]
    pub(super) server_pid: Option<u32>,
    /// Print JSON in place of a table
    #[arg(long)]
    pub(crate) json: bool,
}

impl Options {
    pub(super) fn warm_up(&self) -> Duration {
        Duration::from_secs(self.warm_up.into())
    }

    pub(super) fn interval(&self) -> Option<Duration> {
        (self.rate > 0.0).then(|| Duration::from_secs_f64(1.0 / self.rate))
    }
}

fn plain_http(text: &str) -> Result<String, &'static str> {
    text.starts_with("http://").then(|| text.into()).ok_or("it must start with http://")
}

fn rate(text: &str) -> Result<f64, &'static str> {
    let sound = |rate: &f64| *rate == 0.0 || (0.001..=10_000.0).contains(rate);
    text.parse().ok().filter(sound).ok_or("it must be 0, or from 0.001 to 10000")
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum Protocol {
    Json,
    Msgpack,
    Colyseus,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum Deed {
    Move,
    Chat,
    Emote,
    Purchase,
    /// Moves an item, which is debounced.
    Rearrange,
    /// Cuts the connection, and resumes the session.
    Resume,
    /// Leaves, and joins in a new session.
    Rejoin,
}

impl Deed {
    pub(super) fn name(self) -> &'static str {
        ["move", "chat", "emote", "purchase", "rearrange", "resume", "rejoin"][self as usize]
    }
}

#[derive(Clone)]
pub(super) struct Mix(Vec<(Deed, u32)>);

impl Mix {
    pub(super) fn includes(&self, deed: Deed) -> bool {
        self.0.iter().any(|(it, _)| *it == deed)
    }

    pub(super) fn draw(&self) -> Deed {
        let total = self.0.last().map_or(1, |(_, up_to)| *up_to);
        let ticket = rand::rng().random_range(0..total);
        self.0[self.0.partition_point(|(_, up_to)| *up_to <= ticket)].0
    }
}

impl FromStr for Mix {
    type Err = String;

    /// Keeps each deed with the running total of the weights.
    fn from_str(text: &str) -> Result<Self, String> {
        let (mut deeds, mut total) = (Vec::new(), 0);
        for part in text.split(',') {
            let (name, weight) = part.split_once('=').unwrap_or((part, "1"));
            let deed = Deed::from_str(name.trim(), true)
                .map_err(|_| format!("`{name}` is not an action of the mix"))?;
            let weight: u16 =
                weight.trim().parse().map_err(|_| format!("`{weight}` is not a whole weight"))?;
            total += u32::from(weight);
            deeds.extend((weight > 0).then_some((deed, total)));
        }
        if deeds.is_empty() { Err("some weight must be above 0".into()) } else { Ok(Self(deeds)) }
    }
}
