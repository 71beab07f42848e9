// Live streams on several servers, and across a restart.
import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { LIVE, assertPlays, assertTimeRises, feeds, ffmpegSends, liveUrls, openLive, readPlaylist, untilFreed, untilInfo, watchFlv } from "./support/live.js";
import { MEDIA, Viewer, startParty } from "./support/party.js";
import { Server, freePort, freshDatabase, until } from "./support/server.js";
import { startUpstream } from "./support/upstream.js";

async function startCluster(t, more) {
  const shared = { ...MEDIA, ...LIVE, "database.url": freshDatabase(), ...more };
  const servers = [];
  while (servers.length < 3) {
    const rtmp = `127.0.0.1:${await freePort()}`;
    servers.push(Object.assign(await Server.start(t, { settings: { ...shared, "media.rtmp_listen": rtmp } }), { rtmp }));
  }
  return { servers, host: await Viewer.join(t, servers[0]) };
}

/** Sends each request to the next server. */
async function startBalancer(t, servers) {
  let turn = 0;
  return startUpstream(t, async (request, response) => {
    const answer = await fetch(servers[turn++ % servers.length].url + request.url);
    return response.writeHead(answer.status).end(Buffer.from(await answer.arrayBuffer()));
  });
}

describe("live streams on several servers", { concurrency: true, timeout: 120_000 }, () => {
  test("a publisher may reach any, move to another, and die with it", async (t) => {
    const { servers, host } = await startCluster(t, { "media.live_grace_ms": 6000 });
    const { stream_key } = await openLive(host);
    const publishTo = (server) => ffmpegSends(t, `rtmp://${server.rtmp}/live/${stream_key}`);
    const viewers = await Promise.all(servers.map(async (server) => watchFlv(t, (await liveUrls(host, server)).flv)));
    const first = publishTo(servers[1]);
    const { hls } = await liveUrls(host, await startBalancer(t, servers));
    await assertPlays({ hls, flv: (await liveUrls(host, servers[2])).flv });
    assert.deepEqual(await Promise.all(servers.map((server) => feeds(server, "server"))), [1, 0, 1]);
    // Each of the three counts the one user who plays HLS.
    await untilInfo(host, (it) => it.viewers >= 3 + 1);
    const part = `/admin/v1/rooms/${host.roomId}/live/${host.queue[0].entry_id}/playlist`;
    assert.equal((await fetch(servers[1].url + part)).status, 404, "only servers may skip the signed URL");

    const before = await readPlaylist(hls);
    publishTo(servers[2]);
    await first.exited;
    await Promise.all(viewers.map((viewer) => viewer.more(15)));
    viewers.forEach(assertTimeRises);
    for (const server of servers) {
      const after = await readPlaylist((await liveUrls(host, server)).hls);
      assert.ok(after.sequence >= before.sequence + before.segments.length && after.discontinuity > before.discontinuity, after.text);
    }

    await servers[2].stop("SIGKILL");
    await untilInfo(host, (it) => it.status === "away");
    await until(() => host.queue.length === 0, "the entry to end");
    await Promise.all(servers.slice(0, 2).map(untilFreed));
  });

  test("a source is pulled by one, also while its room moves, and by another when that one dies", async (t) => {
    const { servers, host } = await startCluster(t);
    const path = `http://127.0.0.1:${await freePort()}/a.flv`;
    const first = ffmpegSends(t, path, "-c copy -listen 1");
    await host.room.act("QUEUE_ADD", { provider: "live_proxy", path });
    const watch = async (server) => watchFlv(t, (await liveUrls(host, server)).flv);
    await (await watch(servers[2])).more(1, 0);
    const viewers = await Promise.all(servers.slice(0, 2).map(watch));
    await Promise.all(viewers.map((viewer) => viewer.more(5)));
    assert.deepEqual(await Promise.all(servers.map((server) => feeds(server, "source"))), [0, 0, 1]);

    // ffmpeg serves one connection only, so the stream goes on only if that is kept.
    await servers[0].admin(`rooms/${host.roomId}/unload`, {});
    await Promise.all(viewers.map((viewer) => viewer.more(50)));

    await Promise.all([servers.pop().stop("SIGKILL"), first.stop()]);
    ffmpegSends(t, path, "-c copy -listen 1");
    await Promise.all(viewers.map((viewer) => viewer.more(15)));
    viewers.forEach(assertTimeRises);
    assert.deepEqual((await Promise.all(servers.map((server) => feeds(server, "source")))).sort(), [0, 1]);
    for (const viewer of viewers) viewer.response.destroy();
    await Promise.all(servers.map(untilFreed));
  });

  test("a key and a playlist's numbers outlive a crash, and an entry ends if nobody comes back", async (t) => {
    const host = await startParty(t, { ...LIVE, "media.rtmp_listen": `127.0.0.1:${await freePort()}`, "media.live_grace_ms": 5000 });
    const [{ publish_url }, { hls }] = [await openLive(host), await liveUrls(host)];
    ffmpegSends(t, publish_url);
    const before = await readPlaylist(hls);
    await host.server.restart("SIGKILL");
    ffmpegSends(t, publish_url);
    const after = await readPlaylist(hls);
    assert.ok(after.sequence >= before.sequence + before.segments.length && after.discontinuity > before.discontinuity, after.text);
    await host.server.restart("SIGTERM");
    await until(() => host.queue.length === 0, "the entry to end");
  });
});
