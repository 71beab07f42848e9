// Drives the real Colyseus SDKs, and compares what they hold with the server's own state.
import assert from "node:assert/strict";
import "./use-ws.js";
import * as v18 from "@colyseus/sdk";
import * as v17 from "colyseus-sdk-0.17";
import { checkAtTheEnd, until, untilEqual } from "./server.js";

export const SDKS = [
  { name: "0.18", sdk: v18, prefix: "" },
  { name: "0.17", sdk: v17, prefix: "/0.17" },
];

/** Fails the test `t` if an SDK complains, which is all that it does about bad state. */
export function forbidWarnings(t) {
  const warnings = [];
  for (const level of ["warn", "error", "trace"]) t.mock.method(console, level, (...args) => warnings.push(args.join(" ")));
  for (const level of ["info", "log"]) t.mock.method(console, level, () => {});
  checkAtTheEnd(t, () => assert.deepEqual(warnings, []));
}

export async function signIn({ sdk, prefix }, server, name = "Olive") {
  const client = new sdk.Client(server.url + prefix);
  const { user } = await client.auth.signInAnonymously({ name });
  return Object.assign(client, { userId: user.id });
}

/** Collects a room's messages in `room.inbox`, and makes it reconnect promptly. */
export async function settle(t, joining) {
  const room = await joining;
  room.inbox = [];
  room.onMessage("*", (type, payload) => room.inbox.push({ type, ...payload }));
  Object.assign(room.reconnection, { minUptime: 0, minDelay: 10, delay: 5, maxDelay: 200, maxRetries: 300 });
  t.after(() => {
    room.reconnection.maxRetries = 0;
    room.connection.close(1000);
  });
  await new Promise((resolve) => room.onStateChange.once(resolve));
  return room;
}

/** Sends an action, and resolves to its ack or reject. It works in both SDKs. */
export function act(room, action, args = {}) {
  const req_id = crypto.randomUUID();
  room.send(action, { ...args, req_id });
  return until(() => room.inbox.find((message) => message.req_id === req_id), `an answer to ${action}`);
}

/** Runs `cause`, and resolves once the room has reconnected by itself and has its state. */
export async function reconnectAfter(rooms, cause) {
  const back = rooms.map((room) => new Promise((resolve) => room.onReconnect.once(resolve)));
  await cause();
  await Promise.all(back);
  for (const room of rooms) await new Promise((resolve) => room.ping(resolve));
}

export const drop = (room) => room.connection.close(4010);

export const stateOf = (room) => JSON.parse(JSON.stringify(room.state));

/** `hide` removes from the operator's view of the state what this client may not see. */
export function assertMirrorsServer(server, room, hide = () => {}) {
  return untilEqual(async () => {
    const theirs = (await server.admin(`rooms/${room.roomId}`)).state;
    const mine = stateOf(room);
    hide(theirs);
    // No player sees these of a watch room.
    for (const name of ["profile", "reports", "origins"]) delete theirs[name];
    for (const state of [mine, theirs]) delete state.room.server_time_ms;
    return [mine, theirs];
  });
}

export function hideFromGuests(state) {
  for (const name of ["wallet", "inventory", "access", "bans"]) delete state[name];
}
