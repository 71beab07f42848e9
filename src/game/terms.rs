//! The figures that a kind of room may set for itself.

pub(crate) const MAX_CAPACITY: usize = 10_000;

/// `None` leaves a figure to the server's settings.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Terms {
    pub(crate) tick_rate: Option<u32>,
    pub(crate) patch_rate: Option<u32>,
    pub(crate) capacity: Option<usize>,
    pub(crate) reconnect_window_ms: Option<u64>,
    pub(crate) sessions_per_user: Option<usize>,
    pub(crate) lifetime: Lifetime,
    pub(crate) is_created_by_server: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) enum Lifetime {
    #[default]
    Forever,
    Temporary,
    Expiring {
        unused_ms: u64,
    },
}

impl Lifetime {
    /// How long a room may be unloaded before it is gone.
    pub(crate) fn unused_ms(self) -> Option<u64> {
        match self {
            Lifetime::Forever => None,
            Lifetime::Temporary => Some(0),
            Lifetime::Expiring { unused_ms } => Some(unused_ms),
        }
    }
}

/// One step of a fixed-rate simulation. See [`Setup::tick`](crate::Setup::tick).
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Tick {
    /// Counts from 1 each time the room is loaded, without gaps.
    pub number: u64,
    /// The length of a tick in seconds. It is the same every time.
    pub seconds: f32,
}
