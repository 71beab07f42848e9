// The watch page with media turned on, in Chromium.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { assertAccessible, assertNoMarkup, enterAs, inviteLink, MARKUP, PHONE, press, untilCount, untilText } from "./support/browser.js";
import { episode, startCatalogue } from "./support/provider.js";
import { clip, clips } from "./support/clips.js";
import { MEDIA } from "./support/party.js";
import { root, Server, until } from "./support/server.js";
import { nginxHttp, sendClip, startNginx, startUpstream } from "./support/upstream.js";
import { add, openRoom, untilPlaying } from "./support/watch-page.js";

test("HLS and DASH play to their end, directly where the host allows it and otherwise through the proxy", async (t) => {
  const { host } = await openRoom(t, MEDIA);
  const directives = `root ${clips()}; location /open/ { alias ${clips()}/; add_header Access-Control-Allow-Origin *; }`;
  const nginx = await startNginx(t, (port) => nginxHttp(port, directives));
  const names = ["ts/master.m3u8", "locked/index.m3u8", ...["numbers", "times", "list", "single"].map((it) => `${it}/index.mpd`)];
  for (const name of ["open/fmp4/index.m3u8", "open/numbers/index.mpd", ...names]) {
    await add(host, `${nginx.url}/${name}`, name);
    await untilText(host, "#playing", name);
    // Without CORS, the libraries retry for seconds before they give a direct mode up. One of each kind waits for that.
    if (!/open|master|numbers/.test(name)) await host.getByLabel("Source").selectOption("proxy_direct");
    await untilPlaying(host, name);
    assert.equal(await host.getByLabel("Source").inputValue(), name.startsWith("open") ? "direct" : "proxy_direct", name);
    await untilText(host, "#time", "/ 0:12");
    await host.getByLabel("Position").fill("10500");
    await until(() => host.locator("video").evaluate((it) => it.currentTime > 11 && !it.seeking), `the end of ${name}`);
    await untilText(host, "#notice", "Add the address");
  }
});

test("a file that a browser may not fetch falls back to the proxy, and one that nobody can is skipped", async (t) => {
  const { host } = await openRoom(t, MEDIA);
  const upstream = await startUpstream(t, (request, response, url) =>
    request.headers["user-agent"] === "houseroom" ? sendClip(request, response, url.pathname) : response.writeHead(403).end());
  await add(host, `${upstream.url}/gone.mp4`);
  await untilText(host, "#notice", "was skipped");
  await add(host, `${upstream.url}/film.mp4`);
  await untilPlaying(host);
  assert.match(await host.locator("video").getAttribute("src"), /\/v1\/media\//);
});

test("a season is browsed and queued, and plays for a guest with subtitles and comments", async (t) => {
  const extras = { subtitles: "/en.vtt", comments: "/comments.json", poster: "/poster.jpg" };
  const episodes = Array.from({ length: 120 }, (_, at) => episode(at + 1, at === 0 ? { ...extras, title: MARKUP } : {}));
  const catalogue = await startCatalogue(t, episodes);
  const { server } = catalogue.host;
  const host = await enterAs(t, `${server.url}/web/demo/watch.html`, "Ada");
  const guest = await enterAs(t, await inviteLink(host), "Bo", PHONE);
  await press(host, "Browse catalogue");
  await press(host, "Open: The Show");
  await press(host, "Show more");
  await untilCount(host, "#library li", 121);
  await assertAccessible(host, "library");
  await press(host, "Add all");
  await untilText(host, "#library", "Added");
  await press(host, "Close");
  await untilCount(host, "#queue li", 50);

  await untilPlaying(guest);
  const cue = () => guest.locator("video").evaluate((it) => it.textTracks[0]?.activeCues?.[0]?.text);
  assert.equal(await until(cue), "Hello from the subtitles");
  await untilText(guest, "#danmaku span", "<img src=x>");
  await assertAccessible(guest, "subtitles and comments");
  await Promise.all([host, guest].map(assertNoMarkup));
  await guest.getByLabel("Subtitles").selectOption("off");
  await guest.getByLabel("Comments").uncheck();
  await untilCount(guest, "track, #danmaku span", 0);

  catalogue.status = 503;
  await press(host, "Next");
  await Promise.all([host, guest].map((page) => untilText(page, "#notice", "Trying again")));
  catalogue.status = 200;
  await untilPlaying(guest);
  await untilText(guest, "#playing", /^Episode 2$/);
});

test("the player libraries that are served are those of the packages", async (t) => {
  const server = await Server.start(t);
  const files = { "hls.js": "hls.js/dist/hls.min.js", "dash.js": "dashjs/dist/modern/umd/dash.mediaplayer.min.js", "mpegts.js": "mpegts.js/dist/mpegts.js" };
  for (const [name, file] of Object.entries(files)) {
    const served = Buffer.from(await (await fetch(`${server.url}/web/players/${name}`)).arrayBuffer());
    assert.ok(served.equals(readFileSync(`${root}/node_modules/${file}`)), `run scripts/copy-players for ${name}`);
  }
});

test("a video that is dropped on the page is uploaded, and plays for the room", async (t) => {
  const { host } = await openRoom(t, { "files.enabled": true, "files.part_bytes": "64KiB" });
  const guest = await enterAs(t, await inviteLink(host), "Bo");
  const drop = (name, type, bytes) =>
    host.evaluate(([name, type, base64]) => {
      const dataTransfer = new globalThis.DataTransfer();
      dataTransfer.items.add(new File([Uint8Array.from(atob(base64), (it) => it.charCodeAt(0))], name, { type }));
      document.body.dispatchEvent(new globalThis.DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
    }, [name, type, bytes.toString("base64")]);
  await drop("notes.txt", "text/plain", Buffer.from("hello"));
  await untilText(host, "#add-problem", "not a video");

  const { promise: released, resolve: release } = Promise.withResolvers();
  await host.route("**/parts/4*", (route) => released.then(() => route.continue()));
  await drop(`${MARKUP}.mp4`, "video/mp4", clip("film.mp4"));
  await until(() => host.getByRole("progressbar").evaluate((it) => it.value > 0.2 && it.value < 1), "progress");
  await assertAccessible(host, "uploading");
  release();
  await untilText(guest, "#playing", MARKUP);
  await Promise.all([host, guest].map((page) => untilPlaying(page)));
  await untilText(guest, "#time", "/ 0:12");
  await Promise.all([host, guest].map(assertNoMarkup));
});
