//! What players do for each other to see. None of it is stored.

use serde_json::json;

use super::state::{EffectType, EmoteState, Id};
use super::{Cx, Due, Extension, House, Outcome, Timer, avatar_mut};
use crate::{Actor, Reject, Reply, SessionId};

const MAX_ID_CHARS: usize = 32;

/// Emotes and cosmetics are the client's to name and draw, so any short ID will do.
fn check_id(name: &str, id: &str) -> Result<(), Reject> {
    if !(1..=MAX_ID_CHARS).contains(&id.chars().count()) {
        return Err(Reject::bad_request(format!(
            "`{name}` must have 1 to {MAX_ID_CHARS} characters"
        )));
    }
    Ok(())
}

pub(super) fn set_avatar<X: Extension>(
    cx: &mut Cx<X>,
    session_id: &SessionId,
    cosmetic_id: Option<Id>,
) -> Outcome {
    cosmetic_id.iter().try_for_each(|id| check_id("avatar_cosmetic_id", id))?;
    avatar_mut(cx, session_id).avatar_cosmetic_id = cosmetic_id;
    Ok(Reply::NONE)
}

impl<X: Extension> House<X> {
    pub(super) fn emote(
        &mut self,
        cx: &mut Cx<X>,
        session_id: &SessionId,
        emote_id: Id,
    ) -> Outcome {
        check_id("emote_id", &emote_id)?;
        let until_ms = cx.now_ms() + self.catalog.house.emote_ms;
        let avatar = avatar_mut(cx, session_id);
        avatar.emote_state = Some(EmoteState { emote_id, until_ms });
        let cell = avatar.pos.cell();
        cx.set_timer(Timer(Due::EmoteEnds(session_id.clone())), until_ms);
        self.show_effect(cx, EffectType::Emote, cell);
        Ok(Reply::NONE)
    }

    pub(super) fn interact(
        &mut self,
        cx: &mut Cx<X>,
        actor: &Actor,
        item_instance_id: &str,
    ) -> Outcome {
        let cell = self.item(item_instance_id)?.cell();
        self.show_effect(cx, EffectType::Sparkle, cell);
        let interaction = json!({
            "session_id": &*actor.session_id,
            "user_id": actor.user_id,
            "item_instance_id": item_instance_id,
        });
        cx.emit("interact", interaction);
        Ok(Reply::NONE)
    }
}
