// Probing how long a source is.
import assert from "node:assert/strict";
import { test } from "node:test";
import { clip, CLIP_MS } from "./support/clips.js";
import { startParty, Viewer } from "./support/party.js";
import { until } from "./support/server.js";
import { sendBytes, sendClip, startUpstream } from "./support/upstream.js";

async function endedJobs(server) {
  const counts = ["succeeded", "failed"].map((outcome) => server.metric(`jobs_total{outcome="${outcome}"}`));
  return (await Promise.all(counts)).reduce((a, b) => a + b);
}

test("every format's duration is found with a few bounded reads", async (t) => {
  const [host, upstream] = [await startParty(t), await startUpstream(t)];
  for (const name of ["film.mp4", "fast.mp4", "video.m4s", "film.mkv", "film.webm", "ts/master.m3u8", "times/index.mpd"]) {
    upstream.requests.length = 0;
    await host.play({ url: `${upstream.url}/${name}` });
    const durationMs = await until(() => host.room.state.playback.duration_ms, name);
    assert.ok(Math.abs(durationMs - CLIP_MS) < 200, `${name}: ${durationMs}`);
    assert.ok(upstream.requests.length <= 3, name);
    for (const { url, headers } of upstream.requests.filter(({ url }) => !/m3u8|mpd/.test(url.pathname))) {
      const [first, last] = headers.range.match(/\d+/g);
      assert.ok(last - first < 65_536, url.href);
    }
  }
});

test("a duration that is missing, absurd or out of reach stays unknown, and the entry plays", async (t) => {
  const playlist = (length) => Buffer.from(`#EXTM3U\n#EXTINF:${length},\na.ts\n#EXT-X-ENDLIST`);
  const upstream = await startUpstream(t, (request, response, url) => {
    if (url.pathname === "/no-ranges") return response.end(clip("film.mp4"));
    return url.search && sendBytes(request, response, playlist(url.search.slice(1)));
  });
  const host = await startParty(t);
  const names = ["recording.mkv", "fragments.mp4", "poster.jpg", "no-ranges", "gone.m3u8", "?NaN", "?inf", "?-5", "?1e12"];
  for (const [done, name] of names.entries()) {
    await host.play({ url: `${upstream.url}/${name}` });
    await until(async () => (await endedJobs(host.server)) > done, name);
    await host.room.act("PLAY", {});
    const { state, duration_ms } = host.room.state.playback;
    assert.deepEqual([state, duration_ms], ["playing", undefined], name);
  }
});

test("a playlist without an end is live, and has no clock to seek", async (t) => {
  const upstream = await startUpstream(t, (request, response) => sendBytes(request, response, Buffer.from("#EXTM3U\n#EXTINF:2,\na.ts\n")));
  const host = await startParty(t);
  await host.play({ url: upstream.url });
  await until(() => host.room.state.playback.live);
  await host.room.act("REPORT_DURATION", { duration_ms: 2000 });
  assert.deepEqual([host.room.state.playback.duration_ms, (await host.playback()).live], [undefined, true]);
  await assert.rejects(host.room.act("SEEK", { progress_ms: 5, play: true }), /live/);
});

test("only the current entry of a room with viewers is probed, and a late answer lands on no other", async (t) => {
  const held = [];
  const upstream = await startUpstream(t, (request, response, url) =>
    url.pathname.startsWith("/slow") && held.push({ response, answer: () => sendClip(request, response, "fast.mp4") }));
  const host = await startParty(t);
  await host.room.act("QUEUE_ADD", { url: `${upstream.url}/slow-first`, title: "First" });
  await host.room.act("QUEUE_ADD", { url: `${upstream.url}/slow-second`, title: "Second" });
  await until(() => held.length === 1);
  await host.room.act("NEXT", {});
  await until(() => held.length === 2);
  held[0].answer();
  await until(async () => (await endedJobs(host.server)) + (await host.server.metric('jobs_total{outcome="cancelled"}')) > 0);
  await host.room.act("PAUSE", {});
  assert.equal(host.room.state.playback.duration_ms, undefined);

  await host.room.leave();
  await until(() => held[1].response.destroyed, "the probe to be cancelled");
  await host.server.admin(`rooms/${host.roomId}/save`, {});
  assert.deepEqual(upstream.requests.map(({ url }) => url.pathname), ["/slow-first", "/slow-second"]);
  const guest = await Viewer.join(t, host.server, { roomId: host.roomId });
  await until(() => {
    held.splice(2).forEach(({ answer }) => answer());
    return guest.room.state.playback.duration_ms;
  });
});
