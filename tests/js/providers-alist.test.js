// Alist and OpenList, against a stand-in.
import assert from "node:assert/strict";
import { test } from "node:test";
import { ALIST_LOGIN, startAlist } from "./support/alist.js";
import { clip } from "./support/clips.js";
import { linksOf, startParty } from "./support/party.js";
import { until } from "./support/server.js";
import { assertChecks, assertPlays, assertRefused, browse, download, provider, titlesAt, VTT } from "./support/service.js";
import { startUpstream } from "./support/upstream.js";

async function start(t, keys, options) {
  const alist = await startAlist(t, options);
  return { alist, host: await startParty(t, provider({ type: "alist", url: alist.url, root: "media/", ...ALIST_LOGIN, ...keys })) };
}
const at = (path) => ({ provider: "home", path });

test("folders show what can be played, in natural order, and only within the root", async (t) => {
  const { alist, host } = await start(t);
  assert.deepEqual(await titlesAt(host, ""), ["cloud", "local", "locked"]);
  assert.deepEqual(await titlesAt(host, "local//show/"), ["extras", "ep1.mp4", "Ep2.mp4", "ep10.mp4"]);
  const { body } = await browse(host, "/local/many", "home", "&offset=1099");
  assert.deepEqual([body.total, body.items], [1100, [{ path: "/local/many/1100.mp4", title: "1100.mp4", folder: false }]]);
  for (const path of ["../private", "/local/../../private/film.mp4", "..\\private", "local/./show", "a\0b"]) await assertRefused(host, path, 400, /cannot have/);
  for (const path of ["/local/show/notes.txt", "/local/show/list.m3u8"]) await assertRefused(host, path, 400, /not a video/);
  await assertRefused(host, "/%2e%2e/private", 404, /nothing at that path/);
  await assertRefused(host, "/locked", 403, /folder_password/);
  assert.match((await browse(host, "/broken")).body.message, /^Alist failed with code 500; its log says why$/);
  assert.deepEqual(alist.paths.filter((path) => !path.startsWith("/media")), []);

  await host.room.act("QUEUE_ADD", at("/local/show"));
  await until(() => host.queue.length === 3);
  assert.deepEqual(host.queue.map(({ title }) => title), ["ep1.mp4", "Ep2.mp4", "ep10.mp4"]);
});

test("local files play though Alist names an address that does not work, with subtitles in any encoding", async (t) => {
  const site = await startUpstream(t, (_, response) => response.writeHead(502).end());
  const { host } = await start(t, { type: "openlist", folder_password: "folder-sesame" }, { site: site.url });
  const playback = await host.play(at("/local/show/ep1.mp4"));
  assert.deepEqual(playback.mode_order, ["proxy_file"]);
  await assertPlays(host, playback);
  assert.deepEqual(playback.subtitles.map(({ label, language }) => [label, language]), [["Subtitles", undefined], ["zh-CN", "zh-CN"]]);
  for (const { url } of playback.subtitles) assert.equal(String(await download(host, url)), VTT);
  for (const path of ["/local/100% 电影 #1?.mp4", "/locked/film.mp4"]) await assertChecks(host, path);
  assert.deepEqual(site.requests, []);
});

test("a drive's long links and transcoded segments expire behind proxy URLs that go on working", async (t) => {
  const { alist, host } = await start(t);
  const playback = await host.play(at("/cloud/film.mp4"));
  assert.deepEqual([playback.mode_order, playback.duration_ms], [["proxy_file", "proxy_hls_sd", "file", "hls_sd"], 12_000]);
  // The segments are named .jpg, which only the proxy puts right for ffmpeg.
  await assertPlays(host, playback, ["proxy_file", "proxy_hls_sd", "file"]);
  await assertChecks(host, "/cloud/film.mp4");
  const segments = await linksOf(host.server.url + playback.modes.proxy_hls_sd.url);
  alist.drive.epoch += 1;
  assert.equal((await fetch(playback.modes.file.url)).status, 403);
  assert.deepEqual(await download(host, segments[3]), clip("pictures/3.jpg"));
  alist.drive.epoch += 1;
  assert.deepEqual(await download(host, playback.modes.proxy_file.url, { range: "bytes=5000-" }), clip("film.mp4").subarray(5000));
  assert.deepEqual(await download(host, playback.thumbnail_url), clip("poster.jpg"));
  assert.equal(String(await download(host, playback.subtitles[0].url)), VTT);
  assert.doesNotMatch(JSON.stringify([playback, host.room.state]) + host.server.log, /sesame|alist-token/);
});

test("a link's expiry is passed on, one with a credential is not, and a film plays without its transcodes", async (t) => {
  const { alist, host } = await start(t);
  const seconds = Math.floor(Date.now() / 1000) + 900;
  alist.drive.query = `&x-oss-expires=${seconds}`;
  assert.equal((await host.play(at("/cloud/film.mp4"))).expires_at_ms, seconds * 1000);
  alist.drive.query = "&access_token=drive-sesame";
  alist.failsPreviews = true;
  const playback = await host.play(at("/cloud/film.mp4"));
  assert.deepEqual(playback.mode_order, ["proxy_file"]);
  assert.deepEqual(await download(host, playback.modes.proxy_file.url), clip("film.mp4"));
  await until(() => host.server.log.includes("plays without one of its parts"));
});

test("requests share one login, also after Alist restarts, and a token that never works brings no more", async (t) => {
  const { alist, host } = await start(t);
  for (const logins of [1, 2]) {
    await Promise.all(Array.from({ length: 8 }, () => titlesAt(host, "")));
    assert.equal(alist.logins, logins);
    alist.tokens.clear();
  }
  alist.forgetsTokens = true;
  for (let turn = 0; turn < 4; turn += 1) assert.match((await browse(host, "")).body.message, /token that it has just given/);
  assert.equal(alist.logins, 3);
});

test("a refused login is explained and not repeated, and guests and tokens need none", async (t) => {
  const [alist, open] = [await startAlist(t), await startAlist(t, { allowsGuests: true })];
  const instances = {
    wrong: { ...ALIST_LOGIN, password: "wrong-sesame" },
    coded: ALIST_LOGIN,
    locked: ALIST_LOGIN,
    guest: {},
    stale: { token: "stale-sesame" },
    keyed: { token: "key-sesame", root: "/media/cloud", direct_links: false },
    open: { url: open.url },
  };
  const host = await startParty(t, Object.assign({}, ...Object.entries(instances).map(([name, keys]) => provider({ type: "alist", url: alist.url, ...keys }, name))));
  for (let turn = 0; turn < 8; turn += 1) await assertRefused(host, "", 403, /`username` or `password`/, "wrong");
  alist.wantsCode = true;
  await assertRefused(host, "", 403, /one-time code/, "coded");
  alist.failedLogins = 5;
  for (let turn = 0; turn < 2; turn += 1) await assertRefused(host, "", 403, /locked this server out/, "locked");
  await assertRefused(host, "", 403, /takes no guests/, "guest");
  await assertRefused(host, "", 403, /refuses the provider's `token`/, "stale");
  alist.tokens.add("key-sesame");
  assert.deepEqual((await host.play({ provider: "keyed", path: "film.mp4" })).mode_order, ["proxy_file", "proxy_hls_sd"]);
  assert.deepEqual(await titlesAt(host, "", "open"), ["media", "private"]);
  assert.equal(alist.logins, 3);
  assert.doesNotMatch(host.server.log, /sesame/);
});
