// Browsing and queueing, through the provider in examples/provider.rs.
import assert from "node:assert/strict";
import { test } from "node:test";
import { episode, startCatalogue } from "./support/provider.js";
import { CLIP_FRAMES, countFrames } from "./support/clips.js";
import { untilConnection } from "./support/client.js";
import { Viewer } from "./support/party.js";
import { Server, until } from "./support/server.js";

const numbers = (count) => Array.from({ length: count }, (_, at) => at + 1);
const titles = (host) => host.queue.map(({ title }) => title);
const SHOW = { provider: "catalogue", path: "show" };

test("a folder is browsed in pages, and a film from it plays", async (t) => {
  const { host } = await startCatalogue(t, numbers(5).map((it) => episode(it, { subtitles: "/en.vtt", poster: "/poster.jpg" })));
  assert.ok((await host.call("/v1/providers")).body.providers.some(({ name }) => name === "catalogue"));
  const { body } = await host.call("/v1/providers/catalogue/items?path=show&offset=0&limit=2");
  const first = { path: "show/1", title: "Episode 1", folder: false, duration_ms: 60_000 };
  assert.deepEqual(body, { title: "The Show", folder: true, total: 6, items: [{ path: "extras", title: "Extras", folder: true }, first] });
  assert.equal((await host.call("/v1/providers/catalogue/items?path=gone")).status, 404);
  assert.equal((await host.call("/v1/providers/direct/items?path=http://127.0.0.1:1")).status, 400);

  const playback = await host.play({ provider: "catalogue", path: "show/2" });
  assert.deepEqual(titles(host), ["Episode 2"]);
  assert.equal(await countFrames(host.server.url + playback.modes.proxy_film.url), CLIP_FRAMES);
  assert.match(await (await fetch(host.server.url + playback.subtitles[0].url)).text(), /^WEBVTT/);
  assert.equal((await fetch(host.server.url + playback.thumbnail_url)).status, 200);
  assert.equal((await host.playback()).version, playback.version);
  assert.doesNotMatch(JSON.stringify([playback, host.room.state]), /sesame|show\/2|127\.0\.0\.1/);

  const refusals = { gone: "ERR_SOURCE_NOT_FOUND", extras: "ERR_PRECONDITION_FAILED" };
  for (const [path, code] of Object.entries(refusals)) await assert.rejects(host.room.act("QUEUE_ADD", { ...SHOW, path }), { code });
  await assert.rejects(host.room.act("QUEUE_ADD", { ...SHOW, provider: "other" }), /no provider named `other`/);
});

test("a folder longer than the queue plays each film once, through kills and changes to it", async (t) => {
  const catalogue = await startCatalogue(t, numbers(9).map((it) => episode(it)), { "limits.queue_entries": 4 });
  const { host } = catalogue;
  await host.room.act("QUEUE_ADD", SHOW);
  await until(() => host.queue.length === 4);
  assert.deepEqual(titles(host), ["Episode 1", "Episode 2", "Episode 3", "The Show"]);
  // Those that are queued go, and one is added at the end.
  catalogue.episodes = numbers(10).slice(3).map((it) => episode(it));

  const played = [];
  while (host.queue.length > 0) {
    const { entry_id, title } = host.queue[0];
    played.push(title);
    if (played.length === 5) catalogue.episodes.unshift(episode(0));
    const presses = [1, 2].map(() => host.room.act("NEXT", { entry_id }, { untilSaved: true }));
    assert.deepEqual((await Promise.allSettled(presses)).map((it) => it.status), ["fulfilled", "rejected"]);
    if (played.length % 3 === 0) await host.server.restart("SIGKILL");
    await untilConnection(host.room, "connected");
    await until(() => host.queue[0]?.entry_id !== entry_id && !host.queue[0]?.folder);
  }
  assert.deepEqual(played, numbers(10).map((it) => `Episode ${it}`));
});

test("the clock goes through a folder by itself, ahead of what was queued after it", async (t) => {
  const { host } = await startCatalogue(t, numbers(53).map((it) => episode(it, { duration_ms: 20 })), { "watch.start_timeout_ms": 0, "room.flush_interval_ms": 0 });
  const played = [];
  host.room.subscribe((state) => state.playback.entry_id, () => host.queue[0]?.folder || played.push(host.queue[0]?.title));
  const adding = [SHOW, { ...SHOW, path: "show/1", title: "Encore" }].map((entry) => host.room.act("QUEUE_ADD", entry));
  assert.equal((await Promise.all(adding))[0].entries, 51);
  await until(() => played.includes("Encore"));
  assert.deepEqual(played.filter(Boolean), [...numbers(53).map((it) => `Episode ${it}`), "Encore"]);
});

test("the rest of a folder waits out a failure, and is skipped with the reason if it is gone", async (t) => {
  const catalogue = await startCatalogue(t, numbers(4).map((it) => episode(it)), { "limits.queue_entries": 2 });
  const { host } = catalogue;
  const skipped = [];
  host.room.onEvent("skipped", (event) => skipped.push(event.reason));
  await host.room.act("QUEUE_ADD", SHOW);
  catalogue.status = 503;
  await host.room.act("NEXT", {});
  await until(() => host.server.log.includes("status 503"));
  catalogue.status = 200;
  await until(() => titles(host)[0] === "Episode 2");

  catalogue.status = 404;
  await host.room.act("NEXT", {});
  await until(() => skipped.length > 0 && host.queue.length === 0);
  assert.deepEqual(skipped, ["the catalogue has no such film"]);
});

test("only the users in the settings may use a provider or the proxy, and anyone may watch", async (t) => {
  const settings = { "media.providers.catalogue.users": '["ada"]', "media.providers.direct.users": '["ada"]' };
  const { host: stranger, upstream } = await startCatalogue(t, [episode(1)], settings);
  const { server } = stranger;
  assert.ok((await stranger.call("/v1/providers")).body.providers.every(({ name }) => name !== "catalogue"));
  assert.equal((await stranger.call("/v1/providers/catalogue/items")).status, 403);
  await assert.rejects(stranger.room.act("QUEUE_ADD", SHOW), { code: "ERR_PERMISSION_DENIED" });
  assert.deepEqual(Object.keys((await stranger.play({ url: `${upstream.url}/film.mp4` })).modes), ["direct"]);
  assert.deepEqual(upstream.requests, []);

  const ada = await Viewer.join(t, server, { token: server.command("token", "--user", "ada") });
  await ada.play(SHOW);
  const guest = await Viewer.join(t, server, { roomId: ada.roomId });
  assert.equal((await fetch(server.url + (await guest.playback()).modes.proxy_film.url)).status, 200);
});

test("a provider that the settings name must exist", async (t) => {
  await assert.rejects(Server.start(t, { settings: { "media.providers.films.users": "*" } }), /`films` needs a `type`/);
});
