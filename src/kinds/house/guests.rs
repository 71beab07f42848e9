//! Who may visit, and what visitors may do.

use serde::Deserialize;

use super::state::{Access, GuestProfile, Standing, Visitors};
use super::{Cx, Extension, House, Outcome};
use crate::{Actor, Reject, Reply, Uuid};

const MAX_ACCESS_ENTRIES: usize = 1000;

/// The arguments of `SET_POLICY`. What is left out stays as it is.
#[derive(Default, Deserialize, PartialEq)]
#[serde(default)]
pub struct PolicyChange {
    visitors: Option<Visitors>,
    guest_profile: Option<GuestProfile>,
    guests_may_water: Option<bool>,
    guests_may_plant: Option<bool>,
    guests_may_harvest: Option<bool>,
    invite: Vec<Uuid>,
    /// Lifts a ban or withdraws an invitation.
    forget: Vec<Uuid>,
}

impl<X: Extension> House<X> {
    pub(super) fn may_interact(&self, actor: &Actor) -> bool {
        self.may_help(actor, true)
    }

    pub(super) fn may_water(&self, actor: &Actor) -> bool {
        self.may_help(actor, self.policy.guests_may_water)
    }

    pub(super) fn may_plant(&self, actor: &Actor) -> bool {
        self.may_help(actor, self.policy.guests_may_plant)
    }

    pub(super) fn may_harvest(&self, actor: &Actor) -> bool {
        self.may_help(actor, self.policy.guests_may_harvest)
    }

    fn may_help(&self, actor: &Actor, guests_may: bool) -> bool {
        actor.is_owner || (guests_may && self.policy.guest_profile == GuestProfile::Interactive)
    }

    pub(super) fn has_banned(&self, user_id: Uuid) -> bool {
        self.access.get(&user_id.to_string()).is_some_and(|it| it.standing == Standing::Banned)
    }

    pub(super) fn may_visit(&self, user_id: Uuid) -> Result<(), Reject> {
        let standing = self.access.get(&user_id.to_string()).map(|access| access.standing);
        match (self.policy.visitors, standing) {
            (_, Some(Standing::Banned)) => Err(Reject::denied("you are banned from this house")),
            (Visitors::Nobody, _) => Err(Reject::denied("this house is closed to visitors")),
            (Visitors::Invited, None) => Err(Reject::denied("this house is for invited guests")),
            _ => Ok(()),
        }
    }

    pub(super) fn set_policy(&mut self, cx: &mut Cx<X>, change: PolicyChange) -> Outcome {
        // Unknown arguments are ignored, so a misspelt one would otherwise look like success.
        if change == PolicyChange::default() {
            return Err(Reject::bad_request(
                "give at least one of visitors, guest_profile, guests_may_water, \
                 guests_may_plant, guests_may_harvest, invite and forget",
            ));
        }
        let policy = &mut *self.policy;
        policy.visitors = change.visitors.unwrap_or(policy.visitors);
        policy.guest_profile = change.guest_profile.unwrap_or(policy.guest_profile);
        policy.guests_may_water = change.guests_may_water.unwrap_or(policy.guests_may_water);
        policy.guests_may_plant = change.guests_may_plant.unwrap_or(policy.guests_may_plant);
        policy.guests_may_harvest = change.guests_may_harvest.unwrap_or(policy.guests_may_harvest);
        for user_id in change.forget {
            self.access.remove(&user_id.to_string());
        }
        for user_id in change.invite {
            self.set_standing(user_id, Standing::Invited)?;
        }

        let guests =
            cx.players().map(|(_, player)| player.user_id()).filter(|id| *id != cx.owner_id());
        for user_id in guests.collect::<Vec<_>>() {
            if let Err(reason) = self.may_visit(user_id) {
                cx.dismiss(user_id, reason);
            }
        }
        Ok(Reply::NONE)
    }

    pub(super) fn kick(&mut self, cx: &mut Cx<X>, user_id: Uuid, ban: bool) -> Outcome {
        if user_id == cx.owner_id() {
            return Err(Reject::precondition("the owner cannot be kicked"));
        }
        if ban {
            self.set_standing(user_id, Standing::Banned)?;
        } else if !cx.players().any(|(_, player)| player.user_id() == user_id) {
            return Err(Reject::precondition("that user is not in the house"));
        }
        cx.dismiss(user_id, Reject::denied("the owner removed you from the house"));
        Ok(Reply::NONE)
    }

    fn set_standing(&mut self, user_id: Uuid, standing: Standing) -> Result<(), Reject> {
        self.access.insert(&user_id.to_string(), Access { user_id, standing });
        if self.access.len() > MAX_ACCESS_ENTRIES {
            let message = format!("a house remembers {MAX_ACCESS_ENTRIES} invitations and bans");
            return Err(Reject::precondition(message));
        }
        Ok(())
    }
}
