//! Moves on from an entry that no viewer can get any further with.

use serde_json::json;

use super::state::Report;
use super::{Cx, Outcome, Watch};
use crate::{Actor, ConnectionState, Reply};

impl Watch {
    pub(super) fn report_failure(
        &mut self,
        cx: &Cx,
        actor: &Actor,
        entry_id: &str,
        reason: String,
    ) -> Outcome {
        self.current_id(Some(entry_id))?;
        cx.check_text("reason", &reason)?;
        self.reports.insert(&actor.session_id, Report { failure: Some(reason) });
        Ok(Reply::NONE)
    }

    pub(super) fn report_end(&mut self, actor: &Actor, entry_id: &str) -> Outcome {
        self.current_id(Some(entry_id))?;
        // With a duration, the clock says when it is over.
        if self.playback.duration_ms.is_none() {
            self.reports.insert(&actor.session_id, Report { failure: None });
        }
        Ok(Reply::NONE)
    }

    /// Needs at least one viewer.
    pub(super) fn settle_stuck_entry(&mut self, cx: &mut Cx) {
        self.reports.retain(|key, _| cx.players().any(|(id, _)| &*id == key));
        let reports: Option<Vec<&Report>> = cx
            .players()
            .filter(|(_, player)| player.connection_state() == ConnectionState::Connected)
            .map(|(id, _)| self.reports.get(&id))
            .collect();
        let Some(reports) = reports.filter(|_| !self.is_listing()) else { return };
        let failures: Option<Vec<_>> = reports.iter().map(|it| it.failure.clone()).collect();
        match failures.and_then(|mut reasons| reasons.pop()) {
            Some(reason) => self.skip(cx, &reason),
            None => self.advance(cx),
        }
    }

    /// Moves on, and tells the viewers why.
    pub(super) fn skip(&mut self, cx: &mut Cx, reason: &str) {
        if let Some(entry) = self.current() {
            let (entry_id, title) = (&entry.entry_id, &entry.title);
            cx.emit("skipped", json!({ "entry_id": entry_id, "title": title, "reason": reason }));
        }
        self.advance(cx);
    }
}
