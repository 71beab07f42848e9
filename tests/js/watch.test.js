// The watch page, with real videos in real browsers.
import assert from "node:assert/strict";
import { test } from "node:test";
import { assertNoMarkup, enterAs, inviteLink, MARKUP, press, untilCount, untilText } from "./support/browser.js";
import { Server, until } from "./support/server.js";
import { add, openRoom } from "./support/watch-page.js";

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
  await untilText(guest, "#playing", `${MARKUP} first`);
  await untilText(guest, "#time", "/ 2:00");
  await untilText(guest, "#queue li:nth-child(3)", MARKUP);
  await untilText(host, "#people", MARKUP);
  await Promise.all([host, guest].map(assertNoMarkup));
  assert.equal(await guest.locator("#next").isDisabled(), true);

  await host.getByLabel("Move up: third").click();
  await untilText(guest, "#queue li:first-child", "third");
  await host.getByLabel("Who else may").selectOption("Everyone");
  await guest.getByLabel("Remove").last().click();
  await untilCount(host, "#queue li", 2);
  await press(guest, "Next");
  await untilText(host, "#playing", "third");
  await host.reload();
  await untilText(host, "#playing", "third");

  for (const title of ["fourth", "fifth"]) await add(host, url, title);
  await untilCount(host, "#queue li", 3);
  await host.getByLabel("Move down: second").click();
  await untilText(guest, "#queue", /fourth.*second.*fifth/);
  await host.getByLabel("Skip to: fifth").click();
  await untilText(guest, "#playing", "fifth");
  await untilText(guest, "#queue", /fourth.*second/);
});

test("the sample clip plays with sound, seeks by arrows, and fills the screen", async (t) => {
  const { host } = await openRoom(t);
  const read = (name) => host.locator("video").evaluate((video, name) => video[name], name);
  await press(host, "Try the sample clip");
  await untilText(host, "#time", "/ 0:30");
  await press(host, "Sound on");
  await host.getByLabel("Volume").fill("40");
  await until(async () => (await read("webkitAudioDecodedByteCount")) > 0);
  assert.deepEqual([await read("muted"), await read("volume")], [false, 0.4]);
  await press(host, "Mute");
  await until(async () => (await host.getByLabel("Volume").inputValue()) === "0");

  await press(host, "Pause");
  await untilText(host, "#play", "Play");
  await host.getByLabel("Position").fill("10000");
  for (const key of ["Right", "Right", "Right", "Left"]) await host.getByLabel("Position").press(`Arrow${key}`);
  await until(async () => Math.abs((await read("currentTime")) - 20) < 0.1, "the video to be at 0:20");

  await press(host, "Full screen");
  await host.locator(":fullscreen #controls").waitFor();
  await press(host, "Full screen");
  await untilCount(host, ":fullscreen", 0);
});

test("the sample clip is small, and served in ranges", async (t) => {
  const { url } = await Server.start(t);
  const get = (headers) => fetch(`${url}/web/demo/watch/sample.webm`, { headers });
  const whole = await (await get()).bytes();
  const size = whole.length;
  assert.ok(size < 150_000);
  for (const [headers, status, range, bytes] of [
    [{ range: "bytes=10-19" }, 206, `bytes 10-19/${size}`, whole.slice(10, 20)],
    [{ range: "bytes=-5" }, 206, `bytes ${size - 5}-${size - 1}/${size}`, whole.slice(-5)],
    [{ range: "bytes=9-999999" }, 206, `bytes 9-${size - 1}/${size}`, whole.slice(9)],
    [{ range: `bytes=${size}-` }, 416, `bytes */${size}`, whole.slice(0, 0)],
    [{ range: "bytes=0-1,5-6" }, 200, null, whole],
    [{ range: "lines=1" }, 200, null, whole],
    [{ range: "bytes=0-1", "if-range": '"old"' }, 200, null, whole],
  ]) {
    const reply = await get(headers);
    assert.deepEqual([reply.status, reply.headers.get("content-range"), await reply.bytes()], [status, range, bytes]);
  }
});

test("the host passes the baton, names operators, and bans and unbans", async (t) => {
  const { host } = await openRoom(t);
  const guest = await enterAs(t, await inviteLink(host), "Bo");
  const untilMayAdd = (may) => guest.locator(`#add-url:${may ? "enabled" : "disabled"}`).waitFor();
  await untilMayAdd(false);
  await press(host, "Pass baton");
  await untilText(guest, "#people", "Bo · has the baton");
  await untilMayAdd(true);
  await press(guest, "Pass baton");
  await untilMayAdd(false);

  await press(host, "Make operator");
  await untilText(guest, "#people", "Bo · operator");
  await untilMayAdd(true);
  await press(host, "Demote");
  await untilMayAdd(false);

  await press(host, "Ban");
  await untilText(guest, "dialog", "removed you");
  await untilText(host, "#people", "Banned: Bo");
  await press(host, "Unban");
  await untilCount(host, "#people li", 1);
  await press(guest, "Try again");
  await untilText(host, "#people .name", "Bo");
});
