// Unsaved actions across a reload. Leaving a room and joining again stands for the reload.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Client } from "../../web/client/index.js";
import { buy, joinRoom, SLOW_SAVES, untilConnection } from "./support/client.js";
import { Relay } from "./support/relay.js";
import { Server, until } from "./support/server.js";

class MemoryStorage {
  items = new Map();
  key = (index) => [...this.items.keys()].reverse()[index] ?? null;
  getItem = (key) => this.items.get(key) ?? null;
  setItem = (key, value) => void this.items.set(key, value);
  removeItem = (key) => void this.items.delete(key);

  get length() {
    return this.items.size;
  }
}

const PLANT = { tile_id: "tile_15_15", item_id: "seed_mint" };
const settled = (room) => until(() => room.status.pendingActions === 0, "every action to be saved");

async function setUp(t, settings) {
  const server = await Server.start(t, { settings });
  const [storage, errors, { token }] = [new MemoryStorage(), [], await server.guest("Ada")];
  const open = async (options, via = server) => {
    const room = await joinRoom(t, via, { token, storage, ...options });
    room.onError(({ code, action }) => errors.push([code, action]));
    return room;
  };
  return { server, storage, errors, token, open };
}

/** Does `act` without a connection, and leaves. */
async function leaveWith(room, act) {
  room.reconnect(600_000);
  const outcomes = Promise.allSettled(act(room));
  room.leave();
  await outcomes;
}

test("actions made offline are applied after a reload, in order", async (t) => {
  const { open, storage, errors } = await setUp(t);
  await leaveWith(await open(), (room) => [buy(room, "seed_mint"), room.act("PLANT_SEED", PLANT)]);
  const room = await open();
  await settled(room);
  assert.equal(room.state.tile_entities.by_tile_id.tile_15_15.entity_type, "crop");
  assert.deepEqual([room.state.wallet.coins, storage.length, errors], [490, 0, []]);
});

test("an acknowledged action outlasts a reload and a crash together", async (t) => {
  const { server, open, errors } = await setUp(t, SLOW_SAVES);
  const first = await open();
  await buy(first, "seed_mint");
  await first.act("PLANT_SEED", PLANT);
  await leaveWith(first, () => []);
  await server.restart("SIGKILL");
  const room = await open();
  await until(() => room.state.tile_entities.by_tile_id.tile_15_15.entity_type === "crop");
  assert.deepEqual(errors, []);
});

/** Leaves `act` applied, but in storage, as when the page closes before the answer. */
async function loseAnswer(t, { server, open }, act) {
  const [relay, witness] = [await Relay.start(t, server), await open({ storage: undefined })];
  const room = await open({}, relay);
  let isApplied = false;
  witness.onEvent("chat", () => (isApplied = true));
  relay.deafen();
  const lost = assert.rejects(act(room), { code: "ERR_CLOSED" });
  await until(() => isApplied || witness.state.wallet.coins < 500);
  room.leave();
  await lost;
  return witness;
}

test("a purchase whose answer was lost is paid once, even after a restart", async (t) => {
  const world = await setUp(t);
  await loseAnswer(t, world, (room) => buy(room, "chair_oak"));
  await world.server.restart();
  const room = await world.open();
  await settled(room);
  assert.deepEqual([room.state.wallet.coins, world.errors], [480, []]);
});

test("an action is not repeated once a thousand newer ones have pushed out its receipt", async (t) => {
  const world = await setUp(t);
  const other = await loseAnswer(t, world, (room) => buy(room, "chair_oak"));
  const flip = (_, index) => other.act("SET_POLICY", { guests_may_water: index % 2 === 0 }, { untilSaved: true });
  await Promise.all(Array.from({ length: 1000 }, flip));
  await other.act("SET_POLICY", { visitors: "nobody" }, { untilSaved: true });
  const room = await world.open();
  await settled(room);
  assert.deepEqual([room.state.wallet.coins, world.errors], [480, [["ERR_STALE_REVISION", "PURCHASE"]]]);
});

for (const [when, expected] of [["in the same room", []], ["after a restart", [["ERR_STALE_REVISION", "CHAT"]]]]) {
  test(`a chat message is not said twice ${when}`, async (t) => {
    const world = await setUp(t);
    const witness = await loseAnswer(t, world, (room) => room.act("CHAT", { text: "once" }));
    const heard = [];
    witness.onEvent("chat", ({ text }) => heard.push(text));
    if (expected.length > 0) await world.server.restart();
    await until(() => witness.status.epoch === 1 + expected.length);
    await settled(await world.open());
    await witness.act("CHAT", { text: "end" });
    assert.deepEqual([heard, world.errors], [["end"], expected]);
  });
}

test("two tabs keep each other's actions, and each applies once", async (t) => {
  const { open, storage, errors } = await setUp(t);
  const tabs = [await open(), await open()];
  for (const tab of tabs) tab.reconnect(600_000);
  const purchases = tabs.map((tab) => buy(tab, "chair_oak"));
  assert.equal(storage.length, 2);
  const third = await open();
  await settled(third);
  for (const tab of tabs) tab.reconnect();
  await Promise.all(purchases);
  assert.deepEqual([tabs[0].state.wallet.coins, storage.length, errors], [460, 0, []]);
});

test("another user, or another room, is sent nothing", async (t) => {
  const { server, open, storage, errors } = await setUp(t);
  const first = await open();
  await leaveWith(first, (room) => [room.act("CHAT", { text: "mine" })]);
  const stranger = await open({ token: (await server.guest("Bo")).token, roomId: first.id });
  const elsewhere = await open({ kind: "watch" });
  for (const room of [stranger, elsewhere]) await room.act("CHAT", { text: "answered after any other" });
  assert.deepEqual([storage.length, errors], [1, []]);
  const heard = new Promise((resolve) => stranger.onEvent("chat", resolve));
  await open();
  assert.equal((await heard).display_name, "Ada");
});

test("a token that is refreshed into another user's takes no action along", async (t) => {
  const { server, open, storage } = await setUp(t, { "auth.guests": true });
  const host = await open();
  let isExpired = false;
  class Expiring extends WebSocket {
    send(frame) {
      super.send(isExpired ? frame.replace(/"token":"[^"]*"/, '"token":"expired"') : frame);
    }
  }
  const refreshToken = async () => {
    isExpired = false;
    return (await server.guest("Cy")).token;
  };
  const { token } = await server.guest("Bo");
  const room = await open({ token, roomId: host.id, refreshToken, encoding: "json", WebSocket: Expiring });
  isExpired = true;
  room.reconnect();
  await assert.rejects(room.act("CHAT", { text: "from Bo" }), { code: "ERR_UNAUTHENTICATED" });
  await untilConnection(room, "connected");
  assert.equal(storage.length, 1);
});

test("unreadable and expired entries are reported and dropped, and the app's own keys stay", async (t) => {
  const { open, storage, errors } = await setUp(t);
  await leaveWith(await open(), (room) => [buy(room, "chair_oak"), buy(room, "seed_mint")]);
  const [[key, text]] = storage.items;
  const old = { ...JSON.parse(text), atMs: Date.now() - 24 * 3_600_000 };
  storage.setItem(key, JSON.stringify(old));
  storage.setItem(`${key}x`, JSON.stringify({ ...old, owner: "another", message: { ...old.message, req_id: `${old.message.req_id}x` } }));
  ["{", "null", '{"message":{}}', text].forEach((junk, index) => storage.setItem(`houseroom.action.${index}`, junk));
  storage.setItem("theme", "{");
  const room = await open();
  await until(() => errors.length === 5 && room.status.pendingActions === 0);
  assert.deepEqual(errors, [...Array(4).fill(["ERR_STORAGE", undefined]), ["ERR_TIMEOUT", "PURCHASE"]]);
  assert.deepEqual([room.state.wallet.coins, [...storage.items.keys()]], [490, ["theme"]]);
});

test("a full storage is reported once, and actions go on", async (t) => {
  const { open, storage, errors } = await setUp(t);
  storage.setItem = () => {
    throw new DOMException("full", "QuotaExceededError");
  };
  const room = await open();
  for (const item of ["chair_oak", "seed_mint"]) await buy(room, item);
  assert.deepEqual([room.state.wallet.coins, errors], [470, [["ERR_STORAGE", "PURCHASE"]]]);
});

test("what is no storage is refused at once", () => {
  for (const storage of [null, true, new Map(), { getItem() {}, setItem() {}, removeItem() {} }]) {
    assert.throws(() => new Client({ url: "http://127.0.0.1", token: "", storage }), /`storage`/);
  }
});
