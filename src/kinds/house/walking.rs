//! A move is a wish: the newest target wins, and the server walks the avatar there.

use serde_json::json;

use super::state::{Cell, Direction};
use super::{Cx, Due, Extension, House, Outcome, Timer, avatar_mut};
use crate::{Reject, Reply, SessionId};

impl<X: Extension> House<X> {
    pub(super) fn move_avatar(
        &mut self,
        cx: &mut Cx<X>,
        session_id: &SessionId,
        target: Cell,
        input_seq: u64,
    ) -> Outcome {
        let avatar = avatar_mut(cx, session_id);
        if input_seq <= avatar.last_input_seq {
            return Ok(Reply::new(json!({ "dropped": true })));
        }
        let route = self.grid.route(avatar.pos.cell(), target).ok_or_else(|| {
            Reject::precondition(format!("there is no way to the cell {},{}", target.x, target.y))
        })?;
        avatar.last_input_seq = input_seq;
        let walk = self.walks.entry(session_id.clone()).or_default();
        walk.route = route;
        if !walk.timer_is_set {
            walk.ready_at_ms = walk.ready_at_ms.max(cx.now_ms());
            self.walk(cx, session_id);
        }
        Ok(Reply::NONE)
    }

    /// Takes a step if its cooldown has passed, and sets a timer for the next.
    pub(super) fn walk(&mut self, cx: &mut Cx<X>, session_id: &SessionId) {
        let Some(walk) = self.walks.get_mut(session_id) else { return };
        let now_ms = cx.now_ms();
        if walk.ready_at_ms <= now_ms {
            let pos = &mut avatar_mut(cx, session_id).pos;
            if walk.route.last().is_some_and(|next| !self.grid.is_walkable(*next)) {
                // Something was put in the way. If no way is left, the walk ends here.
                walk.route = self.grid.route(pos.cell(), walk.route[0]).unwrap_or_default();
            }
            if let Some(next) = walk.route.pop() {
                pos.dir = direction(pos.cell(), next);
                (pos.x, pos.y) = (next.x, next.y);
                // Counting from when the step was due keeps a slightly late timer from slowing the walk.
                let step_ms = 1000u64.div_ceil(self.catalog.house.walk_speed);
                walk.ready_at_ms = (walk.ready_at_ms + step_ms).max(now_ms + step_ms.div_ceil(2));
            }
        }
        walk.timer_is_set = !walk.route.is_empty();
        if walk.timer_is_set {
            cx.set_timer(Timer(Due::Step(session_id.clone())), walk.ready_at_ms);
        }
    }
}

fn direction(from: Cell, to: Cell) -> Direction {
    match (to.x - from.x, to.y - from.y) {
        (1.., _) => Direction::East,
        (..=-1, _) => Direction::West,
        (_, 1..) => Direction::South,
        _ => Direction::North,
    }
}
