//! Who may control playback: the mode, the operators and the baton.

use serde::Deserialize;

use super::state::{AdSyncMode, Control, ControlMode, Member};
use super::{Cx, Outcome, Watch, viewers};
use crate::{Actor, ConnectionState, Reject, Reply, Table, Uuid};

const MAX_MEMBERS: usize = 1000;

/// The arguments of `SET_CONTROL`. What is left out stays as it is.
#[derive(Default, Deserialize, PartialEq)]
#[serde(default)]
pub(crate) struct ControlChange {
    controller_id: Option<Uuid>,
    control_mode: Option<ControlMode>,
    ad_sync_mode: Option<AdSyncMode>,
    add_operators: Vec<Uuid>,
    remove_operators: Vec<Uuid>,
    unban: Vec<Uuid>,
    pass_control: Option<bool>,
    pause_when_empty: Option<bool>,
}

impl Control {
    /// `None` leaves a switch as it is.
    pub(super) fn switch(&mut self, pass_control: Option<bool>, pause_when_empty: Option<bool>) {
        self.pass_control = pass_control.or(self.pass_control).filter(|on| *on);
        self.pause_when_empty = pause_when_empty.or(self.pause_when_empty).filter(|on| *on);
    }
}

fn enrol(members: &mut Table<Member>, user_id: Uuid) -> Result<(), Reject> {
    members.insert(&user_id.to_string(), Member { user_id });
    if members.len() > MAX_MEMBERS {
        return Err(Reject::precondition(format!("a room's lists hold {MAX_MEMBERS} users each")));
    }
    Ok(())
}

/// A short drop does not count as leaving.
pub(super) fn is_present(cx: &Cx, user_id: Uuid) -> bool {
    cx.players().any(|(_, it)| {
        it.user_id() == user_id && it.connection_state() != ConnectionState::Disconnected
    })
}

impl Watch {
    pub(super) fn may_control(&self, actor: &Actor) -> bool {
        actor.is_owner || self.lets_guest_control(actor.user_id)
    }

    pub(super) fn may_hand_on(&self, actor: &Actor) -> bool {
        actor.is_owner || self.control.controller_id == Some(actor.user_id)
    }

    pub(super) fn lets_control(&self, cx: &Cx, user_id: Uuid) -> bool {
        user_id == cx.owner_id() || self.lets_guest_control(user_id)
    }

    pub(super) fn check_ban(&self, user_id: Uuid) -> Result<(), Reject> {
        match self.bans.get(&user_id.to_string()) {
            Some(_) => Err(Reject::denied("you are banned from this room")),
            None => Ok(()),
        }
    }

    fn lets_guest_control(&self, user_id: Uuid) -> bool {
        self.control.controller_id == Some(user_id)
            || match self.control.control_mode {
                ControlMode::OwnerOnly => false,
                ControlMode::Operators => self.operators.contains_key(&user_id.to_string()),
                ControlMode::Any => true,
            }
    }

    pub(super) fn has_controller_present(&self, cx: &Cx) -> bool {
        viewers(cx).any(|it| self.lets_control(cx, it.user_id()))
    }

    pub(super) fn set_control(&mut self, cx: &Cx, actor: &Actor, change: ControlChange) -> Outcome {
        let only_the_baton =
            change == ControlChange { controller_id: change.controller_id, ..Default::default() };
        if only_the_baton && change.controller_id.is_none() {
            return Err(Reject::bad_request(
                "give at least one of controller_id, control_mode, ad_sync_mode, add_operators, \
                 remove_operators, unban, pass_control and pause_when_empty",
            ));
        }
        if !only_the_baton && !actor.is_owner {
            return Err(Reject::denied("the baton's holder may only hand it on"));
        }
        if change.controller_id.is_some_and(|to| to != cx.owner_id() && !is_present(cx, to)) {
            return Err(Reject::precondition("that user is not in the room"));
        }
        let taken_back =
            (change.control_mode == Some(ControlMode::OwnerOnly)).then(|| cx.owner_id());
        let control = &mut *self.control;
        control.controller_id = change.controller_id.or(taken_back).or(control.controller_id);
        control.control_mode = change.control_mode.unwrap_or(control.control_mode);
        control.ad_sync_mode = change.ad_sync_mode.unwrap_or(control.ad_sync_mode);
        control.switch(change.pass_control, change.pause_when_empty);
        for user_id in change.remove_operators {
            self.operators.remove(&user_id.to_string());
        }
        for user_id in change.unban {
            self.bans.remove(&user_id.to_string());
        }
        change
            .add_operators
            .into_iter()
            .try_for_each(|user_id| enrol(&mut self.operators, user_id))?;
        Ok(Reply::NONE)
    }

    pub(super) fn kick(&mut self, cx: &mut Cx, user_id: Uuid, ban: bool) -> Outcome {
        if user_id == cx.owner_id() || !(ban || is_present(cx, user_id)) {
            return Err(Reject::precondition("only a guest who is in the room can be kicked"));
        }
        if ban {
            enrol(&mut self.bans, user_id)?;
            self.revoke_keys_of(user_id);
            self.operators.remove(&user_id.to_string());
        }
        cx.dismiss(user_id, Reject::denied("the owner removed you from the room"));
        Ok(Reply::NONE)
    }

    /// Returns the baton to the owner if its holder has left. Returns when to look again.
    pub(super) fn settle_baton(&mut self, cx: &Cx) -> Option<u64> {
        let holder = self.control.controller_id?;
        if holder == cx.owner_id() || is_present(cx, holder) {
            self.holder_expected_until_ms = 0;
        } else if cx.now_ms() < self.holder_expected_until_ms && self.stand_in(cx).is_none() {
            return Some(self.holder_expected_until_ms);
        } else {
            self.control.controller_id = Some(cx.owner_id());
        }
        if self.borrower.take_if(|_| is_present(cx, cx.owner_id())) == Some(holder) {
            self.control.controller_id = Some(cx.owner_id());
        }
        if let Some(user_id) = self.stand_in(cx) {
            (self.control.controller_id, self.borrower) = (Some(user_id), Some(user_id));
        }
        None
    }

    /// Strangers are matched into a listed room, so one of them must be able to use it.
    fn stand_in(&self, cx: &Cx) -> Option<Uuid> {
        let is_in_charge = |user_id| self.lets_control(cx, user_id) && is_present(cx, user_id);
        let is_wanted = cx.is_listed() || self.control.pass_control.is_some();
        let is_lent = is_wanted && self.control.control_mode != ControlMode::OwnerOnly;
        if !is_lent || cx.players().any(|(_, it)| is_in_charge(it.user_id())) {
            return None;
        }
        viewers(cx).min_by_key(|it| it.joined_at_ms()).map(|it| it.user_id())
    }
}
