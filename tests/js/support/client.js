// Players that use the client library.
import { Client, signInAsGuest } from "../../../web/client/index.js";
import { until } from "./server.js";

/** With these, a debounced action stays unsaved until something else causes a checkpoint. */
export const SLOW_SAVES = { "persistence.debounce_ms": 600_000, "persistence.periodic_ms": 600_000 };

/** Joins as a new guest, unless `settings` has a token. `via` is a server or a relay. */
export async function joinRoom(t, via, { kind = "house", roomId, name = "Ada", options, ...settings } = {}) {
  const token = settings.token ?? (await signInAsGuest(via.url, name)).token;
  const room = await new Client({ url: via.url, retryFirstMs: 20, retryCapMs: 200, ...settings, token }).join(
    kind,
    roomId,
    options,
  );
  t.after(() => room.leave());
  return room;
}

export function buy(room, item_id, options) {
  return room.act("PURCHASE", { item_id, quantity: 1 }, options);
}

export async function placeChair(room, grid_x = 1, grid_y = 1) {
  await buy(room, "chair_oak");
  return (await room.act("PLACE_ITEM", { item_id: "chair_oak", grid_x, grid_y, rotation: 0 })).item_instance_id;
}

export function untilConnection(room, connection) {
  return until(() => room.status.connection === connection, `the room to be ${connection}`);
}
