// What only gRPC has: streams of rooms, health, reflection, and the limits of its port.
import assert from "node:assert/strict";
import { once } from "node:events";
import { connect as connectHttp2 } from "node:http2";
import { connect } from "node:net";
import { after, test } from "node:test";
import { mergePatch } from "../../web/client/tree.js";
import { buy, joinRoom, placeChair } from "./support/client.js";
import { refusal, sha256 } from "./support/files.js";
import { GRPC, GrpcClient } from "./support/grpc.js";
import { assertFits, operation } from "./support/openapi.js";
import { ADMIN_TOKEN, Server, freshDatabase, until } from "./support/server.js";
import { inChunks, joined } from "./support/transports.js";

const client = new GrpcClient(after);
const start = (t, settings, options) => Server.start(t, { settings: { ...GRPC, ...settings }, ...options });
const base64 = (...bytes) => Buffer.from(bytes).toString("base64");
const HEALTH = "grpc.health.v1.Health";
const [SERVING, NOT_SERVING] = [1, 2];

async function startPair(t, settings) {
  const shared = { "database.url": freshDatabase(), ...settings };
  const holder = await start(t, { ...shared, "cluster.node_id": "holder" });
  return { holder, other: await start(t, { ...shared, "cluster.node_id": "other" }) };
}

/** With a token it is that player's stream, and otherwise an operator's. It has its snapshot. */
async function follow(server, room_id, token, options) {
  const stream = client.open(server, token ? "Rooms/Follow" : "Admin/FollowRoom", token ?? ADMIN_TOKEN, { room_id }, options);
  await stream.until((update) => update.snapshot);
  return stream;
}

/** The state that a stream's updates add up to, without `room`, whose figures only snapshots hold. */
function mirror([{ snapshot }, ...updates]) {
  let { state, revision } = snapshot;
  for (const { patch } of updates.filter((update) => update.patch)) {
    assert.equal(patch.from, revision);
    [state, revision] = [mergePatch(state, patch.changes), patch.to];
  }
  return { ...state, room: undefined };
}

test("a room is followed from either server, whole by operators and by a player as they see it", async (t) => {
  const { holder, other } = await startPair(t);
  const [ada, bob] = [await holder.guest("Ada"), await holder.guest("Bob")];
  await holder.createRoom(bob.token, "house");
  const owner = await joinRoom(t, holder, { token: ada.token });
  const { room_id } = owner.state.room;
  assert.equal(refusal(await client.call(other, "Rooms/Follow", bob.token, { room_id })), "PERMISSION_DENIED ERR_PERMISSION_DENIED");
  const guest = await joinRoom(t, holder, { token: bob.token, roomId: room_id });
  const streams = {};
  for (const [name, token] of Object.entries({ operators: undefined, owners: ada.token, guests: bob.token })) {
    streams[name] = [await follow(holder, room_id, token), await follow(other, room_id, token)];
  }
  const all = Object.values(streams).flat();

  await placeChair(owner);
  await buy(owner, "chair_oak");
  await owner.act("GIFT", { to_user_id: bob.user_id, item_id: "chair_oak", quantity: 1 });
  await guest.act("CHAT", { text: "a line\nand ☕" });
  for (const stream of all) assert.equal((await stream.until((update) => update.event?.name === "chat")).event.data.text, "a line\nand ☕");
  for (const stream of all) await stream.until((update) => update.heartbeat);
  const inspected = await holder.admin(`rooms/${room_id}`);
  assert.deepEqual([inspected.players, inspected.places_taken], [2, 2]);
  assert.ok(owner.state.wallet && !guest.state.wallet);
  for (const [name, { state }] of Object.entries({ operators: inspected, owners: owner, guests: guest })) {
    for (const { messages } of streams[name]) {
      assert.deepEqual(mirror(messages), { ...state, room: undefined }, name);
      assert.equal(messages.some(({ event }) => event?.name === "gift_sent"), name === "guests", name);
    }
  }

  await holder.admin(`rooms/${room_id}/kick`, { user_id: bob.user_id });
  for (const { ended } of streams.guests) assert.match((await ended).details, /^ERR_PERMISSION_DENIED: an operator removed you/);
  owner.leave();
  for (const { ended } of streams.owners) assert.match((await ended).details, /only while they are in it/);
  await client.call(other, "Admin/DeleteRoom", ADMIN_TOKEN, { room_id });
  for (const { ended } of streams.operators) assert.equal((await ended).status, "NOT_FOUND");
});

test("an operator's stream loads a room and keeps it loaded, and a stranger's does neither", async (t) => {
  const server = await start(t, { "room.unload_grace_ms": 100, "room.heartbeat_interval_ms": 50 });
  const { token, user_id } = await server.guest("Ada");
  const room_id = await server.createRoom(token, "house");
  const isUnloaded = async () => (await server.admin("rooms")).total === 0;
  await until(isUnloaded);
  assert.equal((await client.call(server, "Rooms/Follow", token, { room_id })).status, "PERMISSION_DENIED");
  assert.ok(await isUnloaded());

  const streams = await Promise.all(Array.from({ length: 8 }, () => follow(server, room_id)));
  assert.equal(refusal(await client.call(server, "Admin/FollowRoom", ADMIN_TOKEN, { room_id })), "RESOURCE_EXHAUSTED ERR_RATE_LIMITED");
  await until(() => streams[0].messages.length > 6);
  await client.call(server, "Admin/Grant", ADMIN_TOKEN, { grant_id: "g", user_id, coins: 7 });
  await streams[0].until((update) => update.patch?.changes.wallet?.coins === 507);
  streams.forEach((stream) => stream.cancel());
  await until(isUnloaded);

  const lines = await fetch(`${server.adminUrl}/admin/v1/rooms/${room_id}/follow`, { method: "POST", headers: { authorization: `Bearer ${ADMIN_TOKEN}` } });
  const house = await joinRoom(t, server, { token });
  await house.act("CHAT", { text: "hello" });
  await server.admin(`rooms/${room_id}/unload`, {});
  const updates = (await lines.text()).trimEnd().split("\n").map((line) => JSON.parse(line));
  for (const update of updates) assertFits(operation("followRoom").responses[200].content["application/x-ndjson"].schema, update, "a line");
  assert.deepEqual(new Set(updates.map(({ t }) => t)), new Set(["snapshot", "patch", "event", "heartbeat", "error"]));
  assert.deepEqual([updates.at(-1).code, updates.at(-1).retry], ["ERR_ROOM_UNAVAILABLE", true]);
});

test("a temporary room ends with its last player, though it is followed", async (t) => {
  const server = await start(t, {}, { example: "league" });
  const room = await joinRoom(t, server, { kind: "fleeting" });
  const stream = await follow(server, room.state.room.room_id);
  room.leave();
  assert.equal(refusal(await stream.ended), "NOT_FOUND ERR_ROOM_ENDED");
  assert.deepEqual(mirror(stream.messages).players.by_session_id, {});
});

test("a stream ends when the room's server dies", async (t) => {
  const { holder, other } = await startPair(t);
  const stream = await follow(other, (await joinRoom(t, holder)).state.room.room_id);
  await holder.stop("SIGKILL");
  assert.equal(refusal(await stream.ended), "UNAVAILABLE ERR_ROOM_UNAVAILABLE");
});

test("a reader that stalls is dropped, and the room and the others on its connection go on", async (t) => {
  const server = await start(t, { "limits.text_chars": 15_000, "limits.queued_bytes": 200_000 });
  const room = await joinRoom(t, server);
  const { room_id } = room.state.room;
  const [stalled, reading] = [await follow(server, room_id, undefined, { paused: true }), await follow(server, room_id)];
  const chats = ({ messages }) => messages.filter((update) => update.event?.name === "chat").map(({ event }) => parseInt(event.data.text));
  for (let number = 0; number < 80; number++) {
    await room.act("CHAT", { text: `${number} `.padEnd(15_000, "x") });
    await until(() => chats(reading).length > number - 4);
  }
  stalled.resume();
  assert.equal((await stalled.ended).details, "ERR_RATE_LIMITED: you are not reading what is sent");
  assert.deepEqual(chats(stalled), chats(reading).slice(0, chats(stalled).length));
  await buy(room, "chair_oak");
  await reading.until((update) => update.patch?.changes.wallet);
});

test("health follows readiness, and a shutdown saves, says so and ends the streams", async (t) => {
  const server = await start(t);
  for (const service of ["", "houseroom.v1.Admin"]) assert.equal((await client.call(server, `${HEALTH}/Check`, undefined, { service })).body.status, SERVING);
  assert.equal((await client.call(server, `${HEALTH}/Check`, undefined, { service: "houseroom.v1.Other" })).status, "NOT_FOUND");
  const health = client.open(server, `${HEALTH}/Watch`);
  await health.until(({ status }) => status === SERVING);
  const room = await joinRoom(t, server);
  const stream = await follow(server, room.state.room.room_id);
  await placeChair(room);
  await server.stop();
  const { status, messages } = await health.ended;
  assert.deepEqual([status, messages], ["OK", [{ status: SERVING }, { status: NOT_SERVING }]]);
  assert.equal(refusal(await stream.ended), "UNAVAILABLE ERR_ROOM_UNAVAILABLE");
  const { heartbeat } = stream.messages.at(-1);
  assert.equal(heartbeat.last_persisted_revision, heartbeat.revision);
  assert.match(server.log, /every room is saved in_time=true/);
});

test("both versions of reflection list the services", async (t) => {
  const server = await start(t);
  // The two have the same messages, and grpcio has a client only for the older.
  for (const version of ["v1", "v1alpha"]) {
    const method = `grpc.reflection.${version}.ServerReflection/ServerReflectionInfo`;
    const { body } = await client.call(server, method, undefined, { list_services: "" }, { like: "grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo" });
    const names = body.list_services_response.service.map(({ name }) => name);
    for (const name of ["houseroom.v1.Admin", "houseroom.v1.Files", HEALTH]) assert.ok(names.includes(name), name);
  }
});

test("a request that is unreadable, too large or unfinished is refused with its cause", async (t) => {
  const server = await start(t, { "files.enabled": true, "limits.handshake_timeout_ms": 500, "files.stall_ms": 500 });
  const [grant, { token }] = [{ grant_id: "g", user_id: "ada", coins: 1 }, await server.guest("Ada")];
  const data = Buffer.alloc(600_000, 1);
  const file = { name: "f", size: data.length, sha256: sha256(data), data };
  const cases = [
    [/this is no GrantRequest/, "Admin/Grant", { raw: base64(0x0a, 0x05, 0x41) }],
    [/knows no field number 15/, "Admin/Grant", { ...grant, raw: base64(15 << 3, 1) }],
    [/coins/, "Admin/Grant", { ...grant, coins: "18446744073709551615" }],
    [/at most 16384 bytes$/, "Admin/Grant", { ...grant, user_id: "x".repeat(20_000) }],
    [/at most 16384 bytes as JSON/, "Admin/Grant", { ...grant, user_id: "\x01".repeat(5000) }],
    [/takes one message/, "Admin/Grant", [grant, grant]],
    [/has no message/, "Admin/Grant", []],
    [/took too long/, "Admin/Grant", grant, { unfinished: true }],
    [/`user_id` is missing/, "Admin/EraseUser", {}],
    [/at most 278528 bytes/, "Files/PutFile", inChunks(file, 300_000)],
    [/fewer than its 600000 bytes/, "Files/PutFile", inChunks(file).slice(0, 3)],
    [/took too long/, "Files/PutFile", inChunks(file).slice(0, 3), { unfinished: true }],
  ];
  for (const [cause, method, request, options] of cases) {
    const outcome = await client.call(server, method, method.startsWith("Admin") ? ADMIN_TOKEN : token, request, options);
    assert.equal(refusal(outcome), "INVALID_ARGUMENT ERR_BAD_REQUEST", outcome.details);
    assert.match(outcome.details, cause);
  }
  for (const method of ["Admin/Other", "houseroom.v1.admin/Grant", ".houseroom.v1.Admin/Grant"]) {
    assert.equal(refusal(await client.call(server, method, ADMIN_TOKEN)), "UNIMPLEMENTED ERR_BAD_REQUEST");
  }
  assert.equal((await client.call(server, "Admin/Grant", ADMIN_TOKEN, grant)).body.applied, true);

  const { file_id } = (await client.call(server, "Files/PutFile", token, inChunks(file, 256 * 1024))).body;
  const { messages } = await client.call(server, "Files/Read", token, { file_id });
  assert.deepEqual([messages[0].info.size, joined(messages)], [data.length, data]);
  assert.equal((await client.call(server, "Files/List", token)).body.files.length, 1);
});

test("connections count against the players' limit, and a silent one is closed", async (t) => {
  // A full server would refuse the client its reflection too.
  await client.methods(await start(t));
  const server = await start(t, { "limits.connections": 2, "limits.handshake_timeout_ms": 4000 });
  const [host, port] = server.grpcAddress.split(":");
  const greetings = ["", "PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n"];
  const sockets = greetings.map((greeting) => connect(port, host, function () { this.write(greeting); }).resume());
  const closed = Promise.all(sockets.map((socket) => once(socket, "close")));
  await once(sockets[1], "data");
  assert.equal(refusal(await client.call(server, "Rooms/GetCatalog", undefined, {}, { channel: "refused" })), "RESOURCE_EXHAUSTED ERR_RATE_LIMITED");
  assert.equal((await fetch(`${server.url}/v1/catalog`)).status, 429);
  await closed;
  assert.equal((await client.call(server, "Rooms/GetCatalog")).status, "OK");
});

test("an idle connection is closed, but not one with a stream", async (t) => {
  const server = await start(t, { "limits.keep_alive_ms": 100, "limits.handshake_timeout_ms": 300, "room.heartbeat_interval_ms": 100 });
  const stream = await follow(server, await server.createRoom((await server.guest("Ada")).token, "house"));
  const idle = connectHttp2(`http://${server.grpcAddress}`);
  const [settings] = await once(idle, "remoteSettings");
  assert.equal(settings.maxConcurrentStreams, 100);
  idle.request({ ":method": "POST", ":path": "/houseroom.v1.Admin/ListNodes", "content-type": "application/grpc" }).end().resume();
  await once(idle, "goaway");
  const count = stream.messages.length;
  await until(() => stream.messages.length > count + 5);
});

test("nothing listens unless it is asked to, and the port must be its own", async (t) => {
  const server = await Server.start(t);
  assert.equal(server.grpcAddress, undefined);
  await assert.rejects(start(t, { "server.grpc_listen": new URL(server.url).host }), /cannot listen on 127/);
});
