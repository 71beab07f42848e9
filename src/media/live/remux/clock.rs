//! Gives frames times that never go back, whatever their source's clock does.

/// A larger step is a clock that was set, and no pause.
const MAX_STEP_MS: u32 = 10_000;
const MAX_STEP_BACK_MS: u64 = 1000;
/// About one frame, which is left where two clocks are joined.
pub(super) const GAP_MS: u64 = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Track {
    Video,
    Audio,
}

#[derive(Default)]
pub(super) struct Clock {
    /// The latest frame's time at its source, and here.
    anchor: Option<(u32, u64)>,
    /// By track.
    latest_ms: [Option<u64>; 2],
}

impl Clock {
    /// The next frame comes from another source.
    pub(super) fn detach(&mut self) {
        self.anchor = None;
    }

    pub(super) fn place(&mut self, track: Track, source_ms: u32) -> u64 {
        let floor_ms = self.latest_ms[track as usize].unwrap_or(0);
        let followed = self.anchor.and_then(|(theirs_ms, ours_ms)| {
            let step_ms = source_ms.wrapping_sub(theirs_ms).cast_signed();
            let time_ms = ours_ms.saturating_add_signed(step_ms.into());
            let is_near = step_ms.unsigned_abs() <= MAX_STEP_MS;
            (is_near && time_ms + MAX_STEP_BACK_MS >= floor_ms).then_some(time_ms)
        });
        let joined = self.latest_ms.into_iter().flatten().max().map(|at_ms| at_ms + GAP_MS);
        let time_ms = followed.or(joined).unwrap_or(source_ms.into());
        self.anchor = Some((source_ms, time_ms));
        *self.latest_ms[track as usize].insert(time_ms.max(floor_ms))
    }
}
