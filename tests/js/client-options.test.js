// The client library with rooms that take options, lock and end.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Client } from "../../web/client/index.js";
import { joinRoom, untilConnection } from "./support/client.js";
import { Server, until } from "./support/server.js";

const FILM_CLUB = { name: "Film club", topic: "westerns", password: "high noon" };
const FIRE_EAST = [2, 0, 0];

/** Starts a match that red wins with one shot. */
async function startDuel(t) {
  const server = await Server.start(t, { example: "arena", settings: { "arena.entry_fee": 0 } });
  const red = await joinRoom(t, server, { kind: "arena", options: { hits_to_win: 1 } });
  const blue = await joinRoom(t, server, { kind: "arena", roomId: red.id });
  await blue.act("START", {});
  return { server, red, blue };
}

for (const encoding of ["json", "msgpack"]) {
  test(`a watch room has its name, topic and password, in ${encoding} and across a crash`, async (t) => {
    const server = await Server.start(t, { settings: { "log.filter": "trace" } });
    const owner = await joinRoom(t, server, { kind: "watch", options: FILM_CLUB, encoding });
    const visit = (options) => joinRoom(t, server, { kind: "watch", roomId: owner.id, options, encoding });
    await assert.rejects(visit(), { code: "ERR_PERMISSION_DENIED", message: /needs its `password`/ });
    await assert.rejects(visit({ password: "noon" }), { code: "ERR_PERMISSION_DENIED", message: /wrong/ });
    await assert.rejects(visit({ password: 12 }), { code: "ERR_BAD_REQUEST", message: /password/ });

    const options = { password: FILM_CLUB.password };
    const guest = await visit(options);
    const { sessionId } = guest;
    options.password = "changed by the app";
    await server.restart("SIGKILL");
    await guest.act("CHAT", { text: "back" });
    assert.notEqual(guest.sessionId, sessionId);
    assert.deepEqual(guest.state.about, { name: "Film club", topic: "westerns", has_password: true });
    assert.equal(guest.state.profile, undefined);
    assert.ok(!(server.log + JSON.stringify(await server.admin(`rooms/${owner.id}`))).includes(FILM_CLUB.password));
  });
}

test("a room can be created without joining it, unless an option is bad", async (t) => {
  const server = await Server.start(t);
  const client = new Client({ url: server.url, token: (await server.guest("Ada")).token });
  await assert.rejects(client.createRoom("watch", { name: 7 }), { code: "ERR_BAD_REQUEST", message: /name/ });
  await assert.rejects(client.join("watch", undefined, "secret"), { code: "ERR_BAD_REQUEST", message: /`options`/ });
  assert.equal((await server.admin("rooms")).total, 0);

  const { roomId } = await client.createRoom("watch", { name: "Matinée" });
  const { state } = await joinRoom(t, server, { kind: "watch", roomId });
  assert.deepEqual(state.about, { name: "Matinée", has_password: false });
  assert.equal(Object.keys(state.players.by_session_id).length, 1);
});

test("a locked room is tried only once, and lets its own players back", async (t) => {
  const { server, blue } = await startDuel(t);
  let dials = 0;
  const WebSocket = new Proxy(globalThis.WebSocket, { construct: (Real, [url]) => ++dials && new Real(url) });
  await assert.rejects(joinRoom(t, server, { kind: "arena", roomId: blue.id, WebSocket }), { code: "ERR_ROOM_LOCKED" });
  assert.equal(dials, 1);

  await server.restart("SIGKILL");
  await until(() => blue.status.epoch === 2);
  assert.equal(blue.state.game.phase, "playing");
});

test("an end closes the room with its last state and its reason, and fails what is unsettled", async (t) => {
  const { red } = await startDuel(t);
  let unsettled;
  red.subscribe(
    (state) => state.game.phase,
    (phase) => phase === "over" && (unsettled = red.act("START", {}).catch((error) => error)),
  );
  red.send("INPUT", FIRE_EAST);
  await untilConnection(red, "closed");
  const { error, pendingActions } = red.status;
  assert.deepEqual([error.code, error.message, red.state.game.winner, pendingActions], ["ERR_ROOM_ENDED", "red won", "red", 0]);
  for (const failure of [await unsettled, await red.act("START", {}).catch((late) => late)]) {
    assert.deepEqual([failure.code, failure.cause], ["ERR_CLOSED", error]);
  }
});

test("a player who was offline at the end finds the room gone, and stops trying", async (t) => {
  const { red, blue } = await startDuel(t);
  blue.reconnect(600_000);
  const waiting = blue.act("START", {}).catch((error) => error);
  red.send("INPUT", FIRE_EAST);
  await untilConnection(red, "closed");
  blue.reconnect();
  const { code, cause } = await waiting;
  assert.deepEqual([code, blue.status.connection, blue.status.error], ["ERR_CLOSED", "closed", cause]);
  // It is the former only for the moment before the room is unloaded.
  assert.match(cause.code, /^ERR_ROOM_(ENDED|NOT_FOUND)$/);
});
