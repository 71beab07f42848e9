// Finding rooms, through the client library and the Colyseus SDKs.
import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { WebSocket, WebSocketServer } from "ws";
import { Client, signInAsGuest } from "../../web/client/index.js";
import { SDKS, forbidWarnings, settle, signIn } from "./support/colyseus.js";
import { Server, freshDatabase, until } from "./support/server.js";

async function player(server) {
  const { token } = await signInAsGuest(server.url);
  return Object.assign(new Client({ url: server.url, WebSocket, token, retryFirstMs: 20, retryCapMs: 200 }), { token });
}

async function kept(t, joining) {
  const room = await joining;
  t.after(() => room.leave());
  return room;
}

test("a live list follows the rooms of another server, and outlasts a restart", async (t) => {
  const settings = { "database.url": freshDatabase() };
  const [here, there] = [await Server.start(t, { settings }), await Server.start(t, { settings })];
  const [watcher, host] = [await player(here), await player(there)];
  let list;
  t.after(watcher.watchRooms("watch", (latest) => (list = latest), { filter: { topic: "noir" } }));
  await until(() => list?.connection === "connected");
  assert.deepEqual(list.rooms, []);

  await host.createRoom("watch", { topic: "westerns" }, { listed: true });
  const room = await kept(t, host.matchmake("watch", { topic: "noir", name: "Shadows" }));
  await until(() => list.rooms.length > 0);
  const listing = { name: "Shadows", topic: "noir", has_password: false };
  assert.deepEqual(list.rooms, [{ room_id: room.id, kind: "watch", players: 1, capacity: 32, locked: false, listing }]);

  await here.restart();
  assert.equal((await kept(t, watcher.matchmake("watch", { topic: "noir" }))).id, room.id);
  await until(() => list.connection === "connected" && list.rooms[0].players === 2);
  await fetch(`${there.url}/v1/rooms/${room.id}`, { method: "DELETE", headers: { authorization: `Bearer ${host.token}` } });
  await until(() => list.rooms.length === 0);
});

test("a live list that is refused says why", async (t) => {
  const server = await Server.start(t);
  const stranger = new Client({ url: server.url, WebSocket, token: "forged" });
  const refusal = (client, filter) => new Promise((resolve) => client.watchRooms("watch", resolve, { filter }));
  assert.equal((await refusal(stranger)).error.code, "ERR_UNAUTHENTICATED");
  const { connection, error } = await refusal(await player(server), { colour: "red" });
  assert.equal(connection, "closed");
  assert.match(error.message, /`colour` is not a filter/);
});

test("one user cannot take all of a server's live lists, but may watch those of others", async (t) => {
  const server = await Server.start(t);
  const [ada, bob] = [await player(server), await player(server)];
  async function firstAnswer({ token }, topic) {
    const socket = new WebSocket(`${server.url.replace("http", "ws")}/v1/lobby`);
    t.after(() => socket.terminate());
    await once(socket, "open");
    socket.send(JSON.stringify({ token, kind: "watch", filter: { topic } }));
    const { code, t: type } = JSON.parse(await once(socket, "message").then(([data]) => data));
    return code ?? type;
  }
  for (let topic = 0; topic < 32; topic++) assert.equal(await firstAnswer(ada, topic), "rooms");
  assert.equal(await firstAnswer(ada, "noir"), "ERR_RATE_LIMITED");
  assert.deepEqual([await firstAnswer(bob, "noir"), await firstAnswer(ada, "noir")], ["rooms", "rooms"]);
});

test("a live list stays open however many pings and pongs it has had", async (t) => {
  const server = await Server.start(t, { settings: { "limits.message_bytes": 1024 } });
  const host = await player(server);
  const socket = new WebSocket(`${server.url.replace("http", "ws")}/v1/lobby`);
  t.after(() => socket.terminate());
  const heard = [];
  socket.on("message", (data) => heard.push(JSON.parse(data)));
  await once(socket, "open");
  socket.send(JSON.stringify({ token: host.token, kind: "watch" }));
  await until(() => heard.length > 0);

  // Twice what a socket may send before it has joined anything.
  for (let count = 0; count < 64; count++) socket.pong(Buffer.alloc(125));
  const { roomId } = await host.createRoom("watch", {}, { listed: true });
  const news = await until(() => heard.find((message) => message.t === "error" || message.set.length > 0));
  assert.equal(news.set?.[0].room_id, roomId, news.message);
});

test("a live list dials again after a frame that makes no sense", async (t) => {
  const frames = ["<html>", "{}", JSON.stringify({ t: "rooms", set: [], removed: [], more: false })];
  const server = new WebSocketServer({ host: "127.0.0.1", port: 0 }).on("connection", (socket) => socket.send(frames.shift()));
  await once(server, "listening");
  const client = new Client({ url: `http://127.0.0.1:${server.address().port}`, WebSocket, token: "any", retryFirstMs: 1 });
  const seen = [];
  t.after(client.watchRooms("watch", ({ connection, error }) => seen.push(error?.code ?? connection)));
  t.after(() => server.close());
  await until(() => seen.includes("connected"));
  assert.deepEqual(seen, ["ERR_PROTOCOL", "ERR_PROTOCOL", "connected"]);
});

test("the client pages, follows invites, and waits for a party until it is told to stop", async (t) => {
  const server = await Server.start(t, { settings: { "matchmaking.wait_ms": 100 } });
  const [ada, bob] = [await player(server), await player(server)];
  const { roomId, inviteCode } = await ada.createRoom("watch", { topic: "a&b" }, { listed: true });
  await ada.createRoom("watch", {}, { listed: true });
  assert.deepEqual(await bob.findInvite(inviteCode.toLowerCase().replace("-", " ")), { roomId, kind: "watch" });
  assert.deepEqual((await bob.listRooms("watch", { filter: { topic: "a&b" } })).rooms.map((it) => it.room_id), [roomId]);
  const { cursor } = await bob.listRooms("watch", { limit: 1 });
  assert.equal((await bob.listRooms("watch", { cursor })).rooms.length, 1);

  const party = { id: "us", size: 2 };
  await assert.rejects(ada.matchmake("watch", {}, { party, signal: AbortSignal.timeout(400) }), { name: "TimeoutError" });
  const rooms = await Promise.all([ada, bob].map((it) => kept(t, it.matchmake("watch", { password: "x" }, { party: { ...party, id: "we" } }))));
  assert.equal(rooms[0].id, rooms[1].id);
  await assert.rejects(ada.matchmake("watch", { topic: "none" }, { create: false }), { code: "ERR_ROOM_NOT_FOUND" });
});

for (const sdk of SDKS) {
  test(`Colyseus ${sdk.name} has its lobby room, filters and parties`, async (t) => {
    forbidWarnings(t);
    const server = await Server.start(t);
    const [ada, bob, cy] = [await signIn(sdk, server), await signIn(sdk, server), await signIn(sdk, server)];
    const western = await settle(t, ada.joinOrCreate("watch", { topic: "westerns" }));
    const lobby = await cy.joinOrCreate("lobby", { filter: { name: "watch", metadata: { topic: "noir" } } });
    const heard = [];
    lobby.onMessage("*", (type, payload) => heard.push([type, payload]));
    const next = () => until(() => heard.shift(), "a message from the lobby");
    assert.deepEqual(await next(), ["rooms", []]);

    const options = { topic: "noir", party: { id: "us", size: 2 } };
    const [noir, same] = await Promise.all([ada, bob].map((it) => settle(t, it.joinOrCreate("watch", options))));
    assert.deepEqual([same.roomId === noir.roomId, western.roomId === noir.roomId], [true, false]);
    const metadata = { name: null, topic: "noir", has_password: false };
    const entry = { roomId: noir.roomId, name: "watch", clients: 2, maxClients: 32, locked: false, private: false, metadata };
    assert.deepEqual(await next(), ["+", [noir.roomId, entry]]);

    lobby.send("filter", {});
    assert.deepEqual((await next())[1].map((it) => it.roomId).sort(), [noir.roomId, western.roomId].sort());
    western.onError(() => {});
    await fetch(`${server.url}/v1/rooms/${western.roomId}`, { method: "DELETE", headers: { authorization: `Bearer ${ada.auth.token}` } });
    assert.deepEqual(await next(), ["-", western.roomId]);
    assert.equal(await lobby.leave(), 4000);
    await assert.rejects(cy.joinOrCreate("lobby", { filter: { name: "nope" } }), { code: 520 });
  });
}
