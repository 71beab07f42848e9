//! `CHAT`, which is the same in every built-in kind.

use serde_json::json;

use crate::{Actor, Context, Player, Reject, Reply, RoomKind};

pub(super) fn chat<K: RoomKind>(
    cx: &mut Context<K>,
    actor: &Actor,
    text: &str,
) -> Result<Reply, Reject> {
    cx.check_text("text", text)?;
    let message = json!({
        "session_id": &*actor.session_id,
        "user_id": actor.user_id,
        "display_name": cx.player(&actor.session_id).map(Player::display_name),
        "text": text,
    });
    cx.emit("chat", message);
    Ok(Reply::NONE)
}
