// What Colyseus's SDKs for other engines send and need. They run only inside their engines, so their requests are made by hand.
import assert from "node:assert/strict";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { decode } from "@msgpack/msgpack";
import { WebSocket } from "ws";
import { SDKS, act, assertMirrorsServer, drop, forbidWarnings, hideFromGuests, reconnectAfter, settle, signIn, stateOf } from "./support/colyseus.js";
import { Server, freshDatabase, until } from "./support/server.js";

const [V18, V17] = SDKS;

async function post(server, path, body, token = "") {
  const response = await fetch(server.url + path, { method: "POST", body, headers: { authorization: `Bearer ${token}` } });
  return { status: response.status, ...(await response.json()) };
}

/** Each field's declared type, from the handshake. */
function declaredTypes(object) {
  const metadata = object.constructor[Symbol.metadata];
  const fields = Object.keys(metadata).filter((key) => /^\d+$/.test(key)).map((key) => metadata[key]);
  return Object.fromEntries(fields.map(({ name, type }) => [name, type]));
}

test("Defold joins, acts and leaves with its trailing zeros and its empty tables", async (t) => {
  const server = await Server.start(t);
  const { token } = await post(server, "/auth/anonymous?", '{"options":[]}');
  const { processId, roomId, sessionId } = await post(server, "/matchmake/create/house?", "[]", token);
  const socket = new WebSocket(`${server.url}/${processId}/${roomId}?_authToken=${token}&sessionId=${sessionId}`);
  t.after(() => socket.terminate());
  const frames = [];
  socket.on("message", (frame) => frames.push(frame));
  const next = (opcode) => until(() => frames.find((frame) => frame[0] === opcode), `a frame ${opcode}`);
  await next(0x0a);
  socket.send(Buffer.from([0x0a, 0]));
  await next(0x0e);

  const answerTo = async (action, ...payload) => {
    frames.length = 0;
    socket.send(Buffer.from([0x15, 0, 0xa0 + action.length, ...Buffer.from(action), ...payload]));
    return decode((await next(0x16)).subarray(3));
  };
  assert.equal((await answerTo("SET_AVATAR", 0x90)).t, "ack");
  assert.match((await answerTo("CHAT", 0x90)).message, /missing field `text`/);
  assert.match((await answerTo("SET_AVATAR", 0x91, 1)).message, /must be a map/);
  socket.send(Buffer.from([0x0c, 0]));
  assert.equal((await once(socket, "close"))[0], 4000);
});

test("options come in each SDK's shape", async (t) => {
  const server = await Server.start(t);
  const { user, token } = await post(server, "/auth/anonymous", '{"name":"Uma"}');
  assert.equal(user.display_name, "Uma");
  assert.equal((await post(server, "/auth/anonymous", '{"name":7,"options":{"name":"Jo"}}')).user.display_name, "Jo");
  const statuses = [];
  for (const body of ["", "null", "[]", "[1]"]) statuses.push((await post(server, "/matchmake/create/watch", body, token)).status);
  assert.deepEqual(statuses, [200, 200, 200, 520]);
});

test("a reconnection token fits the C SDK's buffer, whatever the name", async (t) => {
  const server = await Server.start(t);
  const name = "語".repeat(64);
  const room = await settle(t, (await signIn(V18, server, name)).create("house"));
  assert.ok(room.reconnectionToken.split(":")[1].length <= 220);
  await reconnectAfter([room], () => server.restart());
  assert.equal(room.state.players.by_session_id.get(room.sessionId).display_name, name);
});

const LEAST = { i8: -128, u8: 0, i16: -32768, u16: 0, i32: -(2 ** 31), u32: 0, i64: 1 - 2 ** 53, u64: 0, f32: -0.5, f64: -0.1 };
const MOST = { i8: 127, u8: 255, i16: 32767, u16: 65535, i32: 2 ** 31 - 1, u32: 2 ** 32 - 1, i64: 2 ** 53 - 1, u64: 2 ** 53 - 1, f32: 2 ** 100, f64: 1e300 };

for (const dialect of SDKS) {
  for (const typed of [true, false]) {
    test(`${dialect.name} reads every ${typed ? "typed" : "untyped"} number exactly`, async (t) => {
      forbidWarnings(t);
      const server = await Server.start(t, { example: "gauges", settings: { "colyseus.typed_numbers": typed } });
      const client = await signIn(dialect, server);
      const room = await settle(t, client.create("gauge-board"));
      const exact = { i8: "int8", u8: "uint8", i16: "int16", u16: "uint16", i32: "int32", spare: "int16" };
      const type = (name) => (name === "f32" ? "float32" : typed ? (exact[name] ?? "float64") : "number");
      assert.deepEqual(declaredTypes(room.state.readings), {
        ...Object.fromEntries([...Object.keys(MOST), "spare"].map((name) => [name, type(name)])),
        history: { array: type("u64") },
        by_name: { map: type("i32") },
      });
      for (const numbers of [MOST, LEAST]) {
        const readings = { ...numbers, spare: numbers.i16, history: [1797744673645, numbers.u64], by_name: { a: numbers.i32 } };
        await act(room, "SET", readings);
        await until(() => room.state.readings.i8 === numbers.i8);
        const newcomer = await settle(t, client.joinById(room.roomId));
        for (const each of [room, newcomer]) assert.deepEqual(stateOf(each).readings, readings);
      }
      const ack = await act(room, "SET", { history: {}, by_name: [] });
      assert.equal(ack.type, "ack", "an empty table is a list or a map, as needed");
      assert.ok(Date.now() - ack.server_time_ms >= 0);
    });
  }

  test(`${dialect.name} reconnects after a restart with a fresh token, once its own has expired`, async (t) => {
    const server = await Server.start(t, { settings: { "auth.secret": "s".repeat(32) } });
    const tokenFor = (user, seconds) => server.command("token", "--user", user, "--ttl-seconds", String(seconds));
    const client = new dialect.sdk.Client(server.url + dialect.prefix);
    client.auth.token = tokenFor("ann", 5);
    const room = await settle(t, client.create("house"));
    room.reconnection.maxRetries = 0;
    await until(() => client.auth.getUserData().then(() => false, () => true), "the token to expire");
    await server.restart();
    await assert.rejects(client.reconnect(room.reconnectionToken), { code: 524 });
    client.auth.token = tokenFor("bob", 600);
    await assert.rejects(client.reconnect(room.reconnectionToken), { code: 524 });
    client.auth.token = tokenFor("ann", 600);
    assert.equal((await settle(t, client.reconnect(room.reconnectionToken))).sessionId, room.sessionId);
  });
}

test("large integers in a result are plain numbers", async (t) => {
  const server = await Server.start(t, { example: "gauges" });
  const room = await settle(t, (await signIn(V18, server)).create("gauge-board"));
  for (const list of [[], [2 ** 31, -(2 ** 40), 2 ** 53 - 1]]) assert.deepEqual((await room.request("echo-list", list)).result, list);
});

test("a client keeps the types of number that it joined with, when the server's change", async (t) => {
  forbidWarnings(t);
  const server = await Server.start(t);
  const rooms = [];
  for (const typed of [false, true]) {
    writeFileSync(join(server.dir, "mine.toml"), `colyseus.typed_numbers = ${typed}`);
    await reconnectAfter(rooms, () => server.stop().then(() => server.launch(["--config", "mine.toml"])));
    const client = await signIn(V18, server);
    rooms.push(await settle(t, typed ? client.joinById(rooms[0].roomId) : client.create("house")));
  }
  await reconnectAfter(rooms, () => rooms.forEach(drop));
  await act(rooms[0], "PURCHASE", { item_id: "chair_oak", quantity: 1 });
  assert.deepEqual(rooms.map((room) => declaredTypes(room.state.room).created_at_ms), ["number", "float64"]);
  await assertMirrorsServer(server, rooms[0]);
  await assertMirrorsServer(server, rooms[1], hideFromGuests);
});

test("the root has the version of the server that is asked, wherever the room is", async (t) => {
  forbidWarnings(t);
  const url = freshDatabase();
  const start = ({ name }) => Server.start(t, { settings: { "database.url": url, "cluster.node_id": name, "colyseus.version": name } });
  const servers = new Map([[V18, await start(V18)], [V17, await start(V17)]]);
  for (const [ownerDialect, holder] of servers) {
    const owner = await settle(t, (await signIn({ ...ownerDialect, prefix: "" }, holder)).create("house"));
    for (const [atRoot, entry] of servers) {
      for (const dialect of [{ ...atRoot, prefix: "" }, ...SDKS.map((it) => ({ ...it, prefix: `/${it.name}` }))]) {
        const client = await signIn(dialect, entry);
        await assertMirrorsServer(holder, await settle(t, client.joinById(owner.roomId)), hideFromGuests);
        assert.ok((await client.getLatency()) >= 0);
      }
    }
  }
  await assert.rejects(start({ name: "0.16" }), /must be "0.17" or "0.18", not "0.16"/);
});
