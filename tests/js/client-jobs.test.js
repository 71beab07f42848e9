// The client library, when an action's answer waits for a job.
import assert from "node:assert/strict";
import { test } from "node:test";
import { joinRoom, untilConnection } from "./support/client.js";
import { Server, until } from "./support/server.js";

async function atOven(t, settings) {
  const server = await Server.start(t, { example: "oven" });
  const room = await joinRoom(t, server, { kind: "oven", ...settings });
  return { server, room, finishJob: () => fetch(`${server.url}/door`, { method: "POST" }) };
}

test("an answer that waits outlasts the silence time-out, a drop and a crash, and the action applies once", async (t) => {
  const silenceTimeoutMs = 2000;
  const { server, room, finishJob } = await atOven(t, { silenceTimeoutMs });
  const [baking, sentAtMs] = [room.act("BAKE", { burns: false }), Date.now()];
  const connections = new Set();
  room.onStatus(({ connection }) => connections.add(connection));
  await until(() => Date.now() > sentAtMs + 2 * silenceTimeoutMs);
  assert.deepEqual([[...connections], room.status.pendingActions], [["connected"], 1]);

  room.reconnect();
  await untilConnection(room, "connected");
  const { epoch } = room.status;
  await server.restart("SIGKILL");
  await until(() => room.status.epoch > epoch);
  await finishJob();
  assert.equal(await baking, "bread");
  assert.equal(room.state.loaves.begun, 1);
  await until(() => room.status.pendingActions === 0);
});

test("a job that fails rejects its action", async (t) => {
  const { room, finishJob } = await atOven(t);
  await finishJob();
  await assert.rejects(room.act("BAKE", { burns: true }), { code: "ERR_JOB_FAILED", action: "BAKE" });
});

test("a wait past `actionTimeoutMs` fails the promise, and leaves the room open", async (t) => {
  const { room } = await atOven(t, { actionTimeoutMs: 100 });
  await assert.rejects(room.act("BAKE", { burns: false }), { code: "ERR_TIMEOUT" });
  assert.deepEqual([room.status.connection, room.status.pendingActions], ["connected", 0]);
});
