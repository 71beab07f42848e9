// Follows docs/backups.md and docs/deploy.md, with real HAProxy, PostgreSQL and servers.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import http from "node:http";
import https from "node:https";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { text } from "node:stream/consumers";
import { test } from "node:test";
import { Client } from "@colyseus/sdk";
import { Client as Client17 } from "colyseus-sdk-0.17";
import { WebSocket } from "ws";
import { Client as NativeClient } from "../../web/client/index.js";
import { feeds, ffmpegSends, liveUrls, openLive, scriptedPublisher, watchFlv } from "./support/live.js";
import { Viewer } from "./support/party.js";
import { Server, binaryOf, freePort, freshDatabase, root, sql, until } from "./support/server.js";

const binary = binaryOf();
const CHAIR = { item_id: "chair_oak", grid_x: 8, grid_y: 8, rotation: 0 };
const run = (command, ...args) => execFileSync(command, args, { encoding: "utf8", stdio: "pipe" });
const postgresTool = (...args) => run(join(root, "scripts/postgres"), "tool", ...args);

function scratchDir(t) {
  const dir = mkdtempSync(join(tmpdir(), "houseroom-deploy-"));
  t.after(() => rmSync(dir, { recursive: true, force: true }));
  return dir;
}

/** `target` is a server or a proxy: its `url`, and the `ca` to trust. */
async function request({ url, ca }, method, path, { headers, body } = {}) {
  const sent = (ca ? https : http).request(url + path, { method, headers, ca, agent: false });
  const [response] = await once(sent.end(body && JSON.stringify(body)), "response");
  return { status: response.statusCode, body: await text(response) };
}

async function post(target, path, body, token) {
  const headers = token ? { authorization: `Bearer ${token}` } : {};
  const answer = await request(target, "POST", path, { headers, body });
  assert.equal(answer.status, 200, answer.body);
  return JSON.parse(answer.body);
}

async function newOwner(target) {
  const guest = await post(target, "/v1/auth/guest", { display_name: "Ada" });
  return { ...guest, ...(await post(target, "/v1/rooms", { kind: "house" }, guest.token)) };
}

async function enter(t, { url, ca }, { token, room_id }) {
  const socket = new WebSocket(`${url.replace("http", "ws")}/v1/rooms/${room_id}/ws`, { ca });
  t.after(() => socket.terminate());
  const received = [];
  socket.on("message", (data) => received.push(JSON.parse(data)));
  await once(socket, "open");
  // Servers are killed under open sockets.
  socket.on("error", (error) => received.push({ t: "error", message: error.message }));
  const find = (wanted) => until(() => received.find(wanted), String(wanted), 10_000);
  const ask = async (message, expected) => {
    socket.send(JSON.stringify(message));
    const answer = await find((it) => [expected, "reject", "error"].includes(it.t) && it.req_id === message.req_id);
    assert.equal(answer.t, expected, answer.message);
    return answer;
  };
  const act = (action, args, req_id = crypto.randomUUID()) => ask({ t: "action", req_id, action, args }, "ack");
  return { ...(await ask({ t: "join", v: 1, token }, "welcome")), act, find };
}

/** Each server allows one origin of its own, so a preflight shows which of them it reached. */
const originOf = (index) => `https://server-${index}.example`;

async function reaches(proxy, index, path) {
  return (await request(proxy, "OPTIONS", path, { headers: { origin: originOf(index) } })).status === 204;
}

async function startCluster(t, { settings, env, ca } = {}) {
  const database = freshDatabase();
  const servers = [];
  const variables = { PATH: process.env.PATH, ...env };
  for (const index of [0, 1, 2]) {
    const own = { "cluster.node_id": `node-${index}`, "server.allowed_origins": `["${originOf(index)}"]` };
    if (env?.RTMP_BIND) own["media.rtmp_listen"] = variables[`RTMP_${index + 1}`] = `127.0.0.1:${await freePort()}`;
    const server = await Server.start(t, { settings: { "database.url": database, ...own, ...settings } });
    variables[`SERVER_${index + 1}`] = new URL(server.url).host;
    variables[`READY_PORT_${index + 1}`] = new URL(server.adminUrl).port;
    servers.push(server);
  }
  variables.BIND = `127.0.0.1:${await freePort()}`;
  const haproxy = spawn("haproxy", ["-db", "-f", join(root, "deploy/haproxy.cfg")], { env: variables });
  t.after(() => haproxy.kill("SIGKILL"));
  const proxy = { url: `${ca ? "https" : "http"}://${variables.BIND}`, ca, log: "" };
  for (const output of [haproxy.stdout, haproxy.stderr]) output.on("data", (chunk) => (proxy.log += chunk));
  await once(haproxy, "spawn");
  await until(async () => {
    assert.equal(haproxy.exitCode, null, proxy.log);
    return (await request(proxy, "GET", "/v1/catalog").catch(() => ({}))).status === 200;
  }, "HAProxy to start");
  return { database, servers, proxy };
}

test("HAProxy spreads publishers over the servers, and carries their streams to viewers", async (t) => {
  const RTMP_BIND = `127.0.0.1:${await freePort()}`;
  const settings = { "media.enabled": true, "media.rtmp_url": `rtmp://${RTMP_BIND}` };
  const { servers, proxy } = await startCluster(t, { settings, env: { RTMP_BIND } });
  const host = await Viewer.join(t, servers[0]);
  ffmpegSends(t, (await openLive(host)).publish_url);
  await (await watchFlv(t, (await liveUrls(host, proxy)).flv)).more(5);
  await scriptedPublisher(t, (await openLive(host)).publish_url);
  assert.deepEqual((await Promise.all(servers.map((server) => feeds(server, "publisher")))).sort(), [0, 1, 1]);
});

test("HAProxy, with only the variables that it needs", async (t) => {
  const settings = { "server.trusted_proxies": '["127.0.0.1/32"]', "limits.sign_ins_per_address_per_minute": 1 };
  const { database, servers, proxy } = await startCluster(t, { settings });
  const serverFor = async (path) => {
    const reached = await Promise.all(servers.map((_, index) => reaches(proxy, index, path)));
    assert.equal(reached.filter(Boolean).length, 1, `${path} does not stay on one server`);
    return reached.indexOf(true);
  };

  await t.test("sends every path of a room to one server, and gives each server a share", async () => {
    const shares = [0, 0, 0];
    for (let count = 0; count < 60; count++) {
      const id = `0a1b2c3d-0000-4000-8000-${String(count).padStart(12, "0")}`;
      const home = await serverFor(`/v1/rooms/${id}/ws`);
      shares[home]++;
      const colyseus = [
        `/matchmake/joinById/${id}`,
        `/matchmake/reconnect/${id}`,
        `/process/${id}?sessionId=${crypto.randomUUID()}`,
        `/${crypto.randomUUID()}/${id}?sessionId=a&reconnectionToken=b/c`,
      ];
      for (const path of [...colyseus, ...colyseus.map((it) => `/0.17${it}`), `/v1/rooms/${id.toUpperCase()}/ws`]) {
        assert.ok(await reaches(proxy, home, path), path);
      }
    }
    assert.ok(Math.min(...shares) >= 12, `shares of ${shares}`);
  });

  await t.test("spreads requests that name no room", async () => {
    for (const path of ["/v1/auth/guest", "/v1/rooms", "/matchmake/joinOrCreate/house", "/"]) {
      let share = 0;
      for (let count = 0; count < 90; count++) share += await reaches(proxy, 0, path);
      assert.ok(share >= 15 && share <= 45, `one server got ${share} of 90 for ${path}`);
    }
  });

  await t.test("does not pass on the address that a client claims", async () => {
    const headers = { "x-forwarded-for": "192.0.2.1" };
    const signIn = async (target) => (await request(target, "POST", "/v1/auth/guest", { headers })).status;
    assert.deepEqual([await signIn(servers[0]), await signIn(servers[0])], [200, 429]);
    // The true address is loopback, which has no limit.
    for (let count = 0; count < 4; count++) assert.equal(await signIn(proxy), 200);
  });

  await t.test("does not pass on the header by which servers know each other", async () => {
    const headers = { "x-houseroom-forwarded": sql(database, "SELECT value FROM secrets WHERE name = 'cluster_secret'") };
    const body = { grant_id: "order-1", user_id: "ada", coins: 1 };
    assert.equal((await request(proxy, "POST", "/admin/v1/grants", { headers, body })).status, 404);
    assert.equal((await request(servers[0], "POST", "/admin/v1/grants", { headers, body })).status, 200);
  });
});

async function assertNothingForwarded(servers) {
  for (const server of servers) {
    assert.match(await server.metrics(), /^houseroom_forwarded_total 0$/m);
  }
}

test("a file goes up and down through HAProxy, whichever servers take its requests", async (t) => {
  const { proxy } = await startCluster(t, { settings: { "files.enabled": true } });
  const { files } = new NativeClient({ url: proxy.url, token: (await post(proxy, "/v1/auth/guest", {})).token });
  const film = Buffer.alloc(9 * 2 ** 20, "houseroom");
  const { file_id } = await files.upload(new Blob([film]), { retryMs: 0 });
  assert.ok(film.equals(await (await files.download(file_id)).bytes()));
});

test("both Colyseus SDKs reach a room's own server through HAProxy", async (t) => {
  const { servers, proxy } = await startCluster(t);
  for (let count = 0; count < 5; count++) {
    const owner = await newOwner(proxy);
    await enter(t, proxy, owner);
    for (const client of [new Client(proxy.url), new Client17(`${proxy.url}/0.17`)]) {
      client.auth.token = owner.token;
      const room = await client.joinById(owner.room_id);
      room.reconnection.enabled = false;
      await until(() => room.state?.wallet?.coins === 500, "the state");
      await room.leave();
    }
  }
  await assertNothingForwarded(servers);
});

const tlsLayouts = {
  "one file, as in Compose": (pem, certificate, key) => writeFileSync(pem, certificate + key),
  "two files, as in Kubernetes": (pem, certificate, key) => {
    writeFileSync(pem, certificate);
    writeFileSync(`${pem}.key`, key);
  },
};

for (const [layout, write] of Object.entries(tlsLayouts)) {
  test(`a house is played over TLS, and outlives its server, with ${layout}`, async (t) => {
    const dir = scratchDir(t);
    const [pem, keyFile] = [join(dir, "site.pem"), join(dir, "new.key")];
    const options = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
    const ca = run("openssl", ...options.split(" "), "-keyout", keyFile);
    write(pem, ca, readFileSync(keyFile, "utf8"));
    const { servers, proxy } = await startCluster(t, { env: { TLS: `ssl crt ${pem}` }, ca });
    await assert.rejects(request({ url: proxy.url.replace("https", "http") }, "GET", "/v1/catalog"));

    const owner = await newOwner(proxy);
    const player = await enter(t, proxy, owner);
    const visitor = await enter(t, proxy, { ...(await newOwner(proxy)), room_id: owner.room_id });
    await player.act("PURCHASE", { item_id: "chair_oak", quantity: 1 });
    const { result, durable } = await player.act("PLACE_ITEM", CHAIR);
    assert.equal(durable, true);
    await visitor.find((it) => it.changes?.placed_items?.by_item_instance_id[result.item_instance_id]);
    await assertNothingForwarded(servers);

    const listings = await Promise.all(servers.map((server) => server.admin(`rooms?search=${owner.room_id}`)));
    const holder = listings.findIndex(({ total }) => total === 1);
    await servers[holder].stop();
    assert.equal((await player.find((it) => it.t === "error")).retry, true);
    const { state, epoch } = await enter(t, proxy, owner);
    assert.ok(epoch > player.epoch);
    assert.deepEqual(Object.keys(state.placed_items.by_item_instance_id), [result.item_instance_id]);
    await until(() => proxy.log.includes(`houseroom-${holder + 1} is DOWN`), "HAProxy to notice");
  });
}

/** The stored parts of a house. A crop's growth follows the clock, so it is left out. */
function storedParts({ wallet, inventory, placed_items, policy, tile_entities }) {
  const tiles = Object.values(tile_entities.by_tile_id).map(({ tile_id, entity_type, state }) => [
    tile_id,
    [entity_type, state?.planted_item_id, state?.ready_at_ms],
  ]);
  return { wallet, inventory, placed_items, policy, tiles: Object.fromEntries(tiles) };
}

/** Furnishes a house, and waits until all of it is committed. */
async function furnish(t, server) {
  const owner = await newOwner(server);
  const player = await enter(t, server, owner);
  const grant = { grant_id: "order-1", user_id: owner.user_id, gems: 7, items: { seed_mint: 2 } };
  assert.deepEqual(await server.admin("grants", grant), { applied: true });
  const { tile_id } = Object.values(player.state.tile_entities.by_tile_id).find((it) => it.entity_type === "empty");
  await player.act("PLANT_SEED", { tile_id, item_id: "seed_mint" });
  await player.act("SET_POLICY", { guest_profile: "interactive" });
  await player.act("PURCHASE", { item_id: "chair_oak", quantity: 3 });
  const placed = await player.act("PLACE_ITEM", CHAIR, "place");
  assert.equal(placed.durable, true);
  const house = storedParts((await server.admin(`rooms/${owner.room_id}`)).state);
  assert.deepEqual(house.wallet, { coins: 440, gems: 17 });
  const journal = await server.admin(`rooms/${owner.room_id}/journal`);
  assert.ok(journal.lines.some(({ reason }) => reason === "GRANT order-1"));
  return { owner, grant, placed, house, journal };
}

/** No key is configured, so the guest's token works only if the stored one came along. */
async function assertWhole(t, server, { owner, grant, placed, house, journal }) {
  assert.equal(await server.createRoom(owner.token, "house"), owner.room_id);
  const player = await enter(t, server, owner);
  assert.deepEqual(storedParts(player.state), house);
  assert.deepEqual((await player.act("PLACE_ITEM", CHAIR, "place")).result, placed.result);
  assert.deepEqual(await server.admin("grants", grant), { applied: false });
  await assert.rejects(server.admin("grants", { ...grant, gems: 8 }), /: 409 /);
  assert.deepEqual(await server.admin(`rooms/${owner.room_id}/journal`), journal);
  assert.equal((await player.act("PURCHASE", { item_id: "chair_oak", quantity: 1 })).durable, true);
  return player;
}

/** Backs `server` up while it runs, and checks the server that `restore` starts. */
async function backUpAndRestore(t, server, { backUp, restore }) {
  const before = await furnish(t, server);
  backUp();
  const late = { grant_id: "order-2", user_id: before.owner.user_id, coins: 5 };
  assert.deepEqual(await server.admin("grants", late), { applied: true });
  await server.restart();
  const { epoch } = await enter(t, server, before.owner);

  const restored = await restore();
  assert.ok((await assertWhole(t, restored, before)).epoch > epoch, "an epoch is used again");
  assert.deepEqual(await restored.admin("grants", late), { applied: true });
  return restored;
}

test("pg_dump and pg_restore bring a house back whole", async (t) => {
  const [source, target, dump] = [freshDatabase(), freshDatabase(), join(scratchDir(t), "houseroom.dump")];
  const start = (url, node) => Server.start(t, { settings: { "database.url": url, "cluster.node_id": node } });
  const restored = await backUpAndRestore(t, await start(source, "old"), {
    backUp: () => postgresTool("pg_dump", "--format=custom", `--file=${dump}`, source),
    restore() {
      postgresTool("pg_restore", "--single-transaction", "--no-owner", `--dbname=${target}`, dump);
      postgresTool("psql", "-v", "ON_ERROR_STOP=1", "-f", join(root, "deploy/after-restore.sql"), target);
      return start(target, "new");
    },
  });
  assert.deepEqual((await restored.admin("nodes")).nodes.map(({ node_id }) => node_id), ["new"]);
});

test("VACUUM INTO brings a house in the embedded store back whole", async (t) => {
  const server = await Server.start(t);
  const dir = scratchDir(t);
  const copy = join(dir, "houseroom.db");
  const sqlite = (file, statement) => {
    const database = new DatabaseSync(file);
    database.exec(statement);
    database.close();
  };
  await backUpAndRestore(t, server, {
    backUp: () => sqlite(join(server.dir, "houseroom-data/houseroom.db"), `VACUUM INTO '${copy}'`),
    restore() {
      sqlite(copy, "UPDATE rooms SET epoch = epoch + 1000000");
      return Server.start(t, { settings: { "server.data_dir": dir } });
    },
  });
});

test("`migrate --from-embedded` moves a house to PostgreSQL whole, and only once", async (t) => {
  const embedded = await Server.start(t);
  const before = await furnish(t, embedded);
  await embedded.stop();
  const database = freshDatabase();
  const dataDir = join(embedded.dir, "houseroom-data");
  const args = ["migrate", "--from-embedded", "--data-dir", dataDir, "--database-url", database];
  const migrate = () => execFileSync(binary, args, { env: {}, encoding: "utf8", stdio: "pipe" });
  assert.match(migrate(), new RegExp(`^journal: ${before.journal.lines.length} copied$`, "m"));
  assert.throws(migrate, /has rooms or running servers already/);
  await assertWhole(t, await Server.start(t, { settings: { "database.url": database } }), before);
});
