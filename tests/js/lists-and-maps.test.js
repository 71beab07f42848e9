// Lists and maps within records, as both Colyseus SDKs and our own client see them.
import assert from "node:assert/strict";
import { test } from "node:test";
import WebSocket from "ws";
import { joinRoom } from "./support/client.js";
import { SDKS, act, assertMirrorsServer, drop, forbidWarnings, reconnectAfter, settle, signIn, stateOf } from "./support/colyseus.js";
import { randomFrom } from "./support/random.js";
import { Relay } from "./support/relay.js";
import { Server, untilEqual } from "./support/server.js";

// The support for Colyseus removes Node's own WebSocket.
const VAULT = { kind: "vault", WebSocket };
const ROUNDS = 30;
const ACTIONS_PER_ROUND = 24;

const startVault = (t, settings) => Server.start(t, { example: "vault", settings: { "room.flush_interval_ms": 5, ...settings } });

const keepLockersOf = (userId) => (state) => {
  for (const [name, { holder }] of Object.entries(state.lockers)) if (holder !== userId) delete state.lockers[name];
};

/** Builds a copy of the shelf's bags from callbacks alone, as a game's view would. */
function viewOfBags({ sdk }, room) {
  const [callbacks, counts, faults] = [sdk.Callbacks.get(room), new Map(), []];
  callbacks.onAdd(room.state.shelf, "bags", (bag) => {
    if (counts.has(bag)) faults.push(`bag ${bag.id} was added twice`);
    const gems = new Set();
    counts.set(bag, gems);
    callbacks.onAdd(bag, "gems", (gem) => gems.add(gem));
    callbacks.onRemove(bag, "gems", (gem) => gems.delete(gem) || faults.push("an unknown gem was removed"));
  });
  callbacks.onRemove(room.state.shelf, "bags", (bag) => counts.delete(bag) || faults.push(`bag ${bag.id} was removed twice`));
  return () => {
    const holdsJust = (seen, list) => seen?.size === list.length && list.every((item) => seen.has(item));
    const { bags } = room.state.shelf;
    assert.deepEqual(faults, []);
    assert.ok(holdsJust(counts, bags) && bags.every((bag) => holdsJust(counts.get(bag), bag.gems)), "callbacks were missed");
  };
}

function assertClientMirrorsServer(server, room) {
  return untilEqual(async () => {
    const theirs = (await server.admin(`rooms/${room.id}`)).state;
    keepLockersOf(theirs.players.by_session_id[room.sessionId]?.user_id)(theirs);
    return [room.state, theirs].map((state) => ({ ...state, room: undefined }));
  });
}

// With little history, some reconnections find it and some do not.
for (const [seed, historyBytes] of [[1, 32_768], [2, 900]]) {
  test(`every client follows random edits through drops and restarts, seed ${seed}`, async (t) => {
    forbidWarnings(t);
    const server = await startVault(t, { "room.history_bytes": historyBytes });
    const [relay, random] = [await Relay.start(t, server), randomFrom(seed)];
    const ours = [await joinRoom(t, relay, { ...VAULT, encoding: "json" })];
    ours.push(await joinRoom(t, relay, { ...VAULT, roomId: ours[0].id, encoding: "msgpack" }));
    const [rooms, checks] = [[], []];
    for (const dialect of SDKS) {
      const client = await signIn(dialect, server);
      const room = await settle(t, client.joinById(ours[0].id));
      const checkView = viewOfBags(dialect, room);
      rooms.push(room);
      checks.push(() => assertMirrorsServer(server, room, keepLockersOf(client.userId)).then(checkView));
    }
    const rummage = () => ({ edits: 1 + random.below(8), then_fail: random.below(8) === 0 });
    const play = async (players) => {
      for (let count = 1; count <= ACTIONS_PER_ROUND; count++) {
        const room = random.pick(players);
        if (count % 4 === 0) await act(room, "RUMMAGE", rummage());
        else room.send("RUMMAGE", rummage());
      }
    };
    for (let round = 1; round <= ROUNDS; round++) {
      await play(rooms);
      const dropped = random.pick(rooms);
      await reconnectAfter([dropped], async () => {
        drop(dropped);
        if (round % 2 === 0) relay.cut();
        await play(rooms.filter((room) => room !== dropped));
      });
      await random.pick(ours).act("RUMMAGE", { edits: 8, then_fail: false });
      if (round % 8 === 0) await reconnectAfter(rooms, () => server.restart(random.pick(["SIGKILL", "SIGTERM"])));
      for (const check of checks) await check();
      for (const room of ours) await assertClientMirrorsServer(server, room);
    }
    assert.ok(rooms[0].state.room.revision > 300, `only ${rooms[0].state.room.revision} revisions`);
  });
}

for (const dialect of SDKS) {
  test(`${dialect.name} keeps each element's object, and calls back only for what changed`, async (t) => {
    forbidWarnings(t);
    const server = await startVault(t);
    const relay = await Relay.start(t, server);
    const editor = await joinRoom(t, server, VAULT);
    const arrange = (ids, prices, weight = 0.5) => {
      const bags = ids.map((id) => ({ id, gems: [{ weight: id === 2 ? weight : 0 }] }));
      return editor.act("ARRANGE", { shelf: { bags, fixed: { prices } } });
    };
    await arrange([1, 2, 3], { 1: 1, 2: 2 });
    const room = await settle(t, (await signIn(dialect, relay)).joinById(editor.id));
    const [callbacks, { shelf }, heard] = [dialect.sdk.Callbacks.get(room), room.state, []];
    const second = shelf.bags[1];
    callbacks.onAdd(shelf, "bags", (bag) => heard.push(`+bag ${bag.id}`), false);
    callbacks.onRemove(shelf, "bags", (bag) => heard.push(`-bag ${bag.id}`));
    callbacks.onAdd(shelf.fixed, "prices", (_, key) => heard.push(`+price ${key}`), false);
    callbacks.onRemove(shelf.fixed, "prices", (_, key) => heard.push(`-price ${key}`));
    callbacks.listen(second.gems[0], "weight", (weight) => heard.push(`weight ${weight}`), false);
    const expect = async (ids, ...events) => {
      await assertMirrorsServer(server, room);
      assert.deepEqual(heard.splice(0).sort(), events.sort());
      assert.deepEqual(stateOf(room).shelf.bags.map((bag) => bag.id), ids);
      assert.equal(shelf.bags[ids.indexOf(2)], second);
    };

    await arrange([4, 5, 1, 6, 2, 3, 7], { 1: 9, 2: 2, 3: 3 }, 0.75);
    await expect([4, 5, 1, 6, 2, 3, 7], "+bag 4", "+bag 5", "+bag 6", "+bag 7", "+price 3", "weight 0.75");
    await arrange([5, 6, 2, 7], { 2: 2, 3: 3 }, 0.75);
    await expect([5, 6, 2, 7], "-bag 4", "-bag 1", "-bag 3", "-price 1");
    relay.deafen();
    await arrange([8, 6, 9, 2, 10], { 3: 3, 4: 4 }, 1);
    await reconnectAfter([room], () => relay.cut());
    await expect([8, 6, 9, 2, 10], "-bag 5", "-bag 7", "+bag 8", "+bag 9", "+bag 10", "-price 2", "+price 4", "weight 1");
    await arrange([2], { 4: 4 }, 2);
    await expect([2], "-bag 8", "-bag 6", "-bag 9", "-bag 10", "-price 3", "weight 2");
  });
}

for (const encoding of ["json", "msgpack"]) {
  test(`our client shares unchanged elements, and shows an f32 as it was written, in ${encoding}`, async (t) => {
    const room = await joinRoom(t, await startVault(t), { ...VAULT, encoding });
    const arrange = (...weights) => room.act("ARRANGE", { shelf: { loose: weights.map((weight) => ({ weight })) } });
    await arrange(1, 2, 3, 4);
    const before = room.state.shelf.loose;
    await arrange(2, 0.1, 4);
    const after = room.state.shelf.loose;
    assert.deepEqual([before, after].map((gems) => gems.map((gem) => gem.weight)), [[1, 2, 3, 4], [2, 0.1, 4]]);
    assert.ok(after[0] === before[1] && after[2] === before[3]);
  });
}
