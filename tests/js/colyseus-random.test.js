// Thousands of seeded actions with drops and restarts, after which each SDK must mirror the server.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { SDKS, assertMirrorsServer, drop, forbidWarnings, hideFromGuests, reconnectAfter, settle, signIn } from "./support/colyseus.js";
import { randomFrom } from "./support/random.js";
import { Server, root } from "./support/server.js";

const ROUNDS = 40;
const ACTIONS_PER_ROUND = 60;
const CATALOG = join(root, "tests/fixtures/quick-catalog.toml");

const scripts = {
  house({ below, pick }, state, step) {
    const at = { grid_x: below(8), grid_y: below(8), rotation: 90 * below(4) };
    const item_instance_id = pick([...state.placed_items.by_item_instance_id.keys(), "none"]);
    const [plot, incubator] = [{ tile_id: pick(["tile_7_7", "tile_6_7"]) }, { tile_id: "tile_7_0" }];
    const purchase = ["PURCHASE", { item_id: pick(["chair", "sofa", "seed", "egg"]), quantity: 1 }];
    return pick([
      ...[purchase, purchase, purchase],
      ["MOVE_AVATAR", { target_x: below(8), target_y: below(8), input_seq: step }],
      ["EMOTE", { emote_id: pick(["wave", "🎉"]) }],
      ["SET_AVATAR", { avatar_cosmetic_id: pick(["hat", undefined]) }],
      ["PLACE_ITEM", { item_id: pick(["chair", "sofa"]), ...at }],
      ["MOVE_ITEM", { item_instance_id, ...at }],
      ["REMOVE_ITEM", { item_instance_id }],
      ["PLANT_SEED", { ...plot, item_id: "seed" }],
      [pick(["WATER", "HARVEST", "HARVEST"]), plot],
      [pick(["START_HATCH", "SPEEDUP_HATCH", "CLAIM_HATCH"]), { ...incubator, item_id: "egg" }],
      ["SET_POLICY", { guest_profile: "interactive", guests_may_plant: below(3) > 0, guests_may_harvest: true }],
    ]);
  },
  watch({ below, pick }, state, step) {
    const entry_id = pick([...state.queue.by_entry_id.keys(), "none"]);
    const entry = { url: "https://videos.example/v", title: "é".repeat(1 + (step % 200)), duration_ms: pick([undefined, 20, 9000]) };
    return pick([
      ...[["QUEUE_ADD", entry], ["QUEUE_ADD", entry], ["REPLACE", entry]],
      [pick(["QUEUE_REMOVE", "QUEUE_MOVE"]), { entry_id, index: below(5) }],
      [pick(["PLAY", "PAUSE", "NEXT", "READY"]), undefined],
      ["SEEK", { progress_ms: below(10_000), play: below(2) === 0 }],
      ["AD_REPORT", { active: below(2) === 0 }],
      ["SET_CONTROL", { control_mode: "any", ad_sync_mode: pick(["off", "pause_all"]) }],
    ]);
  },
};

for (const [kind, script] of Object.entries(scripts)) {
  for (const [index, dialect] of SDKS.entries()) {
    const seed = 1 + index;
    test(`a ${kind} room owned from ${dialect.name}, seed ${seed}`, async (t) => {
      forbidWarnings(t);
      // Little history, so that some reconnections find it and some do not.
      const settings = { "room.history_bytes": 700, "room.flush_interval_ms": 5, "server.catalog": CATALOG };
      const server = await Server.start(t, { settings });
      const random = randomFrom(seed);
      const rooms = [await settle(t, (await signIn(dialect, server)).create(kind))];
      for (const other of SDKS) rooms.push(await settle(t, (await signIn(other, server)).joinById(rooms[0].roomId)));
      let step = 0;
      const play = async () => {
        for (let count = 0; count < ACTIONS_PER_ROUND; count++) {
          const room = random.pick([rooms[0], ...rooms]);
          room.send(...script(random, room.state, ++step));
          if (count % 4 === 0) await new Promise(setImmediate);
        }
      };
      for (let round = 1; round <= ROUNDS; round++) {
        const dropped = random.pick(rooms);
        await reconnectAfter([dropped], async () => {
          drop(dropped);
          await play();
        });
        if (round % 8 === 0) await reconnectAfter(rooms, () => Promise.all([play(), server.restart(random.pick(["SIGKILL", "SIGTERM"]))]));
        if (round % 4 === 0) {
          await server.admin(`rooms/${dropped.roomId}/save`, {});
          for (const room of rooms) await assertMirrorsServer(server, room, room === rooms[0] ? undefined : hideFromGuests);
        }
      }
      assert.ok(rooms[0].state.room.revision > 500, `only ${rooms[0].state.room.revision} revisions`);
    });
  }
}
