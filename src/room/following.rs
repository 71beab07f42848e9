//! Showing a room to a back end, which takes no place and of which the rules never learn.

use uuid::Uuid;

use super::Room;
use super::parts::Follower;
use crate::ledger::Viewer;
use crate::protocol::{Code, Reject};

pub(crate) fn not_in_the_room() -> Reject {
    Reject::denied("a player can follow a room only while they are in it")
}

impl Room {
    /// Shows `follower` what that user sees, or all that operators do, from a snapshot on.
    pub(crate) fn follow(
        &mut self,
        user_id: Option<Uuid>,
        mut follower: Box<dyn Follower>,
    ) -> Result<(), Reject> {
        self.phase.check_open()?;
        // Only the rules can say who may see a room, and they have let this user in.
        let viewer = user_id.map_or(Ok(Viewer::Operator), |user_id| {
            let session = self.sessions.of_user(user_id).find(|it| it.holds_place());
            session.map(|it| it.actor().viewer()).ok_or_else(not_in_the_room)
        })?;
        if !self.links.followers.has_space_for(viewer) {
            let message = "this token has too many streams that follow the room";
            return Err(Reject::new(Code::RateLimited, message));
        }
        self.flush();
        let (epoch, revision, now_ms) =
            (self.state.epoch(), self.state.revision(), self.state.now_ms());
        let state = self.state_json(viewer);
        let figures = format!(r#""epoch":{epoch},"revision":{revision},"server_time_ms":{now_ms}"#);
        follower.show(format!(r#"{{"t":"snapshot",{figures},"state":{state}}}"#).into());
        if !self.links.has_audience() {
            self.sending.restart_heartbeats(now_ms);
        }
        self.links.followers.add(viewer, follower);
        Ok(())
    }

    /// For a temporary room that leaves memory because it is empty.
    pub(crate) fn finish_following(&mut self) {
        if self.links.has_audience() {
            self.flush();
            self.dismiss_followers(&Reject::new(Code::RoomEnded, "the last player has left"));
        }
    }

    /// For a room that is dropped as it is.
    pub(crate) fn dismiss_followers(&mut self, reason: &Reject) {
        self.links.followers.dismiss(None, || reason.clone());
    }
}
