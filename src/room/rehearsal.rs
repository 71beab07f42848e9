//! Finds out whether a kind's `admit` will still let people in when all who hold a seat have come.
//!
//! `joined` may change what no ledger tracks, so it cannot be tried and undone. A throwaway copy
//! does what the room would after a restart: it opens the stored state, and everyone joins.

use std::collections::BTreeSet;
use std::sync::Arc;

use serde_json::Value;
use uuid::Uuid;

use super::Room;
use super::erased::Happening;
use crate::game::Newcomer;
use crate::ledger::SessionId;
use crate::protocol::Reject;

impl Room {
    /// Checks the seats of `newest`. Returns whether the room would then admit a stranger.
    pub(super) fn rehearse(&mut self, newest: &[SessionId]) -> Result<bool, Reject> {
        let mut copy = self.state.restarted(&self.config);
        copy.happen(Happening::Opened);
        copy.seal(false);
        let present = self.sessions.iter().map(|it| (it.id(), it.actor().user_id));
        let mut users: BTreeSet<Uuid> = present.clone().map(|(_, user_id)| user_id).collect();
        let mut seated = Vec::from_iter(
            self.seats.held(self.state.now_ms()).map(|(id, user_id)| (id.clone(), user_id)),
        );
        seated.sort_by_key(|(id, _)| newest.contains(id));
        seated.retain(|(_, user_id)| users.insert(*user_id));
        for (session_id, user_id) in present.chain(seated) {
            let is_owner = user_id == self.state.owner_id();
            if newest.contains(&session_id) && !is_owner {
                copy.game().admit(user_id)?;
            }
            let (display_name, claims) = (session_id.to_string(), Arc::default());
            let newcomer = Newcomer {
                user_id,
                session_id,
                is_owner,
                display_name,
                is_returning: false,
                claims,
                job: None,
            };
            copy.join(&newcomer, &Value::Null)?;
            copy.seal(false);
        }
        Ok(copy.game().admit(Uuid::nil()).is_ok())
    }
}
