//! The watch room: a queue of videos, and one virtual clock that every viewer follows.
//!
//! Actions only record what was asked. All that follows from time or from who is present happens
//! in `settle`, which runs after each of them and sets the room's one timer.

mod about;
mod ads;
mod airing;
mod checks;
mod control;
mod kind;
mod live;
mod playback;
mod queue;
mod reports;
mod requests;
mod signal;
mod sources;
mod state;
#[cfg(test)]
mod tests;

#[cfg(feature = "media")]
pub(crate) use requests::{
    Batch, EntryFor, Length, ListMore, LookUp, Probe, Queued, Video, Wanted,
};
#[cfg(feature = "media")]
pub(crate) use signal::{
    AudioInfo, CheckIn, InfoFor, LIVE, LIVE_PROXY, OpenLive, Position, Publish, RenewKey, Signal,
    SignalReport, Status, StreamInfo, Turn, VideoInfo, Whereabouts,
};
use state::{
    About, AdReport, Ads, Control, Entry, Member, Origin, Phase, Playback, Profile, Report, Viewer,
};

use std::collections::BTreeMap;

use crate::settings::Settings;
use crate::{ConnectionState, Context, Player, Reject, Reply, Single, Table};

type Cx<'a> = Context<'a, Watch>;
type Outcome = Result<Reply, Reject>;

/// `config/houseroom.toml` explains these.
#[derive(Clone, Copy)]
pub(crate) struct WatchConfig {
    pub(crate) start_timeout_ms: u64,
    pub(crate) ad_min_active_ms: u64,
    pub(crate) ad_min_inactive_ms: u64,
    pub(crate) ad_ttl_ms: u64,
    pub(crate) ad_grace_ms: u64,
    /// How long after a load the baton's holder has to come back.
    pub(crate) baton_grace_ms: u64,
    pub(crate) queue_entries: usize,
    pub(crate) has_media: bool,
    pub(crate) live_grace_ms: u64,
}

impl WatchConfig {
    pub(crate) fn new(settings: &Settings) -> Self {
        Self {
            start_timeout_ms: settings.watch.start_timeout_ms.get(),
            ad_min_active_ms: settings.watch.ad_min_active_ms.get(),
            ad_min_inactive_ms: settings.watch.ad_min_inactive_ms.get(),
            ad_ttl_ms: settings.watch.ad_ttl_ms.get(),
            ad_grace_ms: settings.watch.ad_grace_ms.get(),
            baton_grace_ms: settings.room.reconnect_window_ms.get(),
            queue_entries: settings.limits.queue_entries.count(),
            has_media: settings.has_providers(),
            live_grace_ms: settings.media.live_grace_ms.get(),
        }
    }
}

pub(crate) struct Watch {
    config: WatchConfig,
    queue: Table<Entry>,
    control: Single<Control>,
    playback: Single<Playback>,
    operators: Table<Member>,
    bans: Table<Member>,
    ads: Single<Ads>,
    ad_reports: Table<AdReport>,
    about: Single<About>,
    /// Has a row only if the room was given options, so any release can open one that was not.
    profile: Table<Profile>,
    /// By session.
    reports: Table<Report>,
    /// By entry. One that is only a URL has no row.
    origins: Table<Origin>,
    /// The entry that a job has been started for.
    inquired_about: Option<String>,
    /// By entry.
    airings: BTreeMap<String, airing::Airing>,
    /// The current entry, if its publisher is expected, and since when.
    live_since: Option<(String, u64)>,
    /// The entry that viewers are waiting to start, and when they stop waiting.
    start_deadline: Option<(Option<String>, u64)>,
    /// Since when `ads.ad_break` has disagreed with the reports.
    ads_differ_since_ms: Option<u64>,
    holder_expected_until_ms: u64,
    /// Who was given the baton for lack of anyone in charge. The owner gets it back on coming.
    borrower: Option<crate::Uuid>,
    /// Whether it was paused for being empty, and nobody has come since.
    is_paused_for_absence: bool,
}

fn viewers<'a>(cx: &'a Cx) -> impl Iterator<Item = &'a Player<Viewer>> {
    cx.players()
        .map(|(_, player)| player)
        .filter(|it| it.connection_state() == ConnectionState::Connected)
}

impl Watch {
    pub(crate) fn new(config: WatchConfig) -> Self {
        Self {
            config,
            queue: Table::new("queue.by_entry_id").stored(),
            control: Single::new("control", Control::default()).stored(),
            playback: Single::new("playback", Playback::default()).stored(),
            operators: Table::new("operators.by_user_id").stored(),
            bans: Table::new("bans.by_user_id").stored().owner_only(),
            ads: Single::new("ads", Ads::default()).stored(),
            ad_reports: Table::new("ad_reports.by_user_id").stored(),
            about: Single::new("about", About::default()),
            profile: Table::new("profile").stored().hidden(),
            reports: Table::new("reports").hidden(),
            origins: Table::new("origins").stored().hidden(),
            inquired_about: None,
            airings: BTreeMap::new(),
            live_since: None,
            start_deadline: None,
            ads_differ_since_ms: None,
            holder_expected_until_ms: 0,
            borrower: None,
            is_paused_for_absence: false,
        }
    }

    fn settle(&mut self, cx: &mut Cx) {
        let before = self.playback.clone();
        let baton_due_ms = self.settle_baton(cx);
        if viewers(cx).next().is_none() {
            self.start_deadline = None;
            self.pause_if_wanted(cx);
            self.settle_inquiry(cx, false);
            return cx.cancel_timer(());
        }
        self.is_paused_for_absence = false;
        self.settle_stuck_entry(cx);
        if self.playback.ends_at_ms().is_some_and(|end_ms| end_ms <= cx.now_ms()) {
            self.advance(cx);
        }
        let live_due_ms = self.settle_live(cx);
        self.settle_inquiry(cx, true);
        let ads_due_ms = self.settle_ads(cx.now_ms());
        let start_due_ms = self.settle_start(cx);
        match [baton_due_ms, ads_due_ms, start_due_ms, live_due_ms, self.playback.ends_at_ms()]
            .into_iter()
            .flatten()
            .min()
        {
            Some(at_ms) => cx.set_timer((), at_ms),
            None => cx.cancel_timer(()),
        }
        if *self.playback != before {
            cx.save_now();
        }
    }

    /// Ends `starting` once every viewer is ready or time is up. Returns when that will be.
    fn settle_start(&mut self, cx: &Cx) -> Option<u64> {
        let entry_id = &self.playback.entry_id;
        let waiting = self.start_deadline.take().filter(|(waiting_for, _)| waiting_for == entry_id);
        if self.playback.state != Phase::Starting || self.is_listing() {
            return None;
        }
        let now_ms = cx.now_ms();
        let deadline_ms = waiting.map_or(now_ms + self.config.start_timeout_ms, |(_, at_ms)| at_ms);
        if now_ms < deadline_ms && !viewers(cx).all(|viewer| viewer.presence().ready) {
            self.start_deadline = Some((entry_id.clone(), deadline_ms));
            return Some(deadline_ms);
        }
        if self.ads.ad_break {
            self.playback.pause_for_ad(now_ms);
        } else {
            self.playback.play(now_ms);
        }
        None
    }
}
