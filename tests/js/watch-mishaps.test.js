// The watch page when addresses are untidy or dead, and when people leave.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import { enterAs, inviteLink, press, untilText } from "./support/browser.js";
import { joinRoom } from "./support/client.js";
import { until } from "./support/server.js";
import { serveVideo } from "./support/video.js";
import { add, openRoom } from "./support/watch-page.js";

const roomIdOf = (page) => new URL(page.url()).searchParams.get("room");
const untilPlaying = (page) => until(() => page.locator("video").evaluate((it) => !it.paused && it.currentTime > 0));

async function serve(t, answer) {
  const server = createServer(answer);
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.after(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

test("an address with spaces plays under a readable title, and a refused one stays in its field", async (t) => {
  const { url, host } = await openRoom(t);
  const origin = await serve(t, (_, response) => response.writeHead(302, { location: url }).end());
  await add(host, `\u00a0 ${origin}/my films/Caf%C3%A9 A+B & 100%.webm  `);
  await untilText(host, "#playing", "Café A+B & 100%.webm");
  await untilPlaying(host);

  for (const [address, why] of [["film.mp4", "whole address"], [`${url}?${"x".repeat(8192)}`, "8192 bytes"]]) {
    await add(host, address);
    await untilText(host, "#add-problem", why);
    assert.equal(await host.getByLabel("Video address").inputValue(), address);
  }
});

test("a dead address is explained to everyone, and the room moves on", async (t) => {
  const { url, host } = await openRoom(t);
  const guest = await enterAs(t, await inviteLink(host), "Bo");
  await add(host, `${url}.missing`);
  for (const page of [host, guest]) await untilText(page, "#notice", /“colours.webm.missing” cannot be played.*its address/);

  await add(host, url, "First");
  await add(host, `${url}.missing`, "Dead");
  await add(host, url, "Last");
  await untilText(host, "#queue", "Last");
  await press(host, "Next");
  await untilText(guest, "#toasts", "“Dead” cannot be played");
  await untilText(guest, "#playing", "Last");
  await untilPlaying(guest);
});

test("a host that never answers is given up on", async (t) => {
  const { host } = await openRoom(t);
  await add(host, `${await serve(t, () => {})}/silent.webm`);
  await untilText(host, "#playing", "silent.webm");
  await host.evaluate(() => {
    const now = performance.now.bind(performance);
    performance.now = () => now() + 20_000;
  });
  await untilText(host, "#notice", "was skipped: its host does not answer");
});

test("a late viewer of a video that cannot seek is told why they are out of step", async (t) => {
  const { host } = await openRoom(t);
  await add(host, await serveVideo(t, { hasRanges: false }));
  await untilPlaying(host);
  await host.getByLabel("Position").fill("60000");
  const guest = await enterAs(t, await inviteLink(host), "Bo");
  await untilText(guest, "#notice", "does not let it seek");
});

test("a queue without durations plays on after the host has left, even if nobody may control it", async (t) => {
  const { server, url, host } = await openRoom(t);
  const { token } = await host.evaluate(() => JSON.parse(localStorage.getItem("houseroom.guest")));
  const guest = await enterAs(t, await inviteLink(host), "Bo");
  await host.getByLabel("Who else may").selectOption("Nobody");
  const owner = await joinRoom(t, server, { kind: "watch", roomId: roomIdOf(host), token });
  await host.goto("about:blank");
  for (const title of ["First", "Second"]) await owner.act("QUEUE_ADD", { url, title });
  await owner.act("SEEK", { progress_ms: 118_000, play: true });
  owner.leave();
  await untilText(guest, "#playing", "Second");
});

test("control passes on when the host leaves, and an empty room waits where it was", async (t) => {
  const { server, url, host } = await openRoom(t);
  const link = await inviteLink(host);
  const playback = async () => (await server.admin(`rooms/${new URL(link).searchParams.get("room")}`)).state.playback;
  const guest = await enterAs(t, link, "Bo");
  await add(host, url);
  await press(host, "Pause");
  await untilText(host, "#play", "Play");
  await host.getByLabel("Position").fill("60000");
  await untilText(guest, "#time", "1:00 /");
  await host.goto("about:blank");
  await press(guest, "Play");
  await untilPlaying(guest);

  await guest.goto("about:blank");
  const { paused_progress_ms } = await until(async () => (await playback()).state === "paused" && playback());
  await host.goto(link);
  await untilText(host, "#time", `1:${String(Math.floor(paused_progress_ms / 1000) - 60).padStart(2, "0")} /`);
  await untilText(host, "#play", "Play");
});
