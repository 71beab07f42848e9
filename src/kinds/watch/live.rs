//! Live entries: who may publish, which server takes the stream in, and when it is over.

use super::airing::{Airing, UNREPORTED};
use super::signal::{
    CheckIn, InfoFor, LIVE, LIVE_PROXY, OpenLive, Position, Publish, RenewKey, Signal, Status,
    StreamInfo, Turn, Whereabouts,
};
use super::state::{Broadcast, Entry, Origin};
use super::{Cx, Watch, control};
use crate::{Reject, Setup, Uuid};

/// No segment is shorter, but for the last before a break.
const SHORTEST_SEGMENT_MS: u64 = 500;

impl Watch {
    pub(super) fn with_live(setup: Setup<Self>) -> Setup<Self> {
        setup
            .on_question(Self::open_live)
            .on_question(Self::renew_key)
            .on_question(Self::publish)
            .on_question(Self::check_in)
            .on_question(Self::info_for)
    }

    /// Even where everyone controls, a stranger has not got past the room's password.
    fn check_admitted(&self, cx: &Cx, user_id: Uuid) -> Result<(), Reject> {
        self.check_ban(user_id)?;
        if user_id != cx.owner_id() && !control::is_present(cx, user_id) {
            return Err(Reject::denied("you are not in this room"));
        }
        Ok(())
    }

    fn check_controller(&self, cx: &Cx, user_id: Uuid) -> Result<(), Reject> {
        self.check_admitted(cx, user_id)?;
        if !self.lets_control(cx, user_id) {
            return Err(Reject::denied("only those who control playback get a stream key"));
        }
        Ok(())
    }

    /// The entry, if it is of one of the two providers.
    fn live_entry(&self, entry_id: &str) -> Result<&Entry, Reject> {
        let entry = self.entry(entry_id)?;
        if !matches!(entry.provider.as_deref(), Some(LIVE | LIVE_PROXY)) {
            return Err(Reject::precondition("that entry is not a live stream of this server's"));
        }
        Ok(entry)
    }

    fn broadcast(&self, entry_id: &str) -> Broadcast {
        self.origins.get(entry_id).and_then(|it| it.broadcast.clone()).unwrap_or_default()
    }

    fn set_broadcast(&mut self, cx: &mut Cx, entry_id: &str, broadcast: Broadcast) {
        if let Some(origin) = self.origins.get_mut(entry_id) {
            origin.broadcast = Some(broadcast);
        }
        self.changed_queue(cx);
    }

    fn open_live(&mut self, cx: &mut Cx, asked: OpenLive) -> Result<String, Reject> {
        let OpenLive { user_id, title, key_hash } = asked;
        self.check_controller(cx, user_id)?;
        self.check_space(false)?;
        cx.check_text("title", &title)?;
        let entry = Entry {
            provider: Some(LIVE.into()),
            live: Some(true),
            ..Entry::new(cx, title, user_id)
        };
        let entry_id = entry.entry_id.clone();
        let broadcast = Broadcast::default().with_key(Some((key_hash, user_id)));
        let origin = Origin { broadcast: Some(broadcast), ..Origin::default() };
        self.insert(cx, vec![(entry, origin)], false);
        self.changed_queue(cx);
        Ok(entry_id)
    }

    fn renew_key(&mut self, cx: &mut Cx, asked: RenewKey) -> Result<String, Reject> {
        self.check_controller(cx, asked.user_id)?;
        let entry_id = self.named_or_current(asked.entry_id)?;
        if self.live_entry(&entry_id)?.provider.as_deref() != Some(LIVE) {
            return Err(Reject::precondition(
                "that entry is pulled from its source, and has no key",
            ));
        }
        let broadcast = self.broadcast(&entry_id).with_key(Some((asked.key_hash, asked.user_id)));
        self.set_broadcast(cx, &entry_id, broadcast);
        Ok(entry_id)
    }

    /// Lifting the ban does not bring them back.
    pub(super) fn revoke_keys_of(&mut self, user_id: Uuid) {
        let broadcasts = self.origins.values_mut().filter_map(|it| it.broadcast.as_mut());
        for broadcast in broadcasts.filter(|it| it.key_holder == Some(user_id)) {
            *broadcast = broadcast.clone().with_key(None);
        }
    }

    /// The newest publisher wins, since one who comes back may have left a dead connection behind.
    fn publish(&mut self, cx: &mut Cx, asked: Publish) -> Result<Turn, Reject> {
        if self.broadcast(&asked.entry_id).key_hash != Some(asked.key_hash) {
            return Err(Reject::denied("this stream key has been revoked, or its entry has ended"));
        }
        self.give_turn(cx, &asked.entry_id, asked.server)
    }

    fn give_turn(&mut self, cx: &mut Cx, entry_id: &str, server: String) -> Result<Turn, Reject> {
        let (added_by, now_ms) = (self.live_entry(entry_id)?.added_by, cx.now_ms());
        let mut broadcast = self.broadcast(entry_id);
        let airing = self.airings.entry(entry_id.into()).or_default();
        let position = match (&airing.origin, broadcast.first_turn_ms) {
            (_, None) => Position::default(),
            (Some(last), _) => Position {
                sequence: last.next.sequence.saturating_add(UNREPORTED),
                discontinuity: last.next.discontinuity.saturating_add(UNREPORTED),
            },
            // The room was loaded again, so it starts past any number that a server can have used.
            (None, Some(first_ms)) => {
                let most = now_ms.saturating_sub(first_ms) / SHORTEST_SEGMENT_MS
                    + broadcast.turns * (UNREPORTED + 1);
                Position { sequence: most, discontinuity: most }
            }
        };
        broadcast.turns += 1;
        broadcast.first_turn_ms.get_or_insert(now_ms);
        let follows = airing.origin.as_ref().map(|last| last.turn);
        let turn = Turn { number: broadcast.turns, follows, position, added_by };
        airing.begin(server, turn.number, position, now_ms);
        self.set_broadcast(cx, entry_id, broadcast);
        Ok(turn)
    }

    fn check_in(&mut self, cx: &mut Cx, asked: CheckIn) -> Result<Whereabouts, Reject> {
        let CheckIn { entry_id, server, viewers, report, offers_to_pull } = asked;
        let is_pulled = self.live_entry(&entry_id)?.provider.as_deref() == Some(LIVE_PROXY);
        let (broadcast, now_ms) = (self.broadcast(&entry_id), cx.now_ms());
        let report = report.filter(|it| it.turn == broadcast.turns);
        if let Some(report) = &report {
            let is_current = self.playback.entry_id.as_ref() == Some(&entry_id);
            if is_pulled && is_current && report.missing_ms >= self.config.live_grace_ms {
                self.skip(cx, report.signal.problem.as_deref().unwrap_or("the source stays away"));
                self.changed_queue(cx);
            } else if report.signal.status == Status::Live && !broadcast.has_played {
                self.set_broadcast(
                    cx,
                    &entry_id,
                    Broadcast { has_played: true, ..broadcast.clone() },
                );
            }
        }
        self.airings.retain(|entry_id, _| self.queue.contains_key(entry_id));
        let airing = self.airings.entry(entry_id.clone()).or_default();
        airing.note(server.clone(), viewers, report, now_ms);
        let may_be_taken = broadcast.turns > 0 && airing.may_be_unreported(now_ms);
        let is_vacant = is_pulled && !may_be_taken && airing.signal(now_ms).is_none();
        let turn = (is_vacant && offers_to_pull).then(|| self.give_turn(cx, &entry_id, server));
        let origin = self.airings.get(&entry_id).and_then(|it| it.origin.as_ref());
        Ok(Whereabouts {
            latest_turn: self.broadcast(&entry_id).turns,
            origin: origin.map(|it| it.server.clone()),
            turn: turn.transpose()?,
        })
    }

    fn info_for(&mut self, cx: &mut Cx, asked: InfoFor) -> Result<StreamInfo, Reject> {
        self.check_admitted(cx, asked.user_id)?;
        let entry_id = self.named_or_current(asked.entry_id)?;
        let provider = self.live_entry(&entry_id)?.provider.clone().unwrap_or_default();
        let (broadcast, airing) = (self.broadcast(&entry_id), self.airings.get(&entry_id));
        let last_problem = airing.and_then(Airing::last_problem);
        let (status, problem) = match (&broadcast.key_hash, broadcast.first_turn_ms) {
            _ if provider == LIVE_PROXY => (Status::Idle, last_problem),
            (None, _) => (Status::Away, Some("the stream key has been revoked")),
            (_, None) => (Status::Waiting, Some("nobody has begun to publish yet")),
            _ => (Status::Away, last_problem.or(Some("the publisher has gone"))),
        };
        let absent = Signal { status, problem: problem.map(Into::into), ..Signal::default() };
        let signal = airing.and_then(|it| it.signal(cx.now_ms())).cloned().unwrap_or(absent);
        let viewers = airing.map_or(0, |it| it.viewers(cx.now_ms()));
        Ok(StreamInfo { entry_id, provider, viewers, signal })
    }

    /// Ends the current entry if its publisher has stayed away. Returns when that will be.
    pub(super) fn settle_live(&mut self, cx: &mut Cx) -> Option<u64> {
        let watched = self.live_since.take();
        let entry = self.current().filter(|it| it.provider.as_deref() == Some(LIVE))?;
        let (entry_id, now_ms) = (entry.entry_id.clone(), cx.now_ms());
        if !self.broadcast(&entry_id).has_played {
            return None;
        }
        // The time runs from the entry's turn, or from the room's load, at the earliest.
        let since_ms = watched.filter(|(id, _)| *id == entry_id).map_or(now_ms, |(_, at_ms)| at_ms);
        let heard_ms = self.airings.get(&entry_id).map_or(0, |it| it.heard_ms);
        let due_ms = since_ms.max(heard_ms) + self.config.live_grace_ms;
        if due_ms <= now_ms {
            self.advance(cx);
            return Some(now_ms);
        }
        self.live_since = Some((entry_id, since_ms));
        Some(due_ms)
    }
}

impl Broadcast {
    /// It counts as a turn, which ends that of any publisher.
    fn with_key(self, key: Option<(String, Uuid)>) -> Self {
        let (key_hash, key_holder) = key.unzip();
        Self { key_hash, key_holder, turns: self.turns + 1, ..self }
    }
}
