// Plays on a release's own binary, and writes down its stores and what it said they hold.
// `pin` runs it. The secrets and tokens that it records belong to these stores alone.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { act, forbidWarnings, SDKS, settle } from "../js/support/colyseus.js";
import { frozenPath, joinBare, metricNames, STORE_SETTINGS, storedIn } from "../js/support/released.js";
import { freshDatabase, root, Server, until } from "../js/support/server.js";

const release = process.argv[2];
const CENTURY_DAYS = 36_500;
const write = (name, text) => writeFileSync(frozenPath(release, name), text);
const writeJson = (name, value) => write(name, `${JSON.stringify(value, null, 1)}\n`);
const output = (command, ...args) => execFileSync(command, args, { encoding: "utf8" });

class Recording {
  users = {};
  rooms = {};
  requests = [];
  grants = [];

  constructor(t) {
    this.t = t;
  }

  async create(server, name, kind, owner) {
    this.rooms[name] = { room_id: await server.createRoom(this.users[owner].token, kind), owner };
    return this.enter(server, name, owner);
  }

  /** Resolves to a function that sends an action, notes its ack, and resolves to its result. */
  async enter(server, room, user) {
    const player = await joinBare(this.t, server, this.users[user].token, this.rooms[room].room_id);
    return async (action, args = {}) => {
      const { req_id, revision, result } = await player.act(action, args);
      this.requests.push({ room, user, req_id, action, args, revision, result });
      return result;
    };
  }

  async grant(server, grant) {
    assert.deepEqual(await server.admin("grants", grant), { applied: true });
    this.grants.push(grant);
  }

  async finish(server, ...names) {
    for (const room of names.map((name) => this.rooms[name])) {
      const { epoch } = await server.admin(`rooms/${room.room_id}/save`, {});
      await until(async () => (await server.admin(`rooms/${room.room_id}`)).unsaved_since_ms === null);
      Object.assign(room, { epoch, stored: await storedIn(server, room.room_id) });
    }
  }
}

async function furnishHouse(server, recording) {
  const { ann, bob, eve } = recording.users;
  const owner = await recording.create(server, "house", "house", "ann");
  await recording.grant(server, { grant_id: "order-1", user_id: ann.user_id, coins: 900, gems: 7, items: { lamp_floor: 2 } });
  for (const item_id of ["chair_oak", "sofa_corner", "fountain_crystal", "seed_moonflower", "egg_golden", "egg_common"]) {
    await owner("PURCHASE", { item_id, quantity: 1 });
  }
  const place = (item_id, grid_x, rotation) => owner("PLACE_ITEM", { item_id, grid_x, grid_y: 4, rotation });
  await owner("MOVE_ITEM", { ...(await place("chair_oak", 1, 0)), grid_x: 2, grid_y: 8, rotation: 180 });
  await place("sofa_corner", 3, 90);
  await place("fountain_crystal", 7, 0);
  await owner("REMOVE_ITEM", await place("lamp_floor", 10, 0));

  const tiles = (await storedIn(server, recording.rooms.house.room_id)).state.tile_entities.by_tile_id;
  const { tile_id } = Object.values(tiles).find((tile) => tile.entity_type === "incubator");
  await owner("START_HATCH", { tile_id, item_id: "egg_common" });
  await owner("SPEEDUP_HATCH", { tile_id });
  await owner("CLAIM_HATCH", { tile_id });
  // The slowest egg and crop, so that neither moves on while a test looks at it.
  await owner("START_HATCH", { tile_id, item_id: "egg_golden" });
  await owner("PLANT_SEED", { tile_id: "tile_15_15", item_id: "seed_moonflower" });
  await owner("SET_POLICY", { visitors: "invited", guest_profile: "interactive", guests_may_water: true, invite: [bob.user_id] });
  await owner("KICK", { user_id: eve.user_id, ban: true });
  await (await recording.enter(server, "house", "bob"))("WATER", { tile_id: "tile_15_15" });
}

/** The house of a user whose `sub` is not a UUID, and who plays through Colyseus. */
async function visitByColyseus(server, recording) {
  const sub = "login|cy@example.com";
  const token = server.command("token", "--user", sub, "--name", "Cy", "--ttl-seconds", `${CENTURY_DAYS * 86_400}`);
  await recording.grant(server, { grant_id: "order-2", user_id: sub, gems: 3 });
  const client = new SDKS[0].sdk.Client(server.url);
  client.auth.token = token;
  const room = await settle(recording.t, client.joinOrCreate("house"));
  const [action, args] = ["PURCHASE", { item_id: "rug_woven", quantity: 2 }];
  const { type, req_id, revision } = await act(room, action, args);
  assert.equal(type, "ack");
  recording.requests.push({ room: "account", user: "cy", req_id, action, args, revision });
  recording.users.cy = { token, user_id: room.state.room.owner_user_id, reconnection_token: room.reconnectionToken };
  recording.rooms.account = { room_id: room.roomId, owner: "cy" };
  await room.leave();
}

async function watch(server, recording, name) {
  const { bob, eve } = recording.users;
  const owner = await recording.create(server, name, "watch", "ann");
  const film = (title) => ({ url: `https://films.example/${title.length}.webm`, title });
  await owner("QUEUE_ADD", { ...film("L'été \"雪\" \\ 🎬"), duration_ms: 7_200_000, thumbnail_url: "https://films.example/1.png" });
  await owner("QUEUE_ADD", film("Second"));
  await owner("SET_CONTROL", { add_operators: [bob.user_id] });
  await owner("KICK", { user_id: eve.user_id, ban: true });
  const operator = await recording.enter(server, name, "bob");
  await operator("QUEUE_MOVE", { ...(await operator("QUEUE_ADD", film("Third"))), index: 0 });
  await owner("SEEK", { progress_ms: 61_000, play: true });
  if (name !== "paused") return;
  await operator("AD_REPORT", { active: true });
  await until(async () => (await storedIn(server, recording.rooms[name].room_id)).state.playback.paused_for_ad);
}

/** Stops after one trick and one card of the next, with Bob to play. */
async function playCards(server, recording) {
  const ann = await recording.create(server, "cards", "cards", "ann");
  const players = { ann, bob: await recording.enter(server, "cards", "bob") };
  for (const player of Object.values(players)) await player("SIT");
  await ann("DEAL");
  for (const name of ["ann", "bob", "ann"]) {
    const { hands } = (await storedIn(server, recording.rooms.cards.room_id)).state;
    await players[name]("PLAY", { card: hands.by_user_id[recording.users[name].user_id].cards.at(-1) });
  }
}

async function record(t, store, location, dump) {
  const settings = { ...STORE_SETTINGS, "auth.guest_token_days": CENTURY_DAYS, "cluster.node_id": "released" };
  const server = await Server.start(t, { program: `houseroom-${release}`, settings: { ...settings, ...location } });
  server.adminToken = server.command("token", "--admin");
  const recording = new Recording(t);
  for (const name of ["ann", "bob", "eve"]) recording.users[name] = await server.guest(name);
  await furnishHouse(server, recording);
  await visitByColyseus(server, recording);
  await watch(server, recording, "playing");
  await watch(server, recording, "paused");
  await recording.finish(server, "house", "account", "playing", "paused");
  await server.stop();

  const dataDir = join(server.dir, "houseroom-data");
  const cards = await Server.start(t, {
    example: `cards-${release}`,
    settings: { ...settings, "server.data_dir": dataDir, ...location },
  });
  cards.adminToken = server.adminToken;
  await playCards(cards, recording);
  await recording.finish(cards, "cards");
  await cards.stop();

  const { users, rooms, requests, grants } = recording;
  write(`${store}.sql`, dump(dataDir));
  writeJson(`${store}.json`, { written_at_ms: Date.now(), admin_token: server.adminToken, users, rooms, requests, grants });
}

test("the stores, the metrics and the catalog are recorded", async (t) => {
  forbidWarnings(t);
  await record(t, "sqlite", {}, (dataDir) => output("sqlite3", join(dataDir, "houseroom.db"), ".dump"));

  const url = freshDatabase();
  const dump = () => output(join(root, "scripts/postgres"), "tool", "pg_dump", "--no-owner", "--no-privileges", url);
  // Older versions of psql do not know these two commands.
  await record(t, "postgres", { "database.url": url }, () => dump().replace(/^\\(un)?restrict .*\n/gm, ""));

  const server = await Server.start(t, { program: `houseroom-${release}` });
  const catalog = await (await fetch(`${server.url}/v1/catalog`)).json();
  writeJson("release.json", { metrics: await metricNames(server), catalog });
});
