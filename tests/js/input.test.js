// Every valid way of spelling a value in MessagePack means the same to the server.
import assert from "node:assert/strict";
import { on, once } from "node:events";
import { createRequire } from "node:module";
import { test } from "node:test";
import { decode, encode } from "@msgpack/msgpack";
import { WebSocket } from "ws";
import { Server } from "./support/server.js";

const suite = Object.values(createRequire(import.meta.url)("msgpack-test-suite")).flat();
const spellings = (entry) => entry.msgpack.map((hex) => Buffer.from(hex.replaceAll("-", ""), "hex"));

/** Encodes a message in which the text "HERE" is replaced by the given bytes. */
function spliced(message, bytes) {
  const [whole, marker] = [Buffer.from(encode(message)), Buffer.from(encode("HERE"))];
  const at = whole.indexOf(marker);
  return Buffer.concat([whole.subarray(0, at), bytes, whole.subarray(at + marker.length)]);
}

async function joinHouse(t) {
  const server = await Server.start(t);
  const { token } = await server.guest("Olive");
  const socket = new WebSocket(`${server.url}/v1/rooms/${await server.createRoom(token, "house")}/ws`);
  t.after(() => socket.terminate());
  await once(socket, "open");
  const messages = on(socket, "message", { close: ["close"] });
  const exchange = async (bytes) => {
    socket.send(bytes);
    for (;;) {
      const message = decode((await messages.next()).value[0]);
      if (!Array.isArray(message) && message.t !== "ack") return message;
    }
  };
  await exchange(encode({ t: "join", v: 1, token }));
  return exchange;
}

test("numbers and texts mean the same in every spelling", async (t) => {
  const exchange = await joinHouse(t);
  let checked = 0;
  for (const entry of suite) {
    for (const bytes of spellings(entry)) {
      if (entry.number !== undefined) {
        const pong = await exchange(spliced({ t: "ping", client_time_ms: "HERE" }, bytes));
        assert.equal(pong.client_time_ms, entry.number, bytes.toString("hex"));
      } else if (entry.string) {
        const chat = await exchange(spliced({ t: "action", action: "CHAT", args: { text: "HERE" } }, bytes));
        assert.equal(chat.data.text, entry.string);
      } else continue;
      checked++;
    }
  }
  assert.ok(checked > 100);
});

test("an integer argument takes every spelling of a whole number, and no other number", async (t) => {
  const exchange = await joinHouse(t);
  const purchase = { t: "action", req_id: "r", action: "PURCHASE", args: { item_id: "throne", quantity: "HERE" } };
  const nan = { msgpack: ["cb-7f-f8-00-00-00-00-00-00", "ca-7f-80-00-00"] };
  for (const entry of [...suite.filter((it) => it.number !== undefined || it.bignum), nan]) {
    // A sound quantity gets as far as the catalog, which has no throne.
    const isSound = Number.isInteger(entry.number) && entry.number >= 1 && entry.number <= 1000;
    for (const bytes of spellings(entry)) {
      const { code, req_id } = await exchange(spliced(purchase, bytes));
      assert.deepEqual([code, req_id], [isSound ? "ERR_PRECONDITION_FAILED" : "ERR_BAD_REQUEST", "r"], bytes.toString("hex"));
    }
  }
});

test("an unknown field may hold anything, and a message may have a wide header", async (t) => {
  const exchange = await joinHouse(t);
  for (const bytes of suite.flatMap(spellings)) {
    const answer = await exchange(spliced({ t: "ping", extra: "HERE", client_time_ms: 1 }, bytes));
    assert.equal(answer.t, "pong", `${bytes.toString("hex")}: ${answer.message}`);
  }
  const entries = Buffer.from(encode({ t: "ping", client_time_ms: 1 })).subarray(1);
  for (const header of ["de0002", "df00000002"]) {
    assert.equal((await exchange(Buffer.concat([Buffer.from(header, "hex"), entries]))).t, "pong");
  }
});
