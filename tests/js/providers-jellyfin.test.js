// Jellyfin and Emby, against stand-ins.
import assert from "node:assert/strict";
import { test } from "node:test";
import { clip } from "./support/clips.js";
import { API_KEY, JELLYFIN_LOGIN, startJellyfin, USER_ID } from "./support/jellyfin.js";
import { linksOf, MEDIA, startParty, Viewer } from "./support/party.js";
import { freshDatabase, Server, until } from "./support/server.js";
import { assertChecks, assertPlays, assertRefused, browse, download, provider, titlesAt, VTT } from "./support/service.js";

for (const version of ["10.11", "12", "emby"]) {
  test(`${version}: libraries are browsed, a season is queued in order, and every mode plays`, async (t) => {
    const service = await startJellyfin(t, version);
    const host = await startParty(t, provider({ ...service.settings, ...JELLYFIN_LOGIN }));
    const at = (name) => ({ provider: "home", path: service.idOf(name) });
    assert.deepEqual(await titlesAt(host, ""), ["Films", "Shows"]);
    assert.deepEqual(await titlesAt(host, at("Films").path), ["Matroska", "Plain", "Unplayable"]);
    assert.deepEqual(await titlesAt(host, at("The Show").path), ["Season 1", "Season 2", "Season 10"]);
    const { body } = await browse(host, at("Many").path, "home", "&offset=699");
    assert.deepEqual([body.total, body.items], [700, [{ path: at("Clip 700").path, title: "Clip 700", folder: false, duration_ms: 12_000 }]]);
    await host.room.act("QUEUE_ADD", at("Season 1"));
    await until(() => host.queue.length === 3);
    assert.deepEqual(host.queue.map(({ title }) => title), ["S01E01 Pilot", "S01E02 Next", "S01E10 Also"]);

    const direct = version === "emby" ? [] : ["file"];
    assert.deepEqual((await host.play(at("Plain"))).mode_order, ["proxy_file", "proxy_hls", ...direct]);
    const playback = await host.play(at("Matroska"));
    assert.deepEqual([playback.mode_order, playback.duration_ms], [["proxy_hls", "proxy_file", ...direct], 12_000]);
    await assertPlays(host, playback);
    assert.deepEqual([service.transcodeQuery.videobitrate, service.transcodeQuery.enableautostreamcopy], ["20000000", version === "emby" ? "false" : undefined]);
    assert.deepEqual(playback.subtitles.map(({ label, language }) => [label, language]), [["Chinese", "chi"]]);
    assert.equal(String(await download(host, playback.subtitles[0].url)), VTT);
    assert.deepEqual(await download(host, playback.thumbnail_url), clip("poster.jpg"));
    const variant = await download(host, (await linksOf(host.server.url + playback.modes.proxy_hls.url))[0]);
    assert.doesNotMatch(JSON.stringify([playback, host.room.state]) + variant + host.server.log + service.requests.map(({ url }) => url), /sesame/);
    assert.equal(service.logins, 1);
    await assertChecks(host, at("Plain").path);
  });
}

test("two servers keep their own logins and share one transcode, which outlasts a revoked token", async (t) => {
  const service = await startJellyfin(t, "12");
  const settings = { ...MEDIA, ...provider({ ...service.settings, ...JELLYFIN_LOGIN }), "database.url": freshDatabase() };
  const start = (name) => Server.start(t, { settings: { ...settings, "cluster.node_id": name } });
  const [first, second] = [await start("first"), await start("second")];
  const [host, film] = [await Viewer.join(t, first), { provider: "home", path: service.idOf("Matroska") }];
  const segmentsOf = async () => linksOf((await linksOf(await host.proxyUrl(film, "proxy_hls")))[0]);
  const segments = await segmentsOf();
  const watch = async (number) => {
    for (const { url } of [second, first]) assert.deepEqual(await download(host, segments[number].replace(first.url, url)), clip(`ts/index${number}.ts`));
  };
  for (const number of [0, 1]) await watch(number);
  assert.equal(service.logins, 2);
  service.tokens.clear();
  for (const number of [2, 3]) await watch(number);
  assert.deepEqual([service.logins, service.transcodes.size], [4, 1]);
  await download(host, (await segmentsOf())[0]);
  assert.equal(service.transcodes.size, 2, "another entry has a transcode of its own");
});

test("an API key needs no login, a path names only an item, and failures say why", async (t) => {
  const service = await startJellyfin(t, "12");
  const host = await startParty(t, {
    ...provider({ ...service.settings, token: API_KEY, user_id: USER_ID, max_kbps: 400, direct_links: false }),
    ...provider({ ...service.settings, ...JELLYFIN_LOGIN, password: "wrong" }, "wrong"),
    ...provider({ ...service.settings, ...JELLYFIN_LOGIN, type: "emby" }, "mistaken"),
  });
  const plain = service.idOf("Plain");
  for (const path of ["../System/Info", `${plain}/Download`, `${plain}?userId=1`, "Latest", "%2e%2e"]) await assertRefused(host, path, 400, /item's ID/);
  assert.deepEqual(service.requests, []);
  assert.deepEqual((await host.play({ provider: "home", path: plain })).mode_order, ["proxy_hls", "proxy_file"], "the file is over `max_kbps`");
  await assertRefused(host, "f".repeat(32), 404, /no such item/);
  for (const name of ["Poster", "Missing"]) await assertRefused(host, service.idOf(name), 400, /not a video/);
  assert.match((await host.server.attempt("media", "--provider", "home", service.idOf("Unplayable"))).stderr, /will not play that: NoCompatibleStream/);
  for (let turn = 0; turn < 4; turn += 1) await assertRefused(host, "", 403, /`username` or `password`/, "wrong");
  assert.equal(service.logins, 1);
  assert.match((await browse(host, "", "mistaken")).body.message, /status 404; check the provider's `url` and `type`/);
  service.isStarting = true;
  assert.match((await browse(host, "")).body.message, /Jellyfin is starting/);
});
