// Uploads and downloads, on each place that can hold the bytes.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import http from "node:http";
import { buffer } from "node:stream/consumers";
import { test } from "node:test";
import { joinRoom } from "./support/client.js";
import { MIB, PART_BYTES, Uploader, asOperator, put, refusal, sha256, startWithFiles } from "./support/files.js";
import { until } from "./support/server.js";
import { startUpstream } from "./support/upstream.js";

const manifestOf = (parts) => sha256(Buffer.concat(parts.map((part) => Buffer.from(sha256(part), "hex"))));

/** Sends the start of a part, and leaves the request open. */
async function halfSend(t, user, id, number, part) {
  const { url, headers } = await user.target(id, number, part, { through_server: true });
  const request = http.request(url, { method: "PUT", headers: { ...headers, "content-length": part.length }, agent: false });
  request.on("error", () => {}).write(part.subarray(0, -10));
  t.after(() => request.destroy());
  return request;
}

for (const place of ["SQLite", "PostgreSQL", "S3"]) {
  test(`files in ${place}`, async (t) => {
    const { server, s3, partBytes, number } = await startWithFiles(t, place, { "files.sweep_ms": 50 });
    const [ada, bob] = [await Uploader.at(server), await Uploader.at(server)];
    const film = randomBytes(2 * partBytes + 1234);
    const storedBytes = (id) => number(`SELECT coalesce(sum(length(bytes)), 0) FROM file_chunks WHERE file_id = '${id}'`);
    const { id, parts } = await ada.begin(film, { name: 'Ünï "film"; 1.mp4' });

    await t.test("parts come in any order, and a wrong one changes nothing", async () => {
      const { url } = await ada.target(id, 3, parts[2]);
      assert.equal(url.origin, s3?.url ?? server.url);
      assert.deepEqual([await ada.send(id, 3, parts[2]), await ada.send(id, 1, parts[0])], [200, 200]);
      for (const through_server of [false, true]) {
        for (const sent of [randomBytes(1234), parts[2].subarray(1), Buffer.concat([parts[2], Buffer.of(0)])]) {
          assert.ok([400, 403].includes(await ada.send(id, 3, parts[2], { sent, through_server })));
        }
        assert.equal(await ada.send(id, 3, randomBytes(1234), { sent: parts[2], through_server }), 400);
        assert.equal(await ada.send(id, 2, parts[1], { sent: parts[0], through_server }), 400);
      }
      const status = await ada.must("GET", `uploads/${id}`);
      assert.deepEqual([status.parts_done, status.parts_sha256], [[1, 3], [sha256(parts[0]), sha256(parts[2])]]);
      assert.match((await ada.ask("POST", `uploads/${id}/complete`)).message, /part 2 has not arrived/);
      assert.equal(await ada.statusOf(id), 404);
      await until(() => storedBytes(id) === (s3 ? 0 : partBytes + 1234), "wrong parts to be removed");
    });

    await t.test("a right part replaces an earlier one, and completing is checked and repeatable", async () => {
      assert.equal(await ada.send(id, 2, parts[0]), 200);
      const expected = { manifest_sha256: manifestOf(parts) };
      assert.equal(refusal(await ada.ask("POST", `uploads/${id}/complete`, expected)), "409 ERR_PRECONDITION_FAILED");
      assert.equal(await ada.send(id, 2, parts[1], { through_server: true }), 200);
      const [other, rowsOf] = [randomBytes(1234), () => number(`SELECT count(DISTINCT write_id) FROM file_chunks WHERE file_id = '${id}'`)];
      const late = await ada.target(id, 3, other);
      const answers = await Promise.all([1, 2, 3].map(() => ada.must("POST", `uploads/${id}/complete`, expected)));
      assert.deepEqual(answers, Array(3).fill(await ada.must("POST", `uploads/${id}/complete`)));
      assert.equal(answers[0].manifest_sha256, manifestOf(parts));
      assert.notEqual(await put(late, other), 200);
      assert.equal((await ada.ask("DELETE", `uploads/${id}`)).status, 409);
      await ada.assertHolds(answers[0].file_id, film);
      await until(() => rowsOf() === (s3 ? 0 : 3), "the replaced part to be removed");
    });

    await t.test("ranges and validators", async () => {
      const size = film.length;
      const ranges = [
        ["0-0", 0, 1],
        ["262143-262144", 262_143, 262_145],
        [`${partBytes - 1}-${2 * partBytes}`, partBytes - 1, 2 * partBytes + 1],
        ["-5", size - 5, size],
        [`${size - 1}-`, size - 1, size],
        [`${size - 9}-99999999999999999999999`, size - 9, size],
      ];
      for (const [range, start, end] of ranges) {
        const response = await ada.fetch(`files/${id}`, { headers: { range: `bytes=${range}` } });
        assert.deepEqual([response.status, response.headers.get("content-range")], [206, `bytes ${start}-${end - 1}/${size}`]);
        assert.ok(film.subarray(start, end).equals(await response.bytes()), range);
      }
      const etag = `"${manifestOf(parts)}"`;
      const cases = [
        [{ range: `bytes=${size}-` }, 416],
        [{ range: "bytes=-0" }, 416],
        ...["bytes=5-2", "bytes=0-1,4-5", "bytes=x-", "lines=1-2"].map((range) => [{ range }, 200]),
        [{ range: "bytes=0-1", "if-range": etag }, 206],
        [{ range: "bytes=0-1", "if-range": '"other"' }, 200],
        [{ "if-none-match": etag }, 304],
      ];
      for (const [headers, status] of cases) {
        assert.equal((await ada.fetch(`files/${id}`, { method: "HEAD", headers })).status, status, JSON.stringify(headers));
      }
      const { headers } = await ada.fetch(`files/${id}`, { method: "HEAD" });
      assert.deepEqual([headers.get("content-type"), headers.get("content-length")], ["video/mp4", String(size)]);
      assert.equal(headers.get("content-disposition"), "attachment; filename*=UTF-8''%C3%9Cn%C3%AF%20%22film%22%3B%201.mp4");
    });

    await t.test("small and empty files, in parts or in one request", async () => {
      for (const bytes of [Buffer.alloc(0), randomBytes(77)]) {
        await bob.assertHolds(await bob.upload(bytes), bytes);
        const post = (digest) => bob.fetch(`files?name=level+1&sha256=${digest}`, { method: "POST", body: bytes });
        await bob.assertHolds((await (await post(sha256(bytes))).json()).file_id, bytes);
        assert.equal((await post(sha256("other"))).status, 400);
      }
      await until(async () => (await bob.must("GET", "files")).files.length === 4, "the refused ones to go");
    });

    await t.test("a file is its owner's, and then also for those who are in a room that it is shared with", async () => {
      const roomId = await server.createRoom(ada.token, "watch");
      const share = `files/${id}/rooms/${roomId}`;
      const room = await joinRoom(t, server, { kind: "watch", roomId, token: bob.token });
      const asks = [["GET", `files/${id}`], ["GET", `files/${id}/info`], ["GET", `uploads/${id}`], ["POST", `uploads/${id}/complete`]];
      for (const ask of asks) assert.equal(refusal(await bob.ask(...ask)), "403 ERR_PERMISSION_DENIED");
      assert.equal((await fetch(`${server.url}/v1/files/${id}`)).status, 401);
      assert.equal(refusal(await ada.ask("PUT", `files/${id}/rooms/${crypto.randomUUID()}`)), "404 ERR_ROOM_NOT_FOUND");
      for (let count = 0; count < 2; count++) await ada.must("PUT", share);
      await bob.assertHolds(id, film);
      assert.deepEqual((await ada.must("GET", `files/${id}/info`)).room_ids, [roomId]);
      assert.equal((await bob.must("GET", `files/${id}/info`)).room_ids, undefined);
      for (const ask of [["PUT", share], ["DELETE", share], ["DELETE", `files/${id}`]]) assert.equal((await bob.ask(...ask)).status, 403);
      assert.equal(await (await Uploader.at(server)).statusOf(id), 403);
      await ada.must("DELETE", share);
      assert.equal(await bob.statusOf(id), 403);
      await ada.must("PUT", share);
      room.leave();
      await until(async () => (await bob.statusOf(id)) === 403, "leaving to end the right");
    });

    await t.test("a client that hangs up leaves no bytes behind", async () => {
      const upload = await ada.begin(parts[0]);
      const request = await halfSend(t, ada, upload.id, 1, parts[0]);
      await until(async () => (s3 ? (await server.metric("file_transfers")) === 1 : storedBytes(upload.id) > 0));
      request.destroy();
      await until(async () => storedBytes(upload.id) === 0 && (await server.metric("file_transfers")) === 0);
      assert.deepEqual(await ada.partsDone(upload.id), []);
      await ada.must("DELETE", `uploads/${upload.id}`);
    });

    await t.test("an export lists a user's files, and erasure removes them all", async () => {
      const pending = await ada.begin(film);
      await ada.send(pending.id, 3, pending.parts[2]);
      const { files } = await server.admin(`users/${ada.user_id}`);
      assert.deepEqual(files.map((file) => file.file_id).sort(), [id, pending.id].sort());
      assert.equal(sha256(await (await asOperator(server, "GET", `files/${id}`)).bytes()), sha256(film));
      if (s3) assert.equal((await s3.contents()).length, 4);
      assert.equal((await asOperator(server, "DELETE", `users/${ada.user_id}`)).status, 200);
      assert.equal(refusal(await ada.ask("GET", `files/${id}`)), "404 ERR_FILE_NOT_FOUND");
      const [first, ...rest] = (await bob.must("GET", "files")).files;
      assert.equal(rest.length, 3);
      assert.equal((await fetch(`${server.adminUrl}/admin/v1/files/${first.file_id}`, { method: "DELETE" })).status, 401);
      assert.equal((await asOperator(server, "DELETE", `files/${first.file_id}`)).status, 200);
      for (const { file_id } of rest) await bob.must("DELETE", `files/${file_id}`);
      const rows = ["objects", "parts", "chunks", "shares"].map((table) => `(SELECT count(*) FROM file_${table})`);
      await until(() => number(`SELECT ${rows.join(" + ")} + size_bytes FROM file_totals`) === 0);
      if (s3) assert.deepEqual(await s3.contents(), []);
      assert.doesNotMatch(server.log, /WARN|ERROR/);
    });
  });

  test(`an upload to ${place} resumes after kill -9, on another server with another part size`, async (t) => {
    const { server, another, partBytes, number, s3 } = await startWithFiles(t, place);
    const [ada, film] = [await Uploader.at(server), randomBytes(2 * partBytes)];
    const { id, parts } = await ada.begin(film);
    await ada.send(id, 1, parts[0]);
    await halfSend(t, ada, id, 2, parts[1]);
    await until(async () => (await server.metric('file_bytes_total{direction="received"}')) > (s3 ? 0 : partBytes));
    if (!s3) await until(() => number("SELECT count(*) FROM file_chunks") === 3);
    await server.stop("SIGKILL");

    ada.server = await another({ "files.part_bytes": "6MiB", "files.sweep_ms": 50, "files.s3_direct_uploads": false });
    const { part_size_bytes, parts_done } = await ada.must("GET", `uploads/${id}`);
    assert.deepEqual([part_size_bytes, parts_done], [partBytes, [1]]);
    assert.equal((await ada.target(id, 2, parts[1])).url.origin, ada.server.url);
    assert.equal(await ada.send(id, 2, parts[1]), 200);
    await ada.must("POST", `uploads/${id}/complete`);
    await until(() => number("SELECT count(*) FROM file_objects WHERE sweep_at_ms IS NULL") === 1, "the sweep");
    assert.equal(number("SELECT count(*) FROM file_chunks"), s3 ? 0 : 4);
    await ada.assertHolds(id, film);
    assert.equal((await ada.must("POST", "uploads", { name: "b", size: 1 })).part_size_bytes, 6 * MIB);
  });
}

test("a completion that S3 took, but the store never heard of, can be repeated", async (t) => {
  const { server, number } = await startWithFiles(t, "S3");
  const [ada, bytes] = [await Uploader.at(server), randomBytes(99)];
  const id = await ada.upload(bytes);
  number("UPDATE file_objects SET validated_at_ms = NULL, manifest_sha256 = NULL");
  assert.equal(await ada.statusOf(id), 404);
  await ada.must("POST", `uploads/${id}/complete`);
  await ada.assertHolds(id, bytes);
});

test("a part that S3 took under an older URL cannot pass for the one announced since", async (t) => {
  const ada = await Uploader.at((await startWithFiles(t, "S3")).server);
  const [older, newer] = [randomBytes(99), randomBytes(99)];
  const { id } = await ada.begin(older);
  const target = await ada.target(id, 1, older);
  await ada.target(id, 1, newer);
  assert.equal(await put(target, older), 200);
  assert.equal((await ada.ask("POST", `uploads/${id}/complete`, { manifest_sha256: manifestOf([newer]) })).status, 409);
  await ada.send(id, 1, newer);
  await ada.must("POST", `uploads/${id}/complete`, { manifest_sha256: manifestOf([newer]) });
  await ada.assertHolds(id, newer);
});

test("an S3 that ignores digests gets only parts that the server has checked", async (t) => {
  const [stored, unclearAnswers] = [[], [400, 500]];
  const lax = await startUpstream(t, async (request, response, { pathname }) => {
    const body = await buffer(request).catch(() => undefined);
    if (request.method === "PUT" && pathname.endsWith("digest-probe") && unclearAnswers.length > 0) {
      return response.writeHead(unclearAnswers.shift()).end("<Error><Code>RequestTimeout</Code></Error>");
    }
    if (body && request.method === "PUT" && !pathname.endsWith("digest-probe")) stored.push(body);
    return response.writeHead(200, { etag: '"e"' }).end("<Result><UploadId>u</UploadId></Result>");
  });
  const s3 = { "files.s3_endpoint": lax.url, "files.s3_bucket": "b", "files.s3_access_key": "a", "files.s3_secret_key": "s", "files.part_bytes": "5MiB" };
  const ada = await Uploader.at((await startWithFiles(t, "SQLite", s3)).server);
  const bytes = randomBytes(99);
  const { id } = await ada.begin(bytes);
  for (let attempt = 0; attempt < 3; attempt++) assert.equal(await ada.send(id, 1, bytes, { sent: randomBytes(99) }), 400);
  assert.equal(await ada.send(id, 1, bytes), 200);
  assert.deepEqual(stored, [bytes]);
  const probes = lax.requests.filter(({ url }) => url.pathname.endsWith("digest-probe"));
  assert.equal(probes.length, 3 * 3, "until the answer is clear, an upload is begun, sent a part and aborted");
  await until(() => ada.server.log.includes("S3 does not check digests"));
});

test("the last of many versions of a part counts in S3, also if it was there before", async (t) => {
  const ada = await Uploader.at((await startWithFiles(t, "S3")).server);
  const versions = Array.from({ length: 5 }, () => randomBytes(99));
  for (const order of [[0, 1, 2, 3, 4], [0, 1, 2, 0], [3, 3, 4, 3, 4]]) {
    const { id } = await ada.begin(versions[0]);
    for (const [step, at] of order.entries()) await ada.send(id, 1, versions[at], { through_server: step % 3 === 1 });
    const last = versions[order.at(-1)];
    await ada.must("POST", `uploads/${id}/complete`, { manifest_sha256: manifestOf([last]) });
    await ada.assertHolds(id, last);
  }
});

test("two servers keep to one quota, and ask each other who is in a room", async (t) => {
  const quotas = { "files.file_bytes": 100, "files.user_bytes": 250, "files.total_bytes": 550, "files.per_user": 3 };
  const { server, another } = await startWithFiles(t, "PostgreSQL", quotas);
  const servers = [server, await another()];
  const [ada, bob] = [await Uploader.at(server), await Uploader.at(servers[1])];
  const race = async (users, size) => {
    const begin = (user, at) => Object.assign(new Uploader(), user, { server: servers[at % 2] }).ask("POST", "uploads", { name: "a", size });
    const answers = await Promise.all(users.map(begin));
    for (const answer of answers) assert.ok(answer.status === 200 || refusal(answer) === "413 ERR_QUOTA_EXCEEDED", answer.message);
    return answers.filter((answer) => answer.status === 200);
  };
  assert.equal((await race([ada], 101)).length, 0);
  const begun = await race(Array(12).fill(ada), 100);
  assert.equal(begun.length, 2);
  assert.equal((await race(Array(12).fill(ada), 0)).length, 1);
  const crowd = await Promise.all(Array.from({ length: 12 }, () => Uploader.at(server)));
  assert.equal((await race(crowd, 100)).length, 3);

  await ada.must("DELETE", `uploads/${begun[0].upload_id}`);
  const bytes = randomBytes(100);
  const [id, room] = [await ada.upload(bytes), await joinRoom(t, server, { kind: "watch", token: bob.token })];
  await ada.must("PUT", `files/${id}/rooms/${room.id}`);
  await bob.assertHolds(id, bytes);
});

for (const place of ["PostgreSQL", "S3"]) {
  test(`one server at a time clears abandoned uploads from ${place}`, async (t) => {
    const { server, another, number, s3 } = await startWithFiles(t, place, { "files.sweep_ms": 50 });
    const servers = [server, await another()];
    const [ada, bytes] = [await Uploader.at(server), randomBytes(500)];
    const [kept, fresh] = [await ada.upload(bytes), await ada.begin(bytes)];
    const hasty = Object.assign(new Uploader(), ada, { server: await another({ "files.abandon_ms": 1000, "files.sweep_ms": 50 }) });
    servers.push(hasty.server);
    number(`UPDATE file_totals SET sweeper_id = '${crypto.randomUUID()}', sweeper_until_ms = ${Date.now() + 600_000}`);
    const left = await hasty.begin(bytes);
    assert.equal(await hasty.send(left.id, 1, bytes), 200);
    const dueAt = number(`SELECT sweep_at_ms FROM file_objects WHERE file_id = '${left.id}'`);
    await until(() => Date.now() > dueAt + 300);
    assert.equal((await ada.must("GET", "files")).files.length, 3, "another sweeper's turn was not respected");

    number("UPDATE file_totals SET sweeper_until_ms = 0");
    await until(() => number("SELECT count(*) FROM file_objects") === 2);
    const counts = await Promise.all(servers.map((it) => it.metric('file_uploads_total{outcome="abandoned"}')));
    assert.deepEqual(counts.sort(), [0, 0, 1]);
    assert.equal(number("SELECT count(*) FROM file_chunks"), s3 ? 0 : 1);
    if (s3) assert.deepEqual((await s3.contents()).sort(), [kept, fresh.id].sort());
    await ada.assertHolds(kept, bytes);
    await until(async () => (await server.metric("file_stored_bytes")) === 1000);
  });
}

test("bad requests and too many transfers are refused by name", async (t) => {
  const { server } = await startWithFiles(t, "SQLite", { "files.transfers_per_user": 1, "files.stall_ms": 3000 });
  const [ada, bytes] = [await Uploader.at(server), randomBytes(PART_BYTES)];
  const { id } = await ada.begin(bytes);
  const cases = [
    ...[{ name: " " }, { name: "a\r\nb" }, { name: "a".repeat(1025) }].map((it) => ["uploads", it, /name/]),
    ...[{ size: -1 }, { size: 1.5 }, { size: "1" }].map((it) => ["uploads", it, /size/]),
    ...["video", "a/b\r\nx: y", "text/html, video/mp4"].map((content_type) => ["uploads", { content_type }, /content_type/]),
    ...["0", "2", "-1", "x"].map((number) => [`uploads/${id}/parts/${number}`, {}, /parts/]),
    ...["", "é".repeat(32), "g".repeat(64)].map((digest) => [`uploads/${id}/parts/1`, { sha256: digest }, /64 hex digits/]),
  ];
  for (const [path, body, cause] of cases) {
    const answer = await ada.ask("POST", path, { name: "a", size: 1, sha256: sha256(bytes), ...body });
    assert.equal(refusal(answer), "400 ERR_BAD_REQUEST", JSON.stringify(body));
    assert.match(answer.message, cause);
  }
  assert.equal(refusal(await ada.ask("GET", "uploads/nonsense")), "404 ERR_FILE_NOT_FOUND");

  const stalled = await halfSend(t, ada, id, 1, bytes);
  await until(async () => (await server.metric("file_transfers")) === 1);
  assert.equal(await ada.send(id, 1, bytes), 429);
  await until(async () => (await server.metric("file_transfers")) === 0, "the stalled part to be given up");
  assert.equal((await once(stalled.end(bytes.subarray(-10)), "response"))[0].statusCode, 400);
  assert.equal(await ada.send(id, 1, bytes), 200);
});
