// The client library through broken networks, crashes and sleep.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { test } from "node:test";
import { buy, joinRoom, placeChair, SLOW_SAVES, untilConnection } from "./support/client.js";
import { Relay } from "./support/relay.js";
import { ADMIN_TOKEN, Server, until } from "./support/server.js";

const plantMint = (room) => room.act("PLANT_SEED", { tile_id: "tile_15_15", item_id: "seed_mint" });

/** Restarts the server, and waits until the room is back with nothing left to save. */
async function restartAndSettle(server, room, signal) {
  const { epoch } = room.status;
  await server.restart(signal);
  await until(() => room.status.epoch > epoch);
  await buy(room, "plant_fern");
  await until(() => room.status.pendingActions === 0);
}

/** Holds up this whole process, while another waits for the server to end the room's session. */
function blockUntilGone(server, room) {
  const script = `
    const [url, token, sessionId] = process.argv.slice(1);
    const inspect = async () => (await fetch(url, { headers: { authorization: "Bearer " + token } })).text();
    while ((await inspect()).includes(sessionId)) await new Promise((resolve) => setTimeout(resolve, 50));`;
  const args = [`${server.adminUrl}/admin/v1/rooms/${room.id}`, ADMIN_TOKEN, room.sessionId];
  execFileSync(process.execPath, ["--input-type=module", "-e", script, "--", ...args], { timeout: 30_000 });
}

for (const signal of ["SIGKILL", "SIGTERM"]) {
  test(`debounced actions survive ${signal}, once and in order`, async (t) => {
    const server = await Server.start(t, { settings: SLOW_SAVES });
    const room = await joinRoom(t, server);
    const errors = [];
    room.onError((error) => errors.push(error));
    await room.act("PURCHASE", { item_id: "seed_mint", quantity: 2 });
    await plantMint(room);
    await room.act("WATER", { tile_id: "tile_15_15" });
    assert.equal(room.status.pendingActions, 2);

    await restartAndSettle(server, room, signal);
    assert.equal(room.state.tile_entities.by_tile_id.tile_15_15.state.watered, true);
    assert.equal(room.state.inventory.by_item_id.seed_mint.count, 1);
    const { lines } = await server.admin(`rooms/${room.id}/journal`);
    assert.equal(lines.filter((line) => line.reason === "PLANT_SEED").length, 1);
    assert.deepEqual(errors, []);
  });
}

test("an acknowledged action that cannot be repeated after a crash is reported", async (t) => {
  const server = await Server.start(t, { settings: SLOW_SAVES });
  const { token } = await server.guest("Ada");
  const room = await joinRoom(t, server, { token });
  const errors = [];
  room.onError(({ code, action }) => errors.push([code, action]));
  await buy(room, "seed_mint");
  await plantMint(room);
  room.reconnect(600_000);
  await server.restart("SIGKILL");
  await (await joinRoom(t, server, { token })).act("PLANT_SEED", { tile_id: "tile_14_14", item_id: "seed_mint" });
  room.reconnect();
  await until(() => errors.length > 0);
  assert.deepEqual(errors, [["ERR_PRECONDITION_FAILED", "PLANT_SEED"]]);
});

test("a silent server is noticed, and a purchase whose answer was lost is paid once", async (t) => {
  const relay = await Relay.start(t, await Server.start(t, { settings: { "room.heartbeat_interval_ms": 100 } }));
  const room = await joinRoom(t, relay, { silenceTimeoutMs: 1000 });
  const causes = new Set();
  room.onStatus(({ error }) => error && causes.add(error.code));
  relay.deafen();
  await buy(room, "chair_oak");
  assert.deepEqual([...causes], ["ERR_TIMEOUT"]);
  assert.equal(room.state.wallet.coins, 480);
});

test("actions made while offline apply in order on return", async (t) => {
  const relay = await Relay.start(t, await Server.start(t));
  const room = await joinRoom(t, relay, { retryFirstMs: 200 });
  const dropped = new Promise((resolve) => room.onStatus(({ error }) => error && resolve()));
  relay.cut();
  await dropped;
  assert.equal(room.send("EMOTE", { emote_id: "wave" }), false);
  await Promise.all([buy(room, "seed_mint"), plantMint(room)]);
  assert.equal(room.state.tile_entities.by_tile_id.tile_15_15.entity_type, "crop");
});

test("a client that sleeps through the end of its session comes back, with its clock right", async (t) => {
  const settings = {
    "room.heartbeat_interval_ms": 100,
    "room.ping_after_ms": 300,
    "room.reconnect_window_ms": 100,
    "room.disconnected_linger_ms": 100,
  };
  const server = await Server.start(t, { settings });
  const room = await joinRoom(t, server);
  const { sessionId } = room;
  // A sleeping device runs nothing, and its monotonic clock stands still.
  const [awakeNow, asleepAtMs] = [performance.now.bind(performance), performance.now()];
  blockUntilGone(server, room);
  const sleepMs = awakeNow() - asleepAtMs;
  t.mock.method(performance, "now", () => awakeNow() - sleepMs);

  await placeChair(room);
  assert.notEqual(room.sessionId, sessionId);
  assert.equal(room.state.wallet.coins, 480);
  await until(() => Math.abs(room.serverTime() - Date.now()) <= 50);
});

test("retries back off to a cap, with jitter", async (t) => {
  const server = await Server.start(t);
  const room = await joinRoom(t, server, { retryFirstMs: 16, retryCapMs: 64 });
  const timers = t.mock.method(globalThis, "setTimeout");
  const delays = () =>
    timers.mock.calls.filter((call) => call.stack.stack.includes("Connection.drop")).map((call) => call.arguments[1]);
  await server.stop("SIGKILL");
  await until(() => delays().length >= 6);
  assert.equal(room.status.connection, "reconnecting");
  const shares = [16, 32, 64, 64, 64, 64].map((ceilingMs, index) => delays()[index] / ceilingMs);
  assert.ok(
    shares.every((share) => share >= 0.5 && share <= 1),
    `waited ${delays()}`,
  );
  assert.equal(new Set(shares).size, shares.length);
});

test("waiting actions are bounded in number and in time", async (t) => {
  const room = await joinRoom(t, await Server.start(t), { actionTimeoutMs: 200 });
  room.reconnect(600_000);
  const outcomes = await Promise.allSettled(
    Array.from({ length: 1001 }, () => buy(room, "chair_oak", { optimistic: { wallet: { coins: 1 } } })),
  );
  assert.deepEqual(
    outcomes.map(({ reason }) => reason.code),
    [...Array(1000).fill("ERR_TIMEOUT"), "ERR_TOO_MANY_PENDING"],
  );
  room.reconnect();
  await untilConnection(room, "connected");
  await room.act("CHAT", { text: "back" });
  assert.equal(room.state.wallet.coins, 500);
});

test("leaving frees the seat, and fails what was unsettled", async (t) => {
  const server = await Server.start(t, { settings: { "room.reconnect_window_ms": 600_000 } });
  const host = await joinRoom(t, server);
  const guest = await joinRoom(t, server, { roomId: host.id });
  await until(() => guest.sessionId in host.state.players.by_session_id);
  const unsettled = guest.act("CHAT", { text: "bye" });
  guest.leave();
  await assert.rejects(unsettled, { code: "ERR_CLOSED" });
  await until(() => !(guest.sessionId in host.state.players.by_session_id));
});
