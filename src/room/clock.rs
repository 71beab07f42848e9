//! A room's idea of the time.

/// One reading of the machine's two clocks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Time {
    /// Since the Unix epoch; it may be stepped either way.
    pub(crate) wall_ms: u64,
    /// Since any fixed moment; it never goes back.
    pub(crate) steady_ms: u64,
}

/// Follows the wall clock forwards. When that steps back, this keeps its pace instead, so that
/// no timer stalls and no playback position jumps.
#[derive(Default)]
pub(super) struct Clock {
    offset_ms: u64,
}

impl Clock {
    pub(super) fn read(&mut self, time: Time) -> u64 {
        self.offset_ms = self.offset_ms.max(time.wall_ms.saturating_sub(time.steady_ms));
        time.steady_ms + self.offset_ms
    }
}

/// Divides each second into equal slots. They are counted from the epoch, so nothing drifts, and
/// all rooms of one rate wake their thread together.
#[derive(Clone, Copy)]
pub(super) struct Rate(pub(super) u32);

impl Rate {
    pub(super) fn slot_at(self, now_ms: u64) -> u64 {
        now_ms * u64::from(self.0) / 1000
    }

    pub(super) fn end_ms(self, slot: u64) -> u64 {
        ((slot + 1) * 1000).div_ceil(self.0.into())
    }
}
