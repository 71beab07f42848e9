//! Short-lived decorations that every client draws at the same moment.

use super::state::{Cell, Effect, EffectType, Id};
use super::{Cx, Due, Extension, House, Timer};

const TTL_MS: u64 = 1200;
/// More could not be told apart on a screen, so further ones are left out.
const MAX_EFFECTS: usize = 64;

impl<X: Extension> House<X> {
    pub(super) fn show_effect(&mut self, cx: &mut Cx<X>, effect_type: EffectType, origin: Cell) {
        if self.effects.len() >= MAX_EFFECTS {
            return;
        }
        let (effect_id, started_at_ms) = (Id::from(cx.new_id().as_str()), cx.now_ms());
        cx.set_timer(Timer(Due::EffectEnds(effect_id.clone())), started_at_ms + TTL_MS);
        let key = effect_id.clone();
        self.effects
            .insert(&key, Effect { effect_id, effect_type, origin, started_at_ms, ttl_ms: TTL_MS });
    }
}
