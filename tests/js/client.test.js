// The client library against the real server, while the network is sound.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Client, HouseroomError } from "../../web/client/index.js";
import { buy, joinRoom, placeChair, SLOW_SAVES, untilConnection } from "./support/client.js";
import { Relay } from "./support/relay.js";
import { Server, signToken, until } from "./support/server.js";

const SECRET = "a secret that only this test knows, and long enough";

const tokenFor = (sub, lifetimeSeconds) => signToken(SECRET, { sub }, lifetimeSeconds);

for (const encoding of ["json", "msgpack"]) {
  test(`the mirror equals the server's state after play and a resume, in ${encoding}`, async (t) => {
    const server = await Server.start(t);
    const { token } = await server.guest("Ada");
    const room = await joinRoom(t, server, { encoding, token });
    const otherTab = await joinRoom(t, server, { encoding, token });
    const [chair, { sessionId }] = [await placeChair(room), room];
    await buy(room, "seed_mint");
    await room.act("PLANT_SEED", { tile_id: "tile_15_15", item_id: "seed_mint" });

    room.reconnect(600_000);
    const untouched = room.state.tile_entities;
    await otherTab.act("REMOVE_ITEM", { item_instance_id: chair });
    await otherTab.act("REMOVE_ITEM", { item_instance_id: await placeChair(otherTab, 2, 2) });
    await placeChair(otherTab, 3, 3);
    room.reconnect();
    await untilConnection(room, "connected");

    const truth = await until(async () => {
      const inspection = await server.admin(`rooms/${room.id}`);
      return inspection.revision === room.status.revision && inspection.state;
    });
    assert.deepEqual({ ...room.state, room: null }, { ...truth, room: null });
    assert.equal(room.sessionId, sessionId);
    assert.equal(room.state.tile_entities, untouched, "a resume needs no snapshot");
  });
}

test("a subscriber hears only of what it selected, until it unsubscribes", async (t) => {
  const room = await joinRoom(t, await Server.start(t));
  const heard = [];
  const unsubscribe = room.subscribe(
    (state) => state.wallet,
    (wallet, before) => heard.push([wallet.coins, before?.coins]),
  );
  await placeChair(room);
  unsubscribe();
  await buy(room, "chair_oak");
  assert.deepEqual(heard, [
    [500, undefined],
    [480, 500],
  ]);
});

test("events reach the other players", async (t) => {
  const server = await Server.start(t);
  const host = await joinRoom(t, server);
  const guest = await joinRoom(t, server, { roomId: host.id, name: "Bo" });
  const heard = [];
  host.onEvent("chat", (chat) => heard.push(`${chat.display_name}: ${chat.text}`));
  host.onEvent("interact", () => heard.push("another event"));
  await guest.act("CHAT", { text: "héllo 🌱" });
  await until(() => heard.length > 0);
  assert.deepEqual(heard, ["Bo: héllo 🌱"]);
  assert.equal(guest.status.pendingActions, 0);
});

test("a rejection is a typed error, and rolls its optimistic patch back", async (t) => {
  const room = await joinRoom(t, await Server.start(t));
  const tooMany = room.act(
    "PURCHASE",
    { item_id: "bed_double", quantity: 9 },
    { optimistic: { wallet: { coins: 0 } } },
  );
  assert.deepEqual(room.state.wallet, { coins: 0, gems: 10 });
  await assert.rejects(tooMany, HouseroomError);
  await assert.rejects(tooMany, { code: "ERR_PRECONDITION_FAILED", action: "PURCHASE" });
  assert.deepEqual(room.state.wallet, { coins: 500, gems: 10 });
});

test("an accepted optimistic patch hands over to the server's without a flicker", async (t) => {
  const room = await joinRoom(t, await Server.start(t));
  const shown = [];
  room.subscribe(
    (state) => state.wallet.coins,
    (coins) => shown.push(coins),
  );
  await buy(room, "chair_oak", { optimistic: { wallet: { coins: 480 } } });
  assert.deepEqual(shown, [500, 480]);
});

test("an expected revision guards against acting on old news", async (t) => {
  const room = await joinRoom(t, await Server.start(t));
  const expectedRevision = room.status.revision;
  await buy(room, "chair_oak", { expectedRevision });
  await assert.rejects(buy(room, "chair_oak", { expectedRevision }), { code: "ERR_STALE_REVISION" });
});

test("a refused send is reported", async (t) => {
  const room = await joinRoom(t, await Server.start(t));
  const errors = [];
  room.onError((error) => errors.push(error.code));
  room.send("MOVE_AVATAR", { target_x: 15, target_y: 0, input_seq: 1 });
  await until(() => errors.length > 0);
  assert.deepEqual(errors, ["ERR_PRECONDITION_FAILED"]);
});

test("untilSaved waits for the checkpoint", async (t) => {
  const server = await Server.start(t, { settings: SLOW_SAVES });
  const room = await joinRoom(t, server);
  const item_instance_id = await placeChair(room);
  let isSaved = false;
  room
    .act("MOVE_ITEM", { item_instance_id, grid_x: 5, grid_y: 5, rotation: 0 }, { untilSaved: true })
    .then(() => (isSaved = true));
  await room.act("CHAT", { text: "answered after the move" });
  assert.deepEqual([isSaved, room.status.pendingActions], [false, 1]);
  await server.admin(`rooms/${room.id}/save`, {});
  await until(() => isSaved);
  assert.equal(room.status.pendingActions, 0);
});

test("a join that cannot work fails with the reason", async (t) => {
  const server = await Server.start(t, { settings: { "room.capacity": 1 } });
  const host = await joinRoom(t, server);
  await assert.rejects(joinRoom(t, server, { roomId: crypto.randomUUID() }), { code: "ERR_ROOM_NOT_FOUND" });
  await assert.rejects(joinRoom(t, server, { roomId: "nonsense" }), { code: "ERR_ROOM_NOT_FOUND" });
  await assert.rejects(joinRoom(t, server, { token: "forged" }), { code: "ERR_UNAUTHENTICATED" });
  await assert.rejects(joinRoom(t, server, { roomId: host.id, joinTimeoutMs: 1500 }), { code: "ERR_ROOM_FULL" });
  await assert.rejects(joinRoom(t, server, { WebSocket: () => {} }), /no socket can be opened/);
  await server.stop();
  await assert.rejects(joinRoom(t, server), { code: "ERR_NETWORK" });
});

test("a kicked player's room closes, and says why", async (t) => {
  const server = await Server.start(t);
  const host = await joinRoom(t, server);
  const guest = await joinRoom(t, server, { roomId: host.id });
  await host.act("KICK", { user_id: guest.state.players.by_session_id[guest.sessionId].user_id });
  await untilConnection(guest, "closed");
  assert.equal(guest.status.error.code, "ERR_PERMISSION_DENIED");
  await assert.rejects(guest.act("CHAT", { text: "hello?" }), { code: "ERR_CLOSED" });
});

test("an account that is linked to a guest has the guest's house", async (t) => {
  const server = await Server.start(t, { settings: { "auth.secret": SECRET, "auth.guests": true } });
  const { token, user_id } = await server.guest("Ada");
  await buy(await joinRoom(t, server, { token }), "chair_oak");
  const account = new Client({ url: server.url, token: tokenFor("ada", 600) });
  await assert.rejects(account.link("forged"), { code: "ERR_PERMISSION_DENIED" });
  assert.deepEqual(await account.link(token), { userId: user_id });
  assert.equal((await joinRoom(t, server, { token: tokenFor("ada", 600) })).state.wallet.coins, 480);
});

test("only its owner deletes a room, which closes it for those inside", async (t) => {
  const server = await Server.start(t);
  const clientOf = async (name) => new Client({ url: server.url, token: (await server.guest(name)).token });
  const [owner, stranger] = [await clientOf("Ada"), await clientOf("Bo")];
  const { roomId } = await owner.createRoom("watch");
  const inside = await joinRoom(t, server, { kind: "watch", roomId });
  await assert.rejects(stranger.deleteRoom(roomId), { code: "ERR_PERMISSION_DENIED" });
  await owner.deleteRoom(roomId);
  await untilConnection(inside, "closed");
  await assert.rejects(owner.join("watch", roomId), { code: "ERR_ROOM_NOT_FOUND" });
});

test("an expired token is refreshed, for requests and for sockets", async (t) => {
  const server = await Server.start(t, { settings: { "auth.secret": SECRET } });
  const refreshToken = t.mock.fn(() => tokenFor("ada", 600));
  const options = { token: tokenFor("ada", -10), refreshToken };
  const first = await joinRoom(t, server, options);
  const second = await joinRoom(t, server, { ...options, roomId: first.id });
  assert.equal(second.state.wallet.coins, 500);
  assert.equal(refreshToken.mock.callCount(), 2);
});

test("a refresh that fails is tried again, but a fresh token that is refused ends the join", async (t) => {
  const server = await Server.start(t, { settings: { "auth.secret": SECRET } });
  const roomId = await server.createRoom(tokenFor("ada", 600), "house");
  const refreshToken = t.mock.fn(
    () => "forged",
    () => Promise.reject(new Error("offline")),
    { times: 2 },
  );
  await assert.rejects(joinRoom(t, server, { roomId, token: tokenFor("ada", -10), refreshToken }), {
    code: "ERR_UNAUTHENTICATED",
  });
  assert.equal(refreshToken.mock.callCount(), 3);
});

test("server time is right to 50 ms on a slow link, with a clock that is 30 s off", async (t) => {
  const relay = await Relay.start(t, await Server.start(t));
  relay.delayMs = 120;
  const trueNow = Date.now;
  t.mock.method(Date, "now", () => trueNow() + 30_000);
  const room = await joinRoom(t, relay);
  const samples = new Set();
  await until(() => samples.add(room.status.roundTripMs).size > 4);
  assert.ok(room.status.roundTripMs > 200);
  await until(() => Math.abs(room.serverTime() - trueNow()) <= 50);
});

test("mistaken options are refused at once", () => {
  for (const mistake of [{ url: "ws://127.0.0.1" }, { encoding: "xml" }, { retryCapMs: 0 }, { retryMs: 5 }]) {
    assert.throws(() => new Client({ url: "http://127.0.0.1", token: "", ...mistake }), TypeError);
  }
});

test("a room of another kind is refused", async (t) => {
  const server = await Server.start(t);
  const { token } = await server.guest("Ada");
  const joining = new Client({ url: server.url, token }).join("house", await server.createRoom(token, "watch"));
  await assert.rejects(joining, { code: "ERR_ROOM_NOT_FOUND", message: /a watch room/ });
});
