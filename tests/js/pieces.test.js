// Large messages in pieces, as a client written from docs/protocol.md would read them.
import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { decode, encode } from "@msgpack/msgpack";
import WebSocket from "ws";
import { Replica } from "../../web/client/wire.js";
import { buy, joinRoom } from "./support/client.js";
import { fullHouse } from "./support/full-house.js";
import { Server, until } from "./support/server.js";

/** Like an engine's socket, it breaks on a message over 64 KiB. */
async function connect(t, server, roomId, encoding, join) {
  const socket = new WebSocket(`${server.url.replace("http", "ws")}/v1/rooms/${roomId}/ws`, { maxPayload: 65_535 });
  t.after(() => socket.terminate());
  const frames = [];
  socket.on("message", (data) => frames.push(data));
  await once(socket, "open");
  const send = (message) => socket.send(encoding === "json" ? JSON.stringify(message) : encode(message));
  const parse = (bytes) => (encoding === "json" ? JSON.parse(bytes) : decode(bytes));
  const frame = () => until(() => frames.shift(), "a frame");
  const whole = async () => {
    const first = await frame();
    if (parse(first).t !== "pieces") return first;
    const pieces = [];
    while (pieces.length < parse(first).count) {
      pieces.push(await frame());
      assert.ok(pieces.at(-1).length <= join.piece_bytes);
      send({ t: "next" });
    }
    return Buffer.concat(pieces);
  };
  const message = async (type) => {
    for (;;) {
      const next = parse(await whole());
      if (next.t === type) return next;
    }
  };
  send({ t: "join", v: 1, ...join });
  return { socket, frames, send, whole, message };
}

for (const encoding of ["json", "msgpack"]) {
  test(`a full house arrives a piece at a time, with later patches behind it, in ${encoding}`, async (t) => {
    const { server, token, roomId, owner } = await fullHouse(t, { "limits.queued_bytes": 65_536 });
    const client = await connect(t, server, roomId, encoding, { token, piece_bytes: 16_384 });
    await until(() => client.frames.length >= 2);
    await buy(owner, "seed_mint");
    client.socket.ping();
    await once(client.socket, "pong");
    assert.equal(client.frames.length, 2, "the rest waits for `next`");

    const replica = new Replica();
    while (replica.revision < owner.status.revision) {
      const bytes = await client.whole();
      replica.read(encoding === "json" ? bytes.toString() : bytes);
    }
    assert.deepEqual({ ...replica.state, room: null }, { ...owner.state, room: null });
  });
}

test("text is cut between characters, and a `next` too many is only rejected", async (t) => {
  const server = await Server.start(t);
  const host = await joinRoom(t, server);
  const client = await connect(t, server, host.id, "json", { token: (await server.guest("Bo")).token, piece_bytes: 1024 });
  assert.equal((await client.message("welcome")).max_message_bytes, 16_384);
  for (const text of ["", "a", "ab", "abc"].map((start) => start + "🌱".repeat(490))) {
    await host.act("CHAT", { text });
    assert.equal((await client.message("event")).data.text, text);
  }
  client.send({ t: "next" });
  assert.match((await client.message("reject")).message, /no piece/);
});

test("a client that stops asking is dropped at the limit on queued bytes, and can read why", async (t) => {
  const server = await Server.start(t, { settings: { "limits.queued_bytes": 16_384, "room.ping_after_ms": 600_000 } });
  const host = await joinRoom(t, server);
  const client = await connect(t, server, host.id, "json", { token: (await server.guest("Bo")).token, piece_bytes: 1024 });
  const closed = once(client.socket, "close");
  await until(() => client.frames.length >= 2);
  for (let count = 0; count < 12; count++) await host.act("CHAT", { text: "🌱".repeat(490) });
  await closed;
  assert.equal((await client.message("error")).code, "ERR_RATE_LIMITED");
});

test("limits on pieces that make no sense are refused by name", async (t) => {
  const server = await Server.start(t);
  const { token } = await server.guest("Ada");
  const roomId = await server.createRoom(token, "house");
  const cases = [
    [{ piece_bytes: 1023 }, /`piece_bytes` must be at least 1024/],
    [{ piece_bytes: -1 }, /`piece_bytes`/],
    [{ piece_bytes: 1024, piece_window: 0 }, /`piece_window` must be/],
    [{ piece_window: 2 }, /needs `piece_bytes`/],
  ];
  for (const [limits, cause] of cases) {
    const client = await connect(t, server, roomId, "json", { token, ...limits });
    assert.match((await client.message("error")).message, cause);
  }
});
