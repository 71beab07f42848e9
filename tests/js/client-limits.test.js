// The client library where messages are large, links are slow, rooms are full and runtimes are bare.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { test } from "node:test";
import { promisify } from "node:util";
import WebSocket, { WebSocketServer } from "ws";
import { Client } from "../../web/client/index.js";
import { buy, joinRoom } from "./support/client.js";
import { fullHouse } from "./support/full-house.js";
import { Relay } from "./support/relay.js";
import { root, Server, until } from "./support/server.js";

for (const encoding of ["json", "msgpack"]) {
  test(`an action that is too large fails alone, in ${encoding}`, async (t) => {
    const room = await joinRoom(t, await Server.start(t), { encoding });
    const [connections, errors] = [new Set(), []];
    room.onStatus(({ connection }) => connections.add(connection));
    room.onError(({ code, action }) => errors.push([code, action]));
    for (const text of ["x".repeat(17_000), "語".repeat(6000)]) {
      await assert.rejects(room.act("CHAT", { text }), { code: "ERR_BAD_REQUEST", action: "CHAT", message: /at most 16384/ });
    }
    assert.equal(room.send("EMOTE", { emote_id: "x".repeat(17_000) }), false);
    await buy(room, "chair_oak");
    assert.deepEqual([[...connections], errors], [["connected"], [["ERR_BAD_REQUEST", "EMOTE"]]]);
    assert.equal(room.status.pendingActions, 0);
  });

  test(`a full house loads on a link so slow that every time-out passes, in ${encoding}`, async (t) => {
    const { server, roomId, token } = await fullHouse(t, { "room.ping_after_ms": 500, "room.heartbeat_interval_ms": 100 });
    const relay = await Relay.start(t, server);
    // The times are a tenth of the usual ones, and the link takes about three seconds.
    relay.bytesPerSecond = encoding === "json" ? 90_000 : 40_000;
    const room = await joinRoom(t, relay, { encoding, token, roomId, joinTimeoutMs: 2000, silenceTimeoutMs: 500 });
    await buy(room, "seed_mint");
    assert.equal(Object.keys(room.state.placed_items.by_item_instance_id).length, 1000);
    assert.equal(relay.linkCount, 1);
    await until(() => Math.abs(room.serverTime() - Date.now()) < 100);
  });

  test(`it works without what React Native lacks, in ${encoding}`, async (t) => {
    const { url } = await Server.start(t);
    const program = join(root, "tests/js/support/bare-runtime.js");
    const { stdout } = await promisify(execFile)(process.execPath, [program, url, encoding], { timeout: 60_000 });
    assert.deepEqual(JSON.parse(stdout), { chat: "\ufeffé 100% 🌱", coins: 460, listed: ["a&b é"], aborted: "AbortError" });
  });
}

test("a proxy with a lower limit than the server's costs only the action that passed it", async (t) => {
  const server = await Server.start(t);
  const proxy = new WebSocketServer({ host: "127.0.0.1", port: 0, maxPayload: 1000 });
  t.after(() => proxy.close());
  await once(proxy, "listening");
  proxy.on("connection", (near, { url }) => {
    const far = new WebSocket(server.url.replace("http", "ws") + url);
    const opened = once(far, "open");
    near.on("message", (data) => opened.then(() => far.send(data)));
    far.on("message", (data) => near.send(data));
    near.on("error", () => far.close()).on("close", () => far.close());
    far.on("error", () => near.close());
  });
  const { token } = await server.guest("Ada");
  const via = { url: `http://127.0.0.1:${proxy.address().port}` };
  const room = await joinRoom(t, via, { token, roomId: await server.createRoom(token, "house") });
  const [large, small] = [room.act("CHAT", { text: "語".repeat(400) }), buy(room, "chair_oak")];
  await assert.rejects(large, { code: "ERR_BAD_REQUEST", message: /too large/ });
  await small;
  assert.equal(room.state.wallet.coins, 480);
});

test("a live list whose first answer takes longer than the time-out still arrives", async (t) => {
  const server = await Server.start(t);
  const relay = await Relay.start(t, server);
  relay.delayMs = 150;
  const client = new Client({ url: relay.url, token: (await server.guest("Ada")).token, silenceTimeoutMs: 300, retryFirstMs: 20 });
  const connections = [];
  t.after(client.watchRooms("watch", ({ connection }) => connections.push(connection)));
  await until(() => connections.includes("connected"));
  assert.equal(connections[0], "reconnecting");
});

async function fullRoom(t) {
  const server = await Server.start(t, { settings: { "room.capacity": 1 } });
  const host = await joinRoom(t, server);
  const { token } = await server.guest("Bo");
  const client = new Client({ url: server.url, token, joinTimeoutMs: 600_000, retryFirstMs: 20, retryCapMs: 50 });
  return { server, host, join: (patience) => client.join("house", host.id, undefined, patience) };
}

test("a full room is refused at the first try", async (t) => {
  const onRetry = t.mock.fn();
  await assert.rejects((await fullRoom(t)).join({ onRetry }), { code: "ERR_ROOM_FULL" });
  assert.equal(onRetry.mock.callCount(), 0);
});

test("an app that waits for a place hears why, and gets in when one is free", async (t) => {
  const { host, join } = await fullRoom(t);
  const heard = [];
  const joining = join({ waitForPlaceMs: 600_000, onRetry: ({ code }) => heard.push(code) });
  await until(() => heard.length >= 2);
  host.leave();
  (await joining).leave();
  assert.deepEqual([...new Set(heard)], ["ERR_ROOM_FULL"]);
});

test("a wait ends at its limit, or when the app gives up", async (t) => {
  const { server, join } = await fullRoom(t);
  await assert.rejects(join({ waitForPlaceMs: 100 }), { code: "ERR_ROOM_FULL" });
  await assert.rejects(join({ waitForPlaceMs: Infinity }), TypeError);
  await assert.rejects(join({ signal: AbortSignal.abort("before") }), (reason) => reason === "before");
  await server.stop();
  const stop = new AbortController();
  const joining = join({ signal: stop.signal, onRetry: ({ code }) => stop.abort(code) });
  await assert.rejects(joining, (reason) => reason === "ERR_NETWORK");
});
