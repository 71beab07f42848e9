// Bilibili, against a stand-in.
import assert from "node:assert/strict";
import { test } from "node:test";
import { FILM, LARGE, LARGE_FILE, OLD, SERIES, startBilibili } from "./support/bilibili.js";
import { openPage } from "./support/browser.js";
import { clip } from "./support/clips.js";
import { startParty } from "./support/party.js";
import { root, until } from "./support/server.js";
import { assertChecks, assertPlays, assertRefused, browse, download, provider, titlesAt, VTT } from "./support/service.js";

async function start(t) {
  const bilibili = await startBilibili(t);
  return { bilibili, host: await startParty(t, provider(bilibili.settings)) };
}
const at = (path) => ({ provider: "home", path });

test("a video is found by its number or a link, and its pages are a folder", async (t) => {
  const { bilibili, host } = await start(t);
  const links = [`https://www.bilibili.com/video/${FILM}/?spm_id_from=1`, `m.bilibili.com/video/${FILM}`];
  for (const path of [` ${FILM} `, "av113000000000001", ...links]) {
    assert.deepEqual((await browse(host, path)).body.items, [{ path: `${FILM}?p=1`, title: "A <video>", folder: false, duration_ms: 12_000 }], path);
  }
  for (const path of [`${SERIES}?p=2`, "【A title】 https://b23.tv/abc123"]) assert.deepEqual(await titlesAt(host, path), ["P2 Part 2"]);
  assert.deepEqual(await titlesAt(host, ""), []);
  for (const path of [`${FILM}&aid=1`, "../x/web-interface/nav", `${SERIES}?p=x`, `${bilibili.cdn.url}/video/${FILM}`]) await assertRefused(host, path, 400, /BV or av number/);
  await assertRefused(host, "b23.tv/away", 400, /no video on Bilibili/);
  await assertRefused(host, `${SERIES}?p=4`, 404, /no page 4/);
  assert.deepEqual(bilibili.cdn.requests, []);

  await host.room.act("QUEUE_ADD", at(SERIES));
  await until(() => host.queue.length === 3);
  assert.deepEqual(host.queue.map(({ title }) => title), ["P1 Part 1", "P2 Part 2", "P3 Part 3"]);
  await assertChecks(host, `${SERIES}?p=3`);
  assert.equal(bilibili.requests.findLast(({ url }) => url.pathname.endsWith("playurl")).url.searchParams.get("cid"), "30000000003");
});

test("DASH and the file play from backup hosts in bounded ranges, and after their links expire", async (t) => {
  const { bilibili, host } = await start(t);
  const playback = await host.play(at(FILM));
  assert.deepEqual([playback.mode_order, playback.duration_ms, playback.expires_at_ms], [["proxy_dash", "proxy_file", "file"], 12_000, bilibili.cdn.deadline * 1000]);
  assert.equal(playback.modes.file.headers.Referer, "https://www.bilibili.com/");
  const manifest = String(await download(host, playback.modes.proxy_dash.url));
  assert.deepEqual(manifest.match(/codecs="\w+/g), ['codecs="avc1', 'codecs="mp4a']);
  assert.doesNotMatch(manifest, /127\.0\.0\.1|deadline/);
  bilibili.cdn.epoch += 1;
  await assertPlays(host, playback, ["proxy_dash", "proxy_file"]);
  assert.deepEqual([playback.subtitles[0].language, String(await download(host, playback.subtitles[0].url))], ["zh-CN", VTT]);
  assert.deepEqual(await download(host, playback.thumbnail_url), clip("poster.jpg"));
  assert.equal(bilibili.requests.filter(({ url }) => url.pathname.endsWith("/nav")).length, 1);
  await assertChecks(host, FILM);

  assert.deepEqual((await host.play(at(OLD))).mode_order, ["proxy_file", "file"]);
  assert.ok(LARGE_FILE.equals(await download(host, await host.proxyUrl(at(LARGE), "proxy_file"))));
});

// ffmpeg reads each track from its start, and so would not notice a wrong index.
test("dash.js seeks in the manifest, and has picture and sound", async (t) => {
  const { host } = await start(t);
  const url = await host.proxyUrl(at(FILM), "proxy_dash");
  const page = await openPage(t, `${host.server.url}/web/demo/watch.html`, { bypassCSP: true });
  await page.addScriptTag({ path: `${root}/node_modules/dashjs/dist/modern/umd/dash.all.min.js` });
  const video = await page.evaluateHandle(`{
    const video = Object.assign(document.body.appendChild(document.createElement("video")), { muted: true });
    dashjs.MediaPlayer().create().initialize(video, ${JSON.stringify(url)}, true, 8);
    video;
  }`);
  await until(() => video.evaluate((it) => it.currentTime > 8.2 && it.videoWidth === 160 && it.webkitAudioDecodedByteCount > 0));
});

test("danmaku are sorted, bounded and plain", async (t) => {
  const { bilibili, host } = await start(t);
  const { danmaku_url } = await host.play(at(FILM));
  const read = async (comments) => {
    bilibili.danmaku = `<?xml version="1.0"?><i><chatid>1</chatid>${comments.map(([fields, text]) => `<d p="${fields},0,0,ab,1">${text}</d>`).join("")}</i>`;
    return JSON.parse(await download(host, danmaku_url));
  };
  const dropped = [["1,7,25,0", "[0,0]"], ["NaN,1,25,0", "never"], ["-1,1,25,0", "early"], ["1,1,25,0", " "]];
  assert.deepEqual(await read([["9.5,5,25,255", "&lt;b&gt; &amp; 好\b"], ["0.25,1,25,16777215", "x".repeat(500)], ...dropped, ["3,4,25,16711680", "a & b"]]), [
    { at_ms: 250, text: "x".repeat(200), place: "scroll", colour: "#ffffff" },
    { at_ms: 3000, text: "a & b", place: "bottom", colour: "#ff0000" },
    { at_ms: 9500, text: "<b> & 好", place: "top", colour: "#0000ff" },
  ]);
  const many = await read(Array.from({ length: 20_000 }, (_, second) => [`${second},1,25,0`, "a"]));
  assert.deepEqual([many.length, many.at(-1).at_ms], [10_000, 19_998_000]);
  bilibili.danmaku = "<html>Prove that you are a person</html>";
  assert.match((await (await fetch(host.server.url + danmaku_url)).json()).message, /not the XML expected/);
});

test("a refusal or a challenge is reported with its cause, and nothing else is tried", async (t) => {
  const { bilibili, host } = await start(t);
  await assertRefused(host, "BV1gone00001", 404, /no such video/);
  for (const [path, cause] of Object.entries({ BV1private01: /private/, BV1hidden001: /hidden/, BV1review001: /in review/ })) await assertRefused(host, path, 403, cause);
  const refusals = [[{ code: -352 }, /is a person.*-352/], [{ code: 0, data: { v_voucher: "1" } }, /is a person/], [{ code: -10403 }, /another region/], [{ status: 412 }, /blocked.*412/]];
  for (const [refusal, cause] of refusals) {
    bilibili.refusal = refusal;
    bilibili.requests.length = 0;
    const { ok, stderr } = await host.server.attempt("media", "--provider", "home", FILM);
    assert.equal(ok, false);
    assert.match(stderr, cause);
    assert.deepEqual(bilibili.requests.map(({ url }) => url.pathname.split("/").at(-1)), ["view", "view", "nav", "playurl"]);
  }
});
