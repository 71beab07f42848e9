// The client library's files, in Node and in a browser.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import { Client } from "../../web/client/index.js";
import { sha256 as librarySha256 } from "../../web/client/sha256.js";
import { openPage } from "./support/browser.js";
import { PART_BYTES, Uploader, sha256, startWithFiles } from "./support/files.js";

const RECEIVED = 'file_bytes_total{direction="received"}';
const filesOf = ({ server, token }, more) => new Client({ url: server.url, token, retryFirstMs: 20, retryCapMs: 100, ...more }).files;

test("without crypto.subtle, digests are the same", async (t) => {
  t.mock.getter(globalThis, "crypto", () => undefined);
  for (const length of [...Array(130).keys(), 100_003]) {
    const bytes = Uint8Array.from({ length }, (_, at) => at * 131 + length);
    assert.equal(await librarySha256(bytes), sha256(bytes));
  }
});

test("an upload reports progress, stops, and resumes with only what is missing or has changed", async (t) => {
  const { server } = await startWithFiles(t, "SQLite");
  const [ada, film] = [await Uploader.at(server), randomBytes(8 * PART_BYTES)];
  const [files, stop] = [filesOf(ada), new AbortController()];
  let uploadId;
  const stopHalfway = (progress) => {
    uploadId = progress.uploadId;
    if (progress.sentBytes >= film.length / 2) stop.abort();
  };
  await assert.rejects(files.upload(new File([film], "film.mp4", { type: "video/mp4" }), { signal: stop.signal, onProgress: stopHalfway }), { name: "AbortError" });
  await server.restart("SIGKILL");
  const done = await ada.partsDone(uploadId);
  assert.ok(done.length >= 4 && done.length < 8, String(done));
  await assert.rejects(files.upload(new Blob(["other"]), { uploadId }), { code: "ERR_PRECONDITION_FAILED" });

  film[(done[0] - 1) * PART_BYTES] ^= 1;
  const seen = [];
  const file = await files.upload(new Blob([film]), { uploadId, onProgress: ({ sentBytes }) => seen.push(sentBytes) });
  assert.deepEqual(seen, Array.from({ length: 9 }, (_, count) => count * PART_BYTES));
  assert.equal(await server.metric(RECEIVED), (8 - done.length + 1) * PART_BYTES);
  assert.deepEqual([file.name, file.content_type], ["film.mp4", "video/mp4"]);
  assert.deepEqual(await files.upload(new Blob([film]), { uploadId }), file);
  await ada.assertHolds(file.file_id, film);

  const refreshing = filesOf({ server, token: "expired" }, { refreshToken: () => ada.token });
  assert.ok(film.subarray(5, 9).equals(await (await refreshing.download(file.file_id, { range: "bytes=5-8" })).bytes()));
  const roomId = await server.createRoom(ada.token, "watch");
  await files.share(file.file_id, roomId);
  assert.deepEqual((await files.info(file.file_id)).room_ids, [roomId]);
  await files.unshare(file.file_id, roomId);
  assert.deepEqual((await files.info(file.file_id)).room_ids, []);
  await files.delete(file.file_id);
  await assert.rejects(files.download(file.file_id), { code: "ERR_FILE_NOT_FOUND" });
  const empty = await files.upload(new Blob([]));
  assert.deepEqual(await files.list(), { files: [empty], cursor: null });
});

test("an upload rides out a killed server, but not a refusal", async (t) => {
  const { server } = await startWithFiles(t, "PostgreSQL", { "files.user_bytes": 9 * PART_BYTES });
  const [ada, film] = [await Uploader.at(server), randomBytes(8 * PART_BYTES)];
  let restarting;
  const onProgress = ({ sentBytes }) => sentBytes > 0 && (restarting ??= server.restart("SIGKILL"));
  const { file_id } = await filesOf(ada).upload(new Blob([film]), { onProgress });
  await restarting;
  await ada.assertHolds(file_id, film);
  await assert.rejects(filesOf(ada).upload(new Blob([film])), { code: "ERR_QUOTA_EXCEEDED" });
});

test("in a browser, on another origin", async (t) => {
  const site = createServer((_, response) => response.setHeader("content-type", "text/html").end("<title>game</title>"));
  await once(site.listen(0, "127.0.0.1"), "listening");
  t.after(() => site.close());
  const origin = `http://127.0.0.1:${site.address().port}`;
  const { server, s3, partBytes } = await startWithFiles(t, "S3", { "server.allowed_origins": origin });
  const [ada, page] = [await Uploader.at(server), await openPage(t, origin)];
  const roundTrip = (size) =>
    page.evaluate(
      async ([url, token, size]) => {
        const { files } = new (await import(`${url}/web/client/index.js`)).Client({ url, token });
        const [bytes, seen] = [new Uint8Array(size).map((_, at) => at % 251), []];
        const { file_id } = await files.upload(new Blob([bytes]), { onProgress: ({ sentBytes }) => seen.push(sentBytes) });
        const response = await files.download(file_id, { range: "bytes=251-253" });
        return [seen[0], seen.at(-1), response.headers.get("content-range"), ...new Uint8Array(await response.arrayBuffer())];
      },
      [server.url, ada.token, size],
    );
  const expected = (size) => [0, size, `bytes 251-253/${size}`, 0, 1, 2];

  await t.test("parts go straight to S3", async () => {
    assert.deepEqual(await roundTrip(partBytes + 9), expected(partBytes + 9));
    assert.equal(await server.metric(RECEIVED), 0);
  });

  await t.test("or through the server, where S3 cannot be reached", async () => {
    await page.route(`${s3.url}/**`, (route) => route.abort());
    assert.deepEqual(await roundTrip(999), expected(999));
    assert.equal(await server.metric(RECEIVED), 999);
  });

  await t.test("an upload never runs as a page, even behind something that adds the token", async () => {
    await page.setExtraHTTPHeaders({ authorization: `Bearer ${ada.token}` });
    const html = Buffer.from('<svg xmlns="http://www.w3.org/2000/svg"><script>document.title = "ran"</script></svg>');
    const unsafe = ["text/html", "IMAGE/SVG+XML", "application/xhtml+xml", "text/javascript", "application/pdf", "video/x+xml"];
    for (const content_type of [...unsafe, "image/png"]) {
      const id = await ada.upload(html, { content_type });
      const { headers } = await ada.fetch(`files/${id}`, { method: "HEAD" });
      assert.equal(headers.get("content-type"), unsafe.includes(content_type) ? "application/octet-stream" : content_type);
      assert.deepEqual([headers.get("x-content-type-options"), headers.get("content-security-policy")], ["nosniff", "sandbox; default-src 'none'"]);
      await assert.rejects(page.goto(`${server.url}/v1/files/${id}`), /Download is starting|ERR_ABORTED/);
      assert.equal(await page.title(), "game");
    }
  });
});
