// The whole life of both kinds of live stream, on the watch page in Chromium.
import assert from "node:assert/strict";
import { test } from "node:test";
import { assertAccessible, enterAs, inviteLink, press, untilText } from "./support/browser.js";
import { ffmpegSends, LIVE, startRtmpSource, untilFreed } from "./support/live.js";
import { MEDIA } from "./support/party.js";
import { add, openRoom, untilPlaying } from "./support/watch-page.js";

const SETTINGS = { ...MEDIA, ...LIVE, "media.live_grace_ms": 5000, "watch.start_timeout_ms": 1000 };
/** Its timestamps pass 4 h 40 min, where RTMP needs a longer field, two seconds in. */
const LATE = "-c copy -output_ts_offset 16775";

/** Gives a second page, which plays HLS while the host's plays FLV. */
async function playBothFormats(t, host) {
  const guest = await enterAs(t, await inviteLink(host), "Bo");
  await guest.getByLabel("Source").selectOption("proxy_hls");
  await Promise.all([host, guest].map((page) => untilPlaying(page)));
  const modes = await Promise.all([host, guest].map((page) => page.getByLabel("Source").inputValue()));
  assert.deepEqual(modes, ["proxy_flv", "proxy_hls"]);
  for (const page of [host, guest]) {
    const behind = await page.locator("video").evaluate(({ buffered, currentTime }) => buffered.end(buffered.length - 1) - currentTime);
    assert.ok(behind < 10, `${behind} s behind the live edge`);
  }
  await untilText(host, "#time", "Live");
  assert.equal(await host.getByLabel("Position").isDisabled(), true);
  return guest;
}

test("a published stream says why it does not play, plays, comes back after a drop, and ends", async (t) => {
  const { server, host } = await openRoom(t, SETTINGS);
  await press(host, "Go live");
  const url = `${await host.getByLabel("Server", { exact: true }).inputValue()}/${await host.getByLabel("Stream key").inputValue()}`;
  await assertAccessible(host, "going live");
  await press(host, "Close");
  await untilText(host, "#notice", "Nothing is on air");
  ffmpegSends(t, url, "-c:v flv1 -an");
  await untilText(host, "#notice", "only H.264");

  const first = ffmpegSends(t, url, LATE, 1);
  const guest = await playBothFormats(t, host);
  await first.stop();
  const second = ffmpegSends(t, url, "-c copy", 1);
  for (const page of [host, guest]) {
    const end = await page.locator("video").evaluate(({ buffered }) => buffered.end(buffered.length - 1));
    await page.waitForFunction((past) => document.querySelector("video").currentTime > past, end + 1.5);
  }

  await second.stop();
  await Promise.all([host, guest].map((page) => untilText(page, "#notice-text", /Add the address|Nothing is on\./)));
  await untilFreed(server);
});

test("an outside stream plays in both formats, and is skipped when it stays away", async (t) => {
  const [{ server, host }, source] = [await openRoom(t, SETTINGS), await startRtmpSource(t)];
  ffmpegSends(t, `${source.url}/live/secret-key`, LATE, 1);
  await add(host, `${source.url}/live/secret-key`);
  const guest = await playBothFormats(t, host);
  assert.doesNotMatch(await guest.content(), /secret-key/);
  await source.stop();
  await untilText(guest, "#notice", "was skipped");
  await untilFreed(server);
});
