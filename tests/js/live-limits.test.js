// What bounds a live stream. The limits of the protocol itself are tested beside its code.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, test } from "node:test";
import { LIVE, filmTags, liveUrls, openLive, scriptedPublisher, untilFreed, untilInfo, watchFlv } from "./support/live.js";
import { Viewer, startParty } from "./support/party.js";
import { Rtmp, VIDEO, isFrame } from "./support/rtmp.js";
import { until } from "./support/server.js";

const MIB = 2 ** 20;

function keyframe(timeMs, bytes) {
  const body = Buffer.alloc(9 + bytes, 0x65);
  body.set([0x17, 1, 0, 0, 0]);
  body.writeUInt32BE(bytes, 5);
  return { kind: VIDEO, timeMs, body };
}

async function startStream(t, settings) {
  const host = await startParty(t, { ...LIVE, ...settings });
  const publisher = await scriptedPublisher(t, (await openLive(host)).publish_url);
  for (const tag of filmTags().filter((it) => it.timeMs === 0 && !isFrame(it))) publisher.send(tag);
  return { host, publisher };
}

describe("the limits on live streams", { concurrency: true, timeout: 120_000 }, () => {
  test("a viewer who stops reading is dropped, delays no one, and makes nothing pile up", async (t) => {
    const { host, publisher } = await startStream(t, { "media.live_kbps": 1_000_000, "media.live_buffer_bytes": 4 * MIB });
    const { flv } = await liveUrls(host);
    const [quick, slow] = [await watchFlv(t, flv), await watchFlv(t, flv)];
    slow.response.pause();
    let sent = 0;
    while ((await host.server.metric("live_dropped_viewers_total")) === 0) {
      assert.ok(sent < 400, "the kernel's buffers should be full by now");
      for (const end = sent + 4; sent < end; sent++) publisher.send(keyframe(sent * 300, MIB / 4));
      await until(() => quick.pictures().at(-1)?.timeMs === (sent - 1) * 300);
      assert.ok((await host.server.metric("live_buffered_bytes")) < 4.5 * MIB);
    }
    // Its connection is closed although it still reads nothing.
    await until(async () => (await host.server.metric("media_streams")) === 1);
    assert.equal(quick.pictures().length, sent - quick.pictures()[0].timeMs / 300);
    slow.response.resume();
    assert.equal(await slow.ended, false);
  });

  test("a publisher who is over the bit rate or the message size is cut, and told why", async (t) => {
    const fast = await startStream(t, { "media.live_kbps": 800 });
    fast.publisher.send(keyframe(0, 400_000));
    await untilInfo(fast.host, (it) => it.status === "live");
    fast.publisher.send(keyframe(100, 2 * MIB));
    await untilInfo(fast.host, (it) => /over 800 kbit\/s/.test(it.problem));
    await fast.publisher.closed;
    await untilFreed(fast.host.server);

    const large = await startStream(t);
    large.publisher.send(keyframe(0, 4 * MIB));
    await untilInfo(large.host, (it) => /over 4194304 bytes/.test(it.problem));
  });

  test("the number of streams is bounded, for a user and for the server", async (t) => {
    const { host, publisher } = await startStream(t, { "media.live_streams": 2, "media.live_streams_per_user": 1 });
    await assert.rejects(Rtmp.open("publish", (await openLive(host)).publish_url), /live_streams_per_user/);
    const [second, third] = [await Viewer.join(t, host.server), await Viewer.join(t, host.server)];
    await scriptedPublisher(t, (await openLive(second)).publish_url);
    const { publish_url } = await openLive(third);
    await assert.rejects(Rtmp.open("publish", publish_url), /`media.live_streams`/);
    assert.equal((await fetch((await liveUrls(third)).flv)).status, 429);
    await publisher.close();
    await until(async () => (await host.server.metric("live_streams")) === 1);
    await scriptedPublisher(t, publish_url);
  });

  test("connections without a key are few and short", async (t) => {
    const host = await startParty(t, { ...LIVE, "media.rtmp_handshakes": 2, "limits.handshake_timeout_ms": 3000 });
    const { publish_url } = await openLive(host);
    const publisher = await scriptedPublisher(t, publish_url);
    const [silent, dripping] = [new Rtmp(new URL(publish_url)), new Rtmp(new URL(publish_url))];
    silent.socket.resume();
    await assert.rejects(Rtmp.open("publish", publish_url), /hung up after ""/);
    for (dripping.socket.resume(); dripping.socket.writable; await sleep(100)) dripping.socket.write(Buffer.of(3));
    await silent.closed;
    assert.equal(await host.server.metric("live_refused_total"), 3);
    assert.equal(publisher.socket.closed, false);
    await scriptedPublisher(t, publish_url);
  });
});
