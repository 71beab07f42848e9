// Stores that a release wrote, opened by today's binary.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { describe, test } from "node:test";
import { act, forbidWarnings, SDKS, settle } from "./support/colyseus.js";
import { assertKeeps, joinBare, readFrozen, RELEASES, STORE_SETTINGS, storedIn } from "./support/released.js";
import { freshDatabase, root, Server, until } from "./support/server.js";

const HOUR_MS = 3_600_000;
const YEAR_MS = 365 * 24 * HOUR_MS;
const BUILT_IN_ROOMS = ["house", "account", "playing", "paused"];

/** Each loads a dump, and returns the settings that use it. */
const LOADERS = {
  sqlite(t, dump) {
    const folder = mkdtempSync(join(tmpdir(), "houseroom-released-"));
    t.after(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
    const database = new DatabaseSync(join(folder, "houseroom.db"));
    database.exec(`PRAGMA journal_mode = WAL; ${dump}`);
    database.close();
    return { "server.data_dir": folder };
  },
  postgres(_, dump) {
    const url = freshDatabase();
    execFileSync(join(root, "scripts/postgres"), ["tool", "psql", "-q1", "-v", "ON_ERROR_STOP=1", "-f-", url], { input: dump });
    return { "database.url": url };
  },
};

/**
 * Serves a store as if it was written `ageMs` ago, whatever today's date. Every time in epoch
 * milliseconds moves by the same amount, in the dump and in what the release reported.
 */
async function serve(t, release, store, { ageMs = 0, example } = {}) {
  const shiftMs = Date.now() - ageMs - JSON.parse(readFrozen(release, `${store}.json`)).written_at_ms;
  const shifted = (name) => readFrozen(release, name).replace(/(?<![\w-])\d{13}(?![\w-])/g, (ms) => Number(ms) + shiftMs);
  const recorded = JSON.parse(shifted(`${store}.json`));
  const settings = { ...STORE_SETTINGS, ...LOADERS[store](t, shifted(`${store}.sql`)) };
  const server = await Server.start(t, { settings, example });
  server.adminToken = recorded.admin_token;
  const enter = (room, user) => joinBare(t, server, recorded.users[user].token, recorded.rooms[room].room_id);
  const stored = (room) => storedIn(server, recorded.rooms[room].room_id);
  return { ...recorded, server, enter, stored };
}

async function assertOpensWhole({ rooms, users, enter, stored }, name) {
  const { owner, epoch } = rooms[name];
  const { first } = await enter(name, owner);
  assert.equal(first.epoch, epoch + 1, first.message);
  assert.equal(first.state.players.by_session_id[first.session_id].user_id, users[owner].user_id);
  assertKeeps(await stored(name), rooms[name].stored);
}

async function assertRequestsCount({ rooms, requests, enter, stored }, name) {
  const made = requests.filter(({ room }) => room === name);
  assert.notEqual(made.length, 0);
  const players = {};
  for (const { user, req_id, action, args, revision, result } of made) {
    players[user] ??= await enter(name, user);
    const repeat = await players[user].request(req_id, action, args);
    assertKeeps(repeat, { t: "ack", revision, durable: true });
    assert.deepEqual(repeat.result, result);
    assert.equal((await players[user].request(req_id, action, { ...args, other: 1 })).code, "ERR_BAD_REQUEST");
  }
  assertKeeps(await stored(name), rooms[name].stored);
}

async function assertGrantsCount({ server, grants }) {
  assert.notEqual(grants.length, 0);
  for (const grant of grants) {
    assert.equal((await server.admin("grants", grant)).applied, false);
    await assert.rejects(server.admin("grants", { ...grant, gems: 99 }), /ERR_PRECONDITION_FAILED/);
  }
}

function testStore(release, store) {
  const example = `frozen-cards-${release}`;

  test("every room opens whole, and its tokens, request IDs and grant IDs count", async (t) => {
    const old = await serve(t, release, store);
    for (const name of BUILT_IN_ROOMS) await assertOpensWhole(old, name);
    await assertGrantsCount(old);
    for (const name of BUILT_IN_ROOMS) await assertRequestsCount(old, name);

    assert.equal(old.server.command("token", "--admin"), old.admin_token);
    for (const { owner, room_id } of [old.rooms.house, old.rooms.account]) {
      assert.equal(await old.server.createRoom(old.users[owner].token, "house"), room_id);
    }
    for (const name of ["house", "playing"]) assert.equal((await old.enter(name, "eve")).first.code, "ERR_PERMISSION_DENIED");
    assert.equal((await old.enter("house", "bob")).first.state.wallet, undefined);
  });

  test("a Colyseus client comes back with its reconnection token", async (t) => {
    forbidWarnings(t);
    const { server, users, rooms, stored } = await serve(t, release, store);
    const room = await settle(t, new SDKS[0].sdk.Client(server.url).reconnect(users.cy.reconnection_token));
    assert.equal((await act(room, "PURCHASE", { item_id: "chair_oak", quantity: 1 })).type, "ack");
    assert.equal((await stored("account")).state.wallet.coins, rooms.account.stored.state.wallet.coins - 20);
    await room.leave();
  });

  test("play goes on years later, and is saved", async (t) => {
    const old = await serve(t, release, store, { ageMs: 5 * YEAR_MS });
    const { wallet, tile_entities } = old.rooms.house.stored.state;
    await assertGrantsCount(old);
    const owner = await old.enter("house", "ann");
    const tileOf = (type) => Object.values(tile_entities.by_tile_id).find((tile) => tile.entity_type === type).tile_id;
    const { reward } = (await owner.act("HARVEST", { tile_id: tileOf("crop") })).result;
    await owner.act("CLAIM_HATCH", { tile_id: tileOf("incubator") });
    await owner.act("PLACE_ITEM", { item_id: "lamp_floor", grid_x: 10, grid_y: 4, rotation: 0 });
    await old.server.admin("grants", { grant_id: "new", user_id: old.users.ann.user_id, coins: 1 });
    await (await old.enter("paused", "bob")).act("NEXT");

    await old.server.restart("SIGKILL");
    for (const name of ["house", "paused"]) await old.enter(name, "ann");
    const { state, journal } = await old.stored("house");
    assertKeeps(state.wallet, { coins: wallet.coins + reward.coins + 1, gems: wallet.gems + reward.gems });
    assert.equal(Object.keys(state.pets.by_pet_id).length, 2);
    assert.equal(Object.keys(state.placed_items.by_item_instance_id).length, 4);
    assertKeeps(journal.slice(4), old.rooms.house.stored.journal);
    const { queue, playback } = (await old.stored("paused")).state;
    assert.equal(queue.by_entry_id[playback.entry_id].title, "Third");
  });

  test("the card game opens whole in the released example, and is played to its end", async (t) => {
    // Written in the future, so that the turn cannot run out before the state is compared.
    const old = await serve(t, release, store, { example, ageMs: -HOUR_MS });
    await assertOpensWhole(old, "cards");
    await assertRequestsCount(old, "cards");
    const players = { ann: await old.enter("cards", "ann"), bob: await old.enter("cards", "bob") };
    assert.deepEqual(Object.keys(players.bob.first.state.hands.by_user_id), [old.users.bob.user_id]);
    for (const name of ["bob", "ann", "bob"]) {
      const { hands } = (await old.stored("cards")).state;
      await players[name].act("PLAY", { card: hands.by_user_id[old.users[name].user_id].cards[0] });
    }
    assert.equal((await old.stored("cards")).state.game.phase, "over");
  });

  test("a turn that ran out in the store is played when the game opens", async (t) => {
    const { users, rooms, enter, stored } = await serve(t, release, store, { example, ageMs: YEAR_MS });
    const handOfBob = ({ state }) => state.hands.by_user_id[users.bob.user_id].cards;
    await enter("cards", "ann");
    await until(async () => handOfBob(await stored("cards")).length === 1);
    assert.deepEqual(handOfBob(await stored("cards")), handOfBob(rooms.cards.stored).slice(1));
  });
}

for (const release of RELEASES) {
  for (const store of Object.keys(LOADERS)) describe(`${store} from ${release}`, () => testStore(release, store));
}
