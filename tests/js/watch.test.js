// The watch page, with real videos in real browsers.
import assert from "node:assert/strict";
import { test } from "node:test";
import { assertNoMarkup, enterAs, inviteLink, MARKUP, press, untilCount, untilText } from "./support/browser.js";
import { Server, until } from "./support/server.js";
import { serveVideo } from "./support/video.js";

async function openRoom(t, settings) {
  const server = await Server.start(t, { settings });
  return { server, url: await serveVideo(t), host: await enterAs(t, `${server.url}/web/demo/watch.html`, "Ada") };
}

async function add(page, url, title) {
  await page.getByLabel("Video address").fill(url);
  await page.getByLabel("Title").fill(title);
  await press(page, "Add");
}

/** `startMs` is when the video would have begun, so two pages need not be read at the same instant. */
function readVideo(page) {
  return page.locator("video").evaluate(({ currentTime, paused, seeking }) => ({
    positionMs: currentTime * 1000,
    startMs: performance.timeOrigin + performance.now() - currentTime * 1000,
    isPlaying: !paused && !seeking,
  }));
}

/** Waits until both play past `fromMs` in step, and then demands that they stay so for two seconds of film. */
async function assertInStep(t, pages, fromMs) {
  const read = async () => {
    const [a, b] = await Promise.all(pages.map(readVideo));
    return {
      positionMs: Math.min(a.positionMs, b.positionMs),
      gapMs: Math.abs(a.startMs - b.startMs),
      isPlaying: a.isPlaying && b.isPlaying,
    };
  };
  const first = await until(async () => {
    const both = await read();
    return both.isPlaying && both.positionMs > fromMs && both.gapMs < 200 && both;
  }, "both videos to play in step");
  let worstMs = 0;
  await until(async () => {
    const both = await read();
    worstMs = Math.max(worstMs, both.gapMs);
    return both.positionMs > first.positionMs + 2000;
  }, "both videos to play on");
  t.diagnostic(`at most ${Math.round(worstMs)} ms apart`);
  assert.ok(worstMs <= 400, `${worstMs} ms apart`);
}

test("two videos stay within 400 ms through a late join, a seek, a crash and a local rewind", async (t) => {
  const { server, url, host } = await openRoom(t, { "watch.start_timeout_ms": 600_000 });
  await add(host, url, "Colours");
  await until(async () => (await readVideo(host)).positionMs > 1000);
  const guest = await enterAs(t, await inviteLink(host), "Bo");
  const pages = [host, guest];
  await assertInStep(t, pages, 1000);

  await host.getByLabel("Position").fill("60000");
  await assertInStep(t, pages, 60_000);

  await server.restart("SIGKILL");
  await guest.locator("video").evaluate((video) => (video.currentTime -= 20));
  await assertInStep(t, pages, 60_000);

  await press(host, "Pause");
  await until(async () => {
    const [a, b] = await Promise.all(pages.map(readVideo));
    return !a.isPlaying && !b.isPlaying && Math.abs(a.positionMs - b.positionMs) < 100;
  }, "both videos to pause on one frame");
});

test("the queue is edited by those who may, and markup in titles is only text", async (t) => {
  const { url, host } = await openRoom(t);
  const guest = await enterAs(t, await inviteLink(host), MARKUP);
  for (const title of [`${MARKUP} first`, "second", "third", MARKUP]) await add(host, url, title);
  await untilText(guest, "#title", `${MARKUP} first`);
  await untilText(guest, "#time", "/ 2:00");
  await untilText(guest, "#queue li:nth-child(3)", MARKUP);
  await untilText(host, "#people", MARKUP);
  await Promise.all([host, guest].map(assertNoMarkup));
  assert.equal(await guest.locator("#next").isDisabled(), true);

  await host.getByLabel("Move up").first().click();
  await untilText(guest, "#queue li:first-child", "third");
  await host.getByLabel("Everyone may").check();
  await guest.getByLabel("Remove").last().click();
  await untilCount(host, "#queue li", 2);
  await press(guest, "Next");
  await untilText(host, "#title", "third");
  await host.reload();
  await untilText(host, "#title", "third");
});

test("an address that is no video is explained", async (t) => {
  const { url, host } = await openRoom(t);
  await add(host, `${url}.missing`, "");
  await untilText(host, "#notice", "cannot be played");
  await untilText(host, "#title", "colours.webm.missing");
});
