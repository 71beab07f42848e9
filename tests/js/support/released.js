// What the tests of a pinned release share with the script that pins one.
import assert from "node:assert/strict";
import { on, once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import WebSocket from "ws";
import { root } from "./server.js";

const folder = join(root, "tests/released");

export const RELEASES = readdirSync(folder, { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map((entry) => entry.name);
assert.notEqual(RELEASES.length, 0);

/** The admin token is the one in the store, and an ad break lasts while a test looks at it. */
export const STORE_SETTINGS = { "admin.token": undefined, "watch.ad_ttl_ms": 86_400_000 };

export const frozenPath = (release, name) => join(folder, release, name);
export const readFrozen = (release, name) => readFileSync(frozenPath(release, name), "utf8");

/** The type of each metric, and each series with its labels but without its value. */
export async function metricNames(server) {
  const lines = (await server.metrics()).split("\n");
  const series = lines.filter((line) => /^\w/.test(line)).map((line) => line.replace(/ \S+$/, ""));
  return [...lines.filter((line) => line.startsWith("# TYPE ")), ...series].sort();
}

/** Joins over a bare socket, where the caller picks each `req_id`. `first` is the welcome or the error. */
export async function joinBare(t, server, token, roomId) {
  const socket = new WebSocket(`${server.url.replace("http", "ws")}/v1/rooms/${roomId}/ws`);
  t.after(() => socket.terminate());
  const frames = on(socket, "message", { close: ["close"], signal: AbortSignal.timeout(120_000) });
  const exchange = async (message, isAnswer) => {
    socket.send(JSON.stringify(message));
    for (;;) {
      const { done, value } = await frames.next();
      assert.ok(!done, `the socket closed before answering ${message.action ?? message.t}`);
      const answer = JSON.parse(value[0]);
      if (isAnswer(answer)) return answer;
    }
  };
  await once(socket, "open");
  const first = await exchange({ t: "join", v: 1, token }, () => true);
  const request = (req_id, action, args) =>
    exchange({ t: "action", req_id, action, args }, (answer) => answer.req_id === req_id);
  const act = async (action, args = {}) => {
    const answer = await request(crypto.randomUUID(), action, args);
    assert.equal(answer.t, "ack", `${action}: ${answer.message}`);
    return answer;
  };
  return { first, request, act };
}

/** All that a loaded room stores, as operators see it. */
export async function storedIn(server, roomId) {
  const { state } = await server.admin(`rooms/${roomId}`);
  for (const name of ["players", "transient_effects"]) delete state[name];
  for (const name of ["revision", "server_time_ms", "last_persisted_revision"]) delete state.room[name];
  return { state, journal: (await server.admin(`rooms/${roomId}/journal?limit=1000`)).lines };
}

/** Later releases may add fields, but no entity, journal line or item of a list. */
export function assertKeeps(today, released) {
  assert.deepEqual(withoutNewFields(today, released, ""), released);
}

function withoutNewFields(today, released, name) {
  if (![today, released].every((value) => value instanceof Object)) return today;
  if (Array.isArray(today)) return today.map((item, index) => withoutNewFields(item, released[index], ""));
  const kept = Object.entries(today).filter(([key]) => name.startsWith("by_") || key in released);
  return Object.fromEntries(kept.map(([key, value]) => [key, withoutNewFields(value, released[key], key)]));
}
