// A release's settings, metric names and client library, against today's binary.
import assert from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { pathToFileURL } from "node:url";
import { buy, placeChair, SLOW_SAVES, untilConnection } from "./support/client.js";
import { Relay } from "./support/relay.js";
import { assertKeeps, frozenPath, metricNames, readFrozen, RELEASES } from "./support/released.js";
import { Server, until } from "./support/server.js";

function testOperations(release) {
  const { metrics, catalog } = JSON.parse(readFrozen(release, "release.json"));
  const files = ["--config", frozenPath(release, "houseroom.toml"), "--catalog", frozenPath(release, "catalog.toml")];

  test("its settings file and catalog serve the same game", async (t) => {
    const server = await Server.start(t, { args: files });
    assertKeeps(await (await fetch(`${server.url}/v1/catalog`)).json(), catalog);
    const { token } = await server.guest("Ada");
    assert.ok(await server.createRoom(token, "house"));
  });

  test("the settings that its file only suggests are accepted too", async (t) => {
    const server = await Server.start(t);
    const everyKey = readFrozen(release, "houseroom.toml")
      .replace(/^# (\w+ = )/gm, "$1")
      .replace(/login\.example|(?<=@)replica|10\.0\.0\.5/g, "127.0.0.1")
      .replaceAll('"..."', `"${"s".repeat(43)}"`);
    assert.match(everyKey, /^jwks_url = /m);
    const publicKey = generateKeyPairSync("ed25519").publicKey.export({ type: "spki", format: "pem" });
    const written = { "all.toml": everyKey, "public.pem": publicKey, "catalog.toml": readFrozen(release, "catalog.toml") };
    for (const [name, text] of Object.entries(written)) writeFileSync(join(server.dir, name), text);
    assert.match(server.command("check", "--config", "all.toml"), /The settings are fine/);
  });

  test("its metrics keep their names, labels and types", async (t) => {
    const today = new Set(await metricNames(await Server.start(t)));
    assert.notEqual(metrics.length, 0);
    assert.deepEqual(metrics.filter((name) => !today.has(name)), []);
  });
}

function testClient({ Client, signInAsGuest, playbackPosition }, encoding) {
  async function enter(t, via, kind, roomId, options) {
    const { token } = await signInAsGuest(via.url, "Ada");
    const client = new Client({ url: via.url, token, encoding, retryFirstMs: 20, retryCapMs: 200, ...options });
    const room = await client.join(kind, roomId);
    t.after(() => room.leave());
    return room;
  }

  async function assertMirrors(server, room, names) {
    const { state } = await server.admin(`rooms/${room.id}`);
    for (const name of names) assert.deepEqual(room.state[name], state[name]);
  }

  test("it plays in a house, and resumes with what it missed", async (t) => {
    const server = await Server.start(t);
    const owner = await enter(t, server, "house");
    const guest = await enter(t, server, "house", owner.id);
    const chat = [];
    guest.onEvent("chat", ({ text }) => chat.push(text));
    const removed = await placeChair(owner);
    await owner.act("CHAT", { text: "hello" });
    await assert.rejects(buy(guest, "chair_oak"), { code: "ERR_PERMISSION_DENIED" });
    guest.send("MOVE_AVATAR", { target_x: 3, target_y: 5, input_seq: 1 });
    const position = () => owner.state.players.by_session_id[guest.sessionId].pos;
    await until(() => position().x === 3 && position().y === 5);
    assert.deepEqual(chat, ["hello"]);

    const { sessionId, state } = guest;
    guest.reconnect(600_000);
    await owner.act("REMOVE_ITEM", { item_instance_id: removed });
    const added = await placeChair(owner, 2, 2);
    guest.reconnect();
    await until(() => added in guest.state.placed_items.by_item_instance_id);
    assert.equal(guest.sessionId, sessionId);
    assert.equal(guest.state.tile_entities, state.tile_entities, "a snapshot would have replaced this branch");
    await assertMirrors(server, guest, ["placed_items", "tile_entities", "policy", "players"]);
    await assertMirrors(server, owner, ["placed_items", "wallet", "inventory"]);
  });

  test("it resends what a lost answer or a crash left open, and each applies once", async (t) => {
    const server = await Server.start(t, { settings: { ...SLOW_SAVES, "room.heartbeat_interval_ms": 100 } });
    const relay = await Relay.start(t, server);
    const room = await enter(t, relay, "house");
    const errors = [];
    room.onError((error) => errors.push(error));
    relay.deafen();
    const purchase = buy(room, "seed_mint");
    await until(async () => (await server.admin(`rooms/${room.id}`)).state.wallet.coins === 490);
    relay.cut();
    await purchase;

    await room.act("PLANT_SEED", { tile_id: "tile_15_15", item_id: "seed_mint" });
    assert.equal(room.status.pendingActions, 1);
    const { epoch } = room.status;
    await server.restart("SIGKILL");
    await until(() => room.status.epoch > epoch);
    await buy(room, "chair_oak", { untilSaved: true });
    await until(() => room.status.pendingActions === 0);
    assert.equal(room.state.tile_entities.by_tile_id.tile_15_15.entity_type, "crop");
    assert.equal(room.state.wallet.coins, 470);
    assert.deepEqual(errors, []);
  });

  test("it controls a watch room across a restart", async (t) => {
    const server = await Server.start(t);
    const room = await enter(t, server, "watch");
    await room.act("QUEUE_ADD", { url: `${server.url}/film.webm`, title: "Film", duration_ms: 60_000 });
    await room.act("SEEK", { progress_ms: 12_000, play: false });
    await server.restart();
    await until(() => room.status.epoch === 2);
    await untilConnection(room, "connected");
    assert.equal(playbackPosition(room.state.playback, room.serverTime()), 12_000);
    await room.act("PLAY", {});
    await until(() => playbackPosition(room.state.playback, room.serverTime()) > 12_000);
    await assertMirrors(server, room, ["queue", "playback", "control"]);
  });
}

for (const release of RELEASES) {
  const library = await import(pathToFileURL(frozenPath(release, "client/index.js")));
  describe(`release ${release}`, () => testOperations(release));
  for (const encoding of ["json", "msgpack"]) {
    describe(`the client of ${release}, in ${encoding}`, () => testClient(library, encoding));
  }
}
