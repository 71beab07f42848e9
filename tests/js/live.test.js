// The whole life of published and pulled streams, with ffmpeg and nginx-rtmp at the other ends.
import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import {
  LIVE, assertPlays, assertTimeRises, feeds, ffmpegSends, filmTags, liveUrls, openLive, readPlaylist, scriptedPublisher, startRtmpSource,
  untilFreed, untilInfo, watchFlv,
} from "./support/live.js";
import { Viewer, startParty } from "./support/party.js";
import { AUDIO, Rtmp, VIDEO } from "./support/rtmp.js";
import { freePort, until } from "./support/server.js";
import { startUpstream } from "./support/upstream.js";

const untilEmpty = (host) => until(() => host.queue.length === 0, "the entry to end");

describe("live streams", { concurrency: 3, timeout: 120_000 }, () => {
  test("a publisher is watched, drops, comes back, and at last ends the entry", async (t) => {
    const host = await startParty(t, { ...LIVE, "media.live_grace_ms": 5000 });
    const { entry_id, publish_url, server_url, stream_key } = await openLive(host);
    assert.equal(publish_url, `${server_url}/${stream_key}`);
    assert.deepEqual(await untilInfo(host, Boolean), { entry_id, provider: "live", viewers: 0, status: "waiting", problem: "nobody has begun to publish yet" });
    const [{ live, mode_order }, urls] = [await host.playback(), await liveUrls(host)];
    assert.deepEqual([live, mode_order], [true, ["proxy_flv", "proxy_hls"]]);
    await assert.rejects(host.room.act("SEEK", { progress_ms: 5 }), /no clock/);

    const early = await watchFlv(t, urls.flv);
    // Its times pass 0xFFFFFF ms within the first two seconds.
    const first = ffmpegSends(t, publish_url, "-c copy -output_ts_offset 16775.5");
    await early.more(25);
    assert.ok(early.pictures()[0].timeMs < 0xffffff && early.pictures().at(-1).timeMs > 0xffffff);
    const late = await watchFlv(t, urls.flv);
    await late.more(1, 0);
    const starts = late.tags.slice(1, 4).map(({ kind, body }) => [kind, body[0], body[1]]);
    assert.deepEqual(starts, [[VIDEO, 0x17, 0], [AUDIO, 0xaf, 0], [VIDEO, 0x17, 1]]);
    assert.ok(late.pictures()[0].timeMs >= early.pictures()[20].timeMs);
    await assertPlays(urls);
    const info = await untilInfo(host, (it) => it.bits_per_second > 100_000 && it.viewers === 3);
    assert.deepEqual([info.status, info.problem], ["live", undefined]);
    assert.deepEqual(info.video, { codec: "avc1.64000a", width: 160, height: 90 });
    assert.deepEqual(info.audio, { codec: "mp4a.40.2", sample_rate: 44100, channels: 1 });
    assert.ok((await host.server.metric("live_buffered_bytes")) > 0);

    await first.stop();
    await untilInfo(host, (it) => it.status === "away");
    const before = await readPlaylist(urls.hls);
    const second = ffmpegSends(t, publish_url);
    await early.more(15);
    assertTimeRises(early);
    const next = `proxy_hls/${before.sequence + before.segments.length}.ts`;
    const after = await until(() => readPlaylist(urls.hls).then((it) => it.segments.includes(next) && it));
    assert.match(after.text, new RegExp(`${before.segments.at(-1)}\n#EXT-X-DISCONTINUITY\n#EXTINF:1.000,\n${next}`));

    await second.stop("SIGTERM");
    await untilEmpty(host);
    assert.deepEqual(await Promise.all([early.ended, late.ended]), [true, true]);
    assert.equal((await fetch(urls.hls)).status, 404);
    await untilFreed(host.server);
    assert.match(await ffmpegSends(t, publish_url).exited, /its entry has ended/);
  });

  test("sound alone and pictures alone play", async (t) => {
    const { server } = await startParty(t, LIVE);
    const check = async ([track, option]) => {
      const host = await Viewer.join(t, server);
      ffmpegSends(t, (await openLive(host)).publish_url, `-c copy ${option}`);
      await assertPlays(await liveUrls(host), [track]);
    };
    await Promise.all([["audio", "-vn"], ["video", "-an"]].map(check));
  });

  test("an RTMP source is pulled once, while somebody watches, and ends the entry by staying away", async (t) => {
    const [host, source] = [await startParty(t, { ...LIVE, "media.live_grace_ms": 5000, "log.filter": "debug" }), await startRtmpSource(t)];
    const [url, skipped] = [`${source.url}/live/hidden-name?token=hidden-token`, []];
    const encoder = ffmpegSends(t, url, "-c copy -output_ts_offset 16780");
    host.room.onEvent("skipped", (event) => skipped.push(event));
    await host.room.act("QUEUE_ADD", { url, title: "Relayed" });
    assert.deepEqual(host.queue.map((it) => [it.provider, it.url, it.live, it.title]), [["live_proxy", "", true, "Relayed"]]);
    const urls = await liveUrls(host);
    assert.equal((await untilInfo(host, Boolean)).status, "idle");
    assert.equal(await feeds(host.server, "source"), 0);

    const viewer = await watchFlv(t, urls.flv);
    await assertPlays(urls);
    assert.ok(viewer.pictures()[0].timeMs > 0xffffff);
    assertTimeRises(viewer);
    assert.equal(await feeds(host.server, "source"), 1);
    const { sequence, segments } = await readPlaylist(urls.hls);
    viewer.response.destroy();
    await untilFreed(host.server);
    await untilInfo(host, (it) => it.status === "idle");

    const returned = await watchFlv(t, urls.flv);
    assert.ok((await readPlaylist(urls.hls)).sequence >= sequence + segments.length);
    await Promise.all([source.stop(), encoder.stop()]);
    const info = await untilInfo(host, (it) => /connection refused/.test(it.problem));
    await untilEmpty(host);
    assert.match(skipped[0].reason, /connection refused/);
    assert.equal(await returned.ended, true);
    await untilFreed(host.server);
    assert.doesNotMatch(JSON.stringify([host.room.state, info, skipped, urls]) + host.server.log, /hidden-/);
  });

  test("an HTTP-FLV source plays, and goes on when it comes back", async (t) => {
    const host = await startParty(t, LIVE);
    const path = `http://127.0.0.1:${await freePort()}/hidden.flv`;
    const first = ffmpegSends(t, path, "-c copy -listen 1");
    await host.room.act("QUEUE_ADD", { provider: "live_proxy", path });
    assert.equal(host.queue[0].title, "Live stream");
    const urls = await liveUrls(host);
    const viewer = await watchFlv(t, urls.flv);
    // ffmpeg serves one connection only.
    await assertPlays(urls);
    await first.stop();
    ffmpegSends(t, path, "-c copy -listen 1");
    await viewer.more(15);
    assertTimeRises(viewer);
    await host.room.act("NEXT", {});
    await untilFreed(host.server);
  });

  test("stream info says why a published stream does not play", async (t) => {
    const host = await startParty(t, { ...LIVE, "media.timeout_ms": 4000 });
    const { publish_url } = await openLive(host);
    const expect = (status, problem) => untilInfo(host, (it) => it.status === status && problem.test(it.problem));
    ffmpegSends(t, publish_url, "-an -c:v flv1");
    await expect("away", /Sorenson H.263, and only H.264/);
    ffmpegSends(t, publish_url, "-c:v copy -c:a pcm_s16le");
    await expect("away", /PCM, and only AAC/);
    const enhanced = await scriptedPublisher(t, publish_url);
    enhanced.send({ kind: VIDEO, timeMs: 0, body: Buffer.from("\x90hvc1", "latin1") });
    await expect("away", /Enhanced RTMP/);
    await enhanced.closed;
    assert.match(enhanced.heard, /send plain H.264 and AAC/);

    const keyless = await scriptedPublisher(t, publish_url);
    const tags = filmTags().filter(({ body }) => body[0] !== 0x17 || body[1] === 0);
    const sending = setInterval(() => keyless.send(tags.shift()), 200);
    await expect("starting", /no keyframe/).finally(() => clearInterval(sending));
    await expect("stalled", /no data is arriving/);
    await keyless.closed;
    await expect("away", /no data has arrived/);
    await untilFreed(host.server);
    assert.equal(host.queue.length, 1, "an entry that never played waits for its publisher");
  });

  test("stream info says why a source does not play, and the address rules hold", async (t) => {
    // A replaced stream counts for up to a second more.
    const host = await startParty(t, { ...LIVE, "media.live_streams_per_user": 5 });
    const forbidden = await startUpstream(t, undefined, "127.0.0.2");
    const answers = { "/page": [200], "/gone": [403], "/away": [302, { location: forbidden.url }] };
    const upstream = await startUpstream(t, (_, response, url) => response.writeHead(...answers[url.pathname]).end("<!doctype html><p>Hello"));
    const source = await startRtmpSource(t);
    const cases = [
      [`${upstream.url}/page`, /not an FLV stream/],
      [`${upstream.url}/gone`, /status 403/],
      [`${upstream.url}/away`, /allowed_networks/],
      [`${source.url}/private/name`, /source refused/],
      [`${upstream.url.replace("http", "rtmp")}/live/name`, /does not speak RTMP/],
    ];
    for (const [path, problem] of cases) {
      await host.room.act("REPLACE", { provider: "live_proxy", path });
      await watchFlv(t, (await liveUrls(host)).flv);
      await untilInfo(host, (it) => problem.test(it.problem));
    }
    const queue = (path) => host.room.act("QUEUE_ADD", { provider: "live_proxy", path });
    await assert.rejects(queue(`${forbidden.url.replace("http", "rtmp")}/live/name`), /allowed_networks/);
    await assert.rejects(queue(forbidden.url), /allowed_networks/);
    await assert.rejects(queue(`${source.url}/name`), /is like rtmp:/);
    await assert.rejects(queue("ftp://127.0.0.1/a/b"), /must be an rtmp, http or https URL/);
    assert.deepEqual(forbidden.requests, []);
  });

  test("keys are for controllers, are never kept, and can be revoked in three ways", async (t) => {
    const host = await startParty(t, { ...LIVE, "log.filter": "debug" });
    const [guest, stranger] = [await Viewer.join(t, host.server, { roomId: host.roomId }), await Viewer.join(t, host.server)];
    const [route, keys] = [`/v1/rooms/${host.roomId}/live`, []];
    const publish = (issued) => (keys.push(issued.stream_key), scriptedPublisher(t, issued.publish_url));
    const assertRevoked = async (publisher, { publish_url }) => {
      await publisher.closed;
      await assert.rejects(Rtmp.open("publish", publish_url), /has been revoked/);
    };
    assert.equal((await guest.call(route, { title: "Mine" })).status, 403);
    assert.equal((await host.call(route, { title: " " })).status, 400);

    const first = await openLive(host);
    assert.equal((await guest.call(`${route}/key`, {})).status, 403);
    assert.equal((await stranger.call(route)).status, 403);
    await assert.rejects(stranger.room.act("QUEUE_ADD", { provider: "live", path: first.entry_id }), /no provider named/);
    await assert.rejects(Rtmp.open("play", first.publish_url), /only takes streams in/);
    const altered = first.stream_key.slice(0, 50) + (first.stream_key[50] === "A" ? "B" : "A") + first.stream_key.slice(51);
    await assert.rejects(Rtmp.open("publish", `${first.server_url}/${altered}`), /not a stream key/);
    const [ousted, newer] = [await publish(first), await publish(first)];
    await ousted.closed;

    const renewed = (await host.call(`${route}/key`, {})).body;
    assert.equal(renewed.entry_id, first.entry_id);
    await assertRevoked(newer, first);
    const removed = await publish(renewed);
    await host.room.act("QUEUE_REMOVE", { entry_id: first.entry_id });
    await assertRevoked(removed, renewed);

    await host.room.act("SET_CONTROL", { control_mode: "any" });
    assert.equal((await stranger.call(route, { title: "Mine" })).status, 403);
    const theirs = await openLive(guest);
    const [banned, { flv }] = [await publish(theirs), await liveUrls(guest)];
    await host.room.act("KICK", { user_id: guest.user_id, ban: true });
    assert.equal((await fetch(flv)).status, 403);
    await host.room.act("SET_CONTROL", { unban: [guest.user_id] });
    await assertRevoked(banned, theirs);
    await untilInfo(host, (it) => /revoked/.test(it.problem));

    const files = readdirSync(host.server.dir, { recursive: true, withFileTypes: true }).filter((it) => it.isFile());
    const kept = Buffer.concat([...files.map((it) => readFileSync(join(it.parentPath, it.name))), Buffer.from(host.server.log)]);
    assert.ok(kept.includes(theirs.entry_id));
    for (const key of keys) assert.ok(!kept.includes(key.slice(16, 36)));
  });

  test("the settings say who may publish and pull, and where to", async (t) => {
    const only = (provider) => ({ ...LIVE, [`media.providers.${provider}.users`]: '["somebody"]' });
    const pull = (host) => host.room.act("QUEUE_ADD", { url: `rtmp://127.0.0.1:${new URL(host.server.url).port}/live/name`, title: "A" });
    const open = (host) => host.call(`/v1/rooms/${host.roomId}/live`, { title: "A" });

    const closed = await startParty(t, { ...only("live"), ...only("direct") });
    assert.equal((await open(closed)).status, 403);
    await assert.rejects(pull(closed), /`live_proxy` is not open/);
    const named = await startParty(t, { ...only("direct"), "media.providers.live_proxy.users": "*", "media.rtmp_url": "rtmps://live.example:443/" });
    await pull(named);
    assert.equal((await openLive(named)).server_url, "rtmps://live.example:443/live");
    assert.match((await open(await startParty(t))).body.message, /`media.rtmp_listen` is not set/);
  });
});
