//! The watch room's actions, who may send each, and its hooks.

use serde::Deserialize;

use super::queue::NewEntry;
use super::state::Viewer;
use super::{Cx, Outcome, Watch, control};
use crate::kinds::chat::chat;
use crate::{Actor, Collections, Permit, Reject, RoomKind, Setup, Uuid};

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
    ReportFailure {
        entry_id: String,
        reason: String,
    },
    ReportEnd {
        entry_id: String,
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
        Permit::anyone("REPORT_FAILURE"),
        Permit::anyone("REPORT_END"),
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
            .single(&mut self.about)
            .table(&mut self.profile)
            .table(&mut self.reports)
            .table(&mut self.origins)
    }

    fn act(&mut self, cx: &mut Cx, actor: &Actor, action: Action) -> Outcome {
        // In a step of its own, so that what it reads cannot make this action stale.
        cx.set_timer((), cx.now_ms());
        match action {
            Action::QueueAdd(entry) => self.add(cx, actor, entry, false),
            Action::QueueRemove { entry_id } => self.queue_remove(cx, &entry_id),
            Action::QueueMove { entry_id, index } => self.queue_move(&entry_id, index),
            Action::Replace(entry) => self.add(cx, actor, entry, true),
            Action::Next { entry_id } => self.next(cx, entry_id.as_deref()),
            Action::Play => self.play(cx),
            Action::Pause => self.pause(cx),
            Action::Seek { progress_ms, play } => self.seek(cx, progress_ms, play),
            Action::Ready { entry_id } => self.ready(cx, actor, entry_id.as_deref()),
            Action::ReportDuration { entry_id, duration_ms } => {
                self.report_duration(cx, actor, entry_id.as_deref(), duration_ms)
            }
            Action::ReportFailure { entry_id, reason } => {
                self.report_failure(cx, actor, &entry_id, reason)
            }
            Action::ReportEnd { entry_id } => self.report_end(actor, &entry_id),
            Action::AdReport { active } => self.report_ad(cx, actor, active),
            Action::SetControl(change) => self.set_control(cx, actor, change),
            Action::Chat { text } => chat(cx, actor, &text),
            Action::Kick { user_id, ban } => self.kick(cx, user_id, ban),
        }
    }

    fn setup(&self) -> Setup<Self> {
        let setup = Setup::new()
            .on_create(Self::take_options)
            .on_join(Self::check_password)
            .filter_by(&["topic"])
            .match_deserted_rooms();
        if self.config.has_media { Self::with_live(Self::with_sources(setup)) } else { setup }
    }

    fn create(&mut self, cx: &mut Cx) {
        self.control.controller_id = Some(cx.owner_id());
    }

    fn open(&mut self, cx: &mut Cx) {
        self.show_profile();
        self.playback.allow_for_slow_clock(cx.now_ms());
        self.undo_unseen_end(cx.now_ms());
        self.holder_expected_until_ms = cx.now_ms() + self.config.baton_grace_ms;
    }

    fn admit(&self, user_id: Uuid) -> Result<(), Reject> {
        self.check_ban(user_id)
    }

    fn joined(&mut self, cx: &mut Cx, _: &Actor) {
        self.settle(cx);
    }

    fn connection_changed(&mut self, cx: &mut Cx, _: &Actor) {
        self.resume_after_drop(cx);
        self.settle(cx);
    }

    fn left(&mut self, cx: &mut Cx, _: &Actor) {
        self.settle(cx);
    }

    fn timer(&mut self, cx: &mut Cx, (): ()) {
        self.settle(cx);
    }
}
