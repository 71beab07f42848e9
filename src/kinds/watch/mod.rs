//! The watch room: a queue of videos, and one virtual clock that every viewer follows.
//!
//! Actions only record what was asked. All that follows from time or from who is present happens
//! in `settle`, which runs after each of them and sets the room's one timer.

mod ads;
mod control;
mod playback;
mod queue;
mod state;
#[cfg(test)]
mod tests;

use serde::Deserialize;

use queue::NewEntry;
use state::{AdReport, Ads, Control, Entry, Member, Phase, Playback, Viewer};

use crate::{
    Actor, Collections, ConnectionState, Context, Permit, Player, Reject, Reply, RoomKind, Single,
    Table, Uuid,
};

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
    /// The entry that viewers are waiting to start, and when they stop waiting.
    start_deadline: Option<(Option<String>, u64)>,
    /// Since when `ads.ad_break` has disagreed with the reports.
    ads_differ_since_ms: Option<u64>,
    holder_expected_until_ms: u64,
}

#[derive(Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub(crate) enum Action {
    QueueAdd(NewEntry),
    QueueRemove {
        entry_id: String,
    },
    QueueMove {
        entry_id: String,
        index: usize,
    },
    Replace(NewEntry),
    Next {
        entry_id: Option<String>,
    },
    Play,
    Pause,
    Seek {
        progress_ms: f64,
        #[serde(default)]
        play: bool,
    },
    Ready {
        entry_id: Option<String>,
    },
    ReportDuration {
        entry_id: Option<String>,
        duration_ms: f64,
    },
    AdReport {
        active: bool,
    },
    SetControl(control::ControlChange),
    Chat {
        text: String,
    },
    Kick {
        user_id: Uuid,
        #[serde(default)]
        ban: bool,
    },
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
            start_deadline: None,
            ads_differ_since_ms: None,
            holder_expected_until_ms: 0,
        }
    }

    fn settle(&mut self, cx: &mut Cx) {
        let before = self.playback.clone();
        let baton_due_ms = self.settle_baton(cx);
        if viewers(cx).next().is_none() {
            self.start_deadline = None;
            return cx.cancel_timer(());
        }
        if self.playback.ends_at_ms().is_some_and(|end_ms| end_ms <= cx.now_ms()) {
            self.advance(cx);
        }
        let ads_due_ms = self.settle_ads(cx.now_ms());
        let start_due_ms = self.settle_start(cx);
        match [baton_due_ms, ads_due_ms, start_due_ms, self.playback.ends_at_ms()]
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
        if self.playback.state != Phase::Starting {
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

impl RoomKind for Watch {
    const NAME: &'static str = "watch";
    const POLICY: &'static [Permit<Self>] = &[
        Permit::when("QUEUE_ADD", Watch::may_control).critical(),
        Permit::when("QUEUE_REMOVE", Watch::may_control).critical(),
        Permit::when("QUEUE_MOVE", Watch::may_control).critical(),
        Permit::when("REPLACE", Watch::may_control).critical(),
        Permit::when("NEXT", Watch::may_control).critical(),
        Permit::when("PLAY", Watch::may_control).critical(),
        Permit::when("PAUSE", Watch::may_control).critical(),
        Permit::when("SEEK", Watch::may_control).critical(),
        Permit::anyone("READY"),
        Permit::anyone("REPORT_DURATION").critical(),
        Permit::anyone("AD_REPORT").debounced(),
        Permit::when("SET_CONTROL", Watch::may_hand_on).critical(),
        Permit::anyone("CHAT"),
        Permit::owner("KICK").critical(),
    ];

    type Action = Action;
    type Presence = Viewer;
    type Timer = ();

    fn collections(&mut self) -> Collections<'_> {
        Collections::new()
            .table(&mut self.queue)
            .single(&mut self.control)
            .single(&mut self.playback)
            .table(&mut self.operators)
            .table(&mut self.bans)
            .single(&mut self.ads)
            .table(&mut self.ad_reports)
    }

    fn act(&mut self, cx: &mut Cx, actor: &Actor, action: Action) -> Outcome {
        // In a step of its own, so that what it reads cannot make this action stale.
        cx.set_timer((), cx.now_ms());
        match action {
            Action::QueueAdd(entry) => self.queue_add(cx, actor, entry),
            Action::QueueRemove { entry_id } => self.queue_remove(cx, &entry_id),
            Action::QueueMove { entry_id, index } => self.queue_move(&entry_id, index),
            Action::Replace(entry) => self.replace(cx, actor, entry),
            Action::Next { entry_id } => self.next(cx, entry_id.as_deref()),
            Action::Play => self.play(cx),
            Action::Pause => self.pause(cx),
            Action::Seek { progress_ms, play } => self.seek(cx, progress_ms, play),
            Action::Ready { entry_id } => self.ready(cx, actor, entry_id.as_deref()),
            Action::ReportDuration { entry_id, duration_ms } => {
                self.report_duration(cx, actor, entry_id.as_deref(), duration_ms)
            }
            Action::AdReport { active } => self.report_ad(cx, actor, active),
            Action::SetControl(change) => self.set_control(cx, actor, change),
            Action::Chat { text } => super::chat::chat(cx, actor, &text),
            Action::Kick { user_id, ban } => self.kick(cx, user_id, ban),
        }
    }

    fn create(&mut self, cx: &mut Cx) {
        self.control.controller_id = Some(cx.owner_id());
    }

    fn open(&mut self, cx: &mut Cx) {
        self.playback.allow_for_slow_clock(cx.now_ms());
        self.holder_expected_until_ms = cx.now_ms() + self.config.baton_grace_ms;
    }

    fn admit(&self, user_id: Uuid) -> Result<(), Reject> {
        match self.bans.get(&user_id.to_string()) {
            Some(_) => Err(Reject::denied("you are banned from this room")),
            None => Ok(()),
        }
    }

    fn joined(&mut self, cx: &mut Cx, _: &Actor) {
        self.settle(cx);
    }

    fn connection_changed(&mut self, cx: &mut Cx, _: &Actor) {
        self.settle(cx);
    }

    fn left(&mut self, cx: &mut Cx, _: &Actor) {
        self.settle(cx);
    }

    fn timer(&mut self, cx: &mut Cx, (): ()) {
        self.settle(cx);
    }
}
