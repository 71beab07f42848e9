//! The virtual clock, and the actions that set it.

use super::state::{Entry, Phase, Playback};
use super::{Cx, Outcome, Watch, viewers};
use crate::{Actor, Reject, Reply};

/// No position or duration is longer than a year.
const MAX_MS: u64 = 366 * 24 * 60 * 60 * 1000;

/// Players measure in fractions of a millisecond.
pub(super) fn checked_duration(duration_ms: f64) -> Result<u64, Reject> {
    if !(1.0..=MAX_MS as f64).contains(&duration_ms) {
        return Err(Reject::bad_request(format!("`duration_ms` must be from 1 to {MAX_MS}")));
    }
    Ok(duration_ms.round() as u64)
}

impl Playback {
    /// Starting on `entry`, or idle without one.
    pub(super) fn of(entry: Option<&Entry>, now_ms: u64) -> Self {
        entry.map_or_else(Self::default, |entry| Self {
            state: Phase::Starting,
            entry_id: Some(entry.entry_id.clone()),
            duration_ms: entry.duration_ms,
            paused_progress_ms: Some(0),
            updated_at_ms: Some(now_ms),
            live: entry.live,
            ..Self::default()
        })
    }

    pub(super) fn position_ms(&self, now_ms: u64) -> u64 {
        let played = self.playing_since_ms.map(|since_ms| now_ms.saturating_sub(since_ms));
        self.clamp(played.or(self.paused_progress_ms).unwrap_or(0))
    }

    fn clamp(&self, position_ms: u64) -> u64 {
        position_ms.min(self.duration_ms.unwrap_or(u64::MAX))
    }

    pub(super) fn ends_at_ms(&self) -> Option<u64> {
        Some(self.playing_since_ms? + self.duration_ms?)
    }

    fn set(&mut self, playing: bool, position_ms: u64, now_ms: u64) {
        let position_ms = self.clamp(position_ms);
        self.state = if playing { Phase::Playing } else { Phase::Paused };
        self.playing_since_ms = playing.then(|| now_ms.saturating_sub(position_ms));
        self.paused_progress_ms = (!playing).then_some(position_ms);
        self.paused_for_ad = None;
        self.updated_at_ms = Some(now_ms);
    }

    pub(super) fn play(&mut self, now_ms: u64) {
        if self.state != Phase::Playing {
            self.set(true, self.position_ms(now_ms), now_ms);
        }
    }

    fn pause(&mut self, now_ms: u64) {
        if self.state != Phase::Paused || self.paused_for_ad.is_some() {
            self.set(false, self.position_ms(now_ms), now_ms);
        }
    }

    pub(super) fn pause_for_ad(&mut self, now_ms: u64) {
        self.pause(now_ms);
        self.paused_for_ad = Some(true);
    }

    /// If this server's clock is behind the last write, playback goes on from where that left it.
    pub(super) fn allow_for_slow_clock(&mut self, now_ms: u64) {
        if let Some(updated_at_ms) = self.updated_at_ms.filter(|at_ms| *at_ms > now_ms)
            && self.state == Phase::Playing
        {
            self.set(true, self.position_ms(updated_at_ms), now_ms);
        }
    }
}

impl Watch {
    /// The ID of the current entry. A client that names another is acting on old news.
    pub(super) fn current_id(&self, expected: Option<&str>) -> Result<String, Reject> {
        let current = self
            .playback
            .entry_id
            .as_deref()
            .ok_or_else(|| Reject::precondition("nothing is playing"))?;
        if expected.is_some_and(|expected| expected != current) {
            return Err(Reject::precondition("that entry is not the current one"));
        }
        Ok(current.into())
    }

    /// The ID that a question gives, by default that of the current entry.
    pub(super) fn named_or_current(&self, entry_id: Option<String>) -> Result<String, Reject> {
        entry_id.map_or_else(|| self.current_id(None), Ok)
    }

    pub(super) fn current(&self) -> Option<&Entry> {
        self.queue.get(self.playback.entry_id.as_deref()?)
    }

    /// For a room whose last viewer has gone.
    pub(super) fn pause_if_wanted(&mut self, cx: &mut Cx) {
        if self.control.pause_when_empty.is_some() && self.playback.state == Phase::Playing {
            self.playback.pause(cx.now_ms());
            self.is_paused_for_absence = true;
            cx.save_now();
        }
    }

    /// A viewer whose connection only dropped for a moment should not have to press play.
    pub(super) fn resume_after_drop(&mut self, cx: &mut Cx) {
        // A job or a live source may have ended the paused entry meanwhile.
        let is_still_paused = self.is_paused_for_absence && self.playback.state == Phase::Paused;
        if is_still_paused && viewers(cx).next().is_some() {
            self.playback.play(cx.now_ms());
            cx.save_now();
        }
    }

    /// A server that died could not pause, and the entry must not run out unseen.
    pub(super) fn undo_unseen_end(&mut self, now_ms: u64) {
        let is_over = self.playback.ends_at_ms().is_some_and(|end_ms| end_ms <= now_ms);
        if let Some(updated_at_ms) = self.playback.updated_at_ms
            && is_over
            && self.control.pause_when_empty.is_some()
        {
            self.playback.pause(updated_at_ms);
        }
    }

    pub(super) fn play(&mut self, cx: &Cx) -> Outcome {
        self.current_id(None)?;
        self.playback.play(cx.now_ms());
        Ok(Reply::NONE)
    }

    pub(super) fn pause(&mut self, cx: &Cx) -> Outcome {
        self.current_id(None)?;
        self.playback.pause(cx.now_ms());
        Ok(Reply::NONE)
    }

    pub(super) fn seek(&mut self, cx: &Cx, progress_ms: f64, play: bool) -> Outcome {
        self.current_id(None)?;
        if self.playback.live.is_some() {
            return Err(Reject::precondition("a live entry has no clock to seek"));
        }
        // The cast takes a negative position to 0.
        let position_ms = self.playback.clamp(progress_ms.round() as u64);
        if position_ms > MAX_MS {
            return Err(Reject::bad_request(format!("`progress_ms` may be at most {MAX_MS}")));
        }
        self.playback.set(play, position_ms, cx.now_ms());
        Ok(Reply::NONE)
    }

    pub(super) fn ready(&self, cx: &mut Cx, actor: &Actor, entry_id: Option<&str>) -> Outcome {
        self.current_id(entry_id)?;
        cx.presence_mut(&actor.session_id).expect("an actor is a player").ready = true;
        Ok(Reply::NONE)
    }

    pub(super) fn report_duration(
        &mut self,
        cx: &Cx,
        actor: &Actor,
        entry_id: Option<&str>,
        duration_ms: f64,
    ) -> Outcome {
        self.current_id(entry_id)?;
        let duration_ms = checked_duration(duration_ms)?;
        // A short duration would skip the entry, so a mere viewer's word is the last resort.
        let unattended = self.playback.duration_ms.is_none() && !self.has_controller_present(cx);
        if !self.may_control(actor) && !unattended {
            return Err(Reject::denied("the duration is for those who control playback to report"));
        }
        // A player reports the length of what it has buffered of a live stream.
        if self.playback.live.is_none() && !self.is_listing() {
            self.set_duration(duration_ms);
        }
        Ok(Reply::NONE)
    }

    fn current_mut(&mut self) -> &mut Entry {
        let entry = self.playback.entry_id.as_deref().and_then(|id| self.queue.get_mut(id));
        entry.expect("there is a current entry, and it is queued")
    }

    pub(super) fn set_duration(&mut self, duration_ms: u64) {
        self.current_mut().duration_ms = Some(duration_ms);
        let playback = &mut *self.playback;
        playback.duration_ms = Some(duration_ms);
        playback.paused_progress_ms =
            playback.paused_progress_ms.map(|at_ms| at_ms.min(duration_ms));
    }

    pub(super) fn set_live(&mut self) {
        self.current_mut().live = Some(true);
        self.playback.live = Some(true);
    }
}
