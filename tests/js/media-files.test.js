// Uploads, played in a watch room.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Client } from "../../web/client/index.js";
import { clip, CLIP_FRAMES, CLIP_MS, countFrames } from "./support/clips.js";
import { startWithFiles } from "./support/files.js";
import { Viewer } from "./support/party.js";
import { until } from "./support/server.js";
import { startUpstream } from "./support/upstream.js";

const filesOf = ({ server, token }) => new Client({ url: server.url, token }).files;

for (const place of ["SQLite", "PostgreSQL", "S3"]) {
  test(`an upload in ${place} plays for the room while it is shared`, async (t) => {
    const { server } = await startWithFiles(t, place);
    const [host, film] = [await Viewer.join(t, server), clip("film.mp4")];
    const guest = await Viewer.join(t, server, { roomId: host.roomId });
    const { file_id } = await filesOf(host).upload(new File([film], "Holiday.mp4", { type: "video/mp4" }));
    await host.play({ provider: "files", path: file_id });
    assert.deepEqual([host.queue[0].title, await until(() => host.room.state.playback.duration_ms)], ["Holiday.mp4", CLIP_MS]);

    const { default_mode, modes } = await guest.playback();
    const url = server.url + modes[default_mode].url;
    assert.equal(await countFrames(url), CLIP_FRAMES);
    const tail = await fetch(url, { headers: { range: "bytes=-100" } });
    assert.deepEqual([tail.status, Buffer.from(await tail.arrayBuffer())], [206, film.subarray(-100)]);
    assert.equal((await fetch(url, { headers: { range: `bytes=${film.length}-` } })).status, 416);
    await filesOf(host).unshare(file_id, host.roomId);
    assert.equal((await fetch(url)).status, 403);
  });
}

test("nobody queues another's file, an upload is no page, and files alone let nothing be fetched", async (t) => {
  const { server } = await startWithFiles(t, "SQLite", { "media.allowed_networks": "127.0.0.1" });
  const [owner, other, upstream] = [await Viewer.join(t, server), await Viewer.join(t, server), await startUpstream(t)];
  const { file_id } = await filesOf(owner).upload(new File(["<script>alert(1)</script>"], "a.html", { type: "text/html" }));
  const { headers } = await fetch(await owner.proxyUrl({ provider: "files", path: file_id }, "proxy_file"));
  assert.equal(headers.get("content-type"), "application/octet-stream");
  const refusals = { [file_id]: "ERR_PERMISSION_DENIED", [crypto.randomUUID()]: "ERR_FILE_NOT_FOUND", "../a": "ERR_BAD_REQUEST" };
  for (const [path, code] of Object.entries(refusals)) await assert.rejects(other.room.act("QUEUE_ADD", { provider: "files", path }), { code });

  assert.deepEqual((await other.call("/v1/providers")).body.providers, [{ name: "files" }]);
  assert.deepEqual(Object.keys((await other.play({ url: `${upstream.url}/film.mp4` })).modes), ["direct"]);
  await assert.rejects(other.room.act("QUEUE_ADD", { provider: "live_proxy", path: `${upstream.url}/a.flv` }), /media\.enabled/);
  assert.equal((await other.call(`/v1/rooms/${other.roomId}/live`, { title: "A" })).body.publish_url, undefined);
  assert.deepEqual(upstream.requests, []);
});
