// What operators rely on with files: settings, erasure, backups, and checkpoints that go on.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { test } from "node:test";
import { buy, joinRoom } from "./support/client.js";
import { PART_BYTES, Uploader, asOperator, put, refusal, startWithFiles } from "./support/files.js";
import { S3_SECRET } from "./support/seaweed.js";
import { binaryOf, freshDatabase, root, sql, until } from "./support/server.js";

test("erasure does not skip files on a server that has them turned off", async (t) => {
  const { server, another, number, s3 } = await startWithFiles(t, "S3");
  const [inDatabase, off] = [await another({ "files.backend": "database" }), await another({ "files.enabled": false })];
  const [ada, bytes] = [await Uploader.at(server), randomBytes(99)];
  const inS3 = await ada.upload(bytes);
  ada.server = inDatabase;
  await ada.upload(bytes);
  await ada.assertHolds(inS3, bytes);
  ada.server = off;
  assert.match((await ada.ask("POST", "uploads", { name: "a", size: 1 })).message, /files\.enabled/);
  assert.equal((await off.admin(`users/${ada.user_id}`)).files.length, 2);

  const refused = await asOperator(off, "DELETE", `users/${ada.user_id}`);
  assert.equal(refused.status, 409);
  assert.match((await refused.json()).message, /S3/);
  assert.equal(number("SELECT count(*) FROM file_chunks"), 0);
  assert.equal((await asOperator(server, "DELETE", `users/${ada.user_id}`)).status, 200);
  assert.deepEqual([number("SELECT count(*) FROM file_objects"), await s3.contents()], [0, []]);
});

test("a wrong S3 key is logged without secrets, and reserves nothing", async (t) => {
  const { server } = await startWithFiles(t, "S3", { "files.s3_secret_key": `${S3_SECRET}-2` });
  const ada = await Uploader.at(server);
  assert.equal(refusal(await ada.ask("POST", "uploads", { name: "a", size: 1 })), "503 ERR_PERSISTENCE_UNAVAILABLE");
  assert.deepEqual((await ada.must("GET", "files")).files, []);
  await until(() => server.log.includes("SignatureDoesNotMatch"));
  assert.equal(await server.metric("file_s3_failures_total"), 1);
  const shown = server.command("check", "--show");
  assert.match(shown, /files\.s3_bucket = "files"/);
  assert.doesNotMatch(server.log + shown, new RegExp(`${S3_SECRET}|tester|X-Amz`));
});

test("settings that cannot work are refused", () => {
  const binary = binaryOf();
  const s3 = { S3_BUCKET: "b", S3_ENDPOINT: "http://127.0.0.1:1", S3_ACCESS_KEY: "a", S3_SECRET_KEY: "s" };
  const cases = [
    [{ BACKEND: "s3" }, /files\.s3_bucket/],
    [{ ...s3, S3_SECRET_KEY: "" }, /files\.s3_secret_key/],
    [{ ...s3, PART_BYTES: "1MiB" }, /5MiB/],
    [{ ...s3, S3_PATH_STYLE: "false" }, /s3_path_style/],
    [{ ...s3, S3_BUCKET: "s3://b" }, /bare names/],
    [{ ...s3, S3_PREFIX: "../other" }, /s3_prefix/],
    [{ ...s3, S3_ENDPOINT: "http://me:hunter2@127.0.0.1:1" }, /without credentials/],
  ];
  for (const [settings, cause] of cases) {
    const env = Object.fromEntries(Object.entries({ ENABLED: "true", ...settings }).map(([key, value]) => [`HOUSEROOM_FILES__${key}`, value]));
    const { status, stderr } = spawnSync(binary, ["check"], { env, encoding: "utf8" });
    assert.notEqual(status, 0);
    assert.match(stderr, cause);
    assert.doesNotMatch(stderr, /hunter2/);
  }
});

test("an account's files come along when it is linked to a guest", async (t) => {
  const { server } = await startWithFiles(t, "SQLite", { "auth.secret": "s".repeat(32), "auth.guests": true });
  const [guest, bytes] = [await Uploader.at(server), randomBytes(9)];
  const account = Object.assign(new Uploader(), { server, token: server.command("token", "--user", "ada") });
  const id = await account.upload(bytes);
  await account.must("POST", "auth/link", { guest_token: guest.token });
  for (const user of [account, guest]) await user.assertHolds(id, bytes);
});

test("files and uploads survive the move to PostgreSQL, and both kinds of backup", async (t) => {
  const { server, sqlite, another } = await startWithFiles(t, "SQLite");
  const [ada, film] = [await Uploader.at(server), randomBytes(10 * PART_BYTES + 1)];
  const [id, roomId, pending] = [await ada.upload(film), await server.createRoom(ada.token, "watch"), await ada.begin(film.subarray(0, PART_BYTES + 1))];
  await ada.must("PUT", `files/${id}/rooms/${roomId}`);
  await ada.send(pending.id, 1, pending.parts[0]);

  const [restored, moved, dumped] = [join(server.dir, "restored"), freshDatabase(), freshDatabase()];
  mkdirSync(restored);
  const db = new DatabaseSync(sqlite);
  db.exec(`VACUUM INTO '${restored}/houseroom.db'`);
  db.close();
  assert.match(server.command("migrate", "--from-embedded", "--data-dir", restored, "--database-url", moved), /file_chunks: 23 copied/);
  const tool = (...args) => execFileSync(join(root, "scripts/postgres"), ["tool", ...args], { cwd: server.dir });
  const dump = join(server.dir, "dump");
  tool("pg_dump", "--format=custom", `--file=${dump}`, moved);
  tool("pg_restore", "--single-transaction", "--no-owner", `--dbname=${dumped}`, dump);

  ada.server = await another({ "database.url": dumped });
  await ada.assertHolds(id, film);
  assert.deepEqual((await ada.must("GET", `files/${id}/info`)).room_ids, [roomId]);
  assert.equal(Number(sql(dumped, "SELECT size_bytes FROM file_totals")), film.length + PART_BYTES + 1);
  await ada.send(pending.id, 2, pending.parts[1]);
  await ada.must("POST", `uploads/${pending.id}/complete`);
  await ada.assertHolds(pending.id, film.subarray(0, PART_BYTES + 1));
});

test("purchases are saved while every connection for files is stuck", async (t) => {
  const { server, database, number } = await startWithFiles(t, "PostgreSQL", { "database.pool_size": 1 });
  const [ada, bytes] = [await Uploader.at(server), randomBytes(9)];
  const { id } = await ada.begin(bytes);
  const target = await ada.target(id, 1, bytes);
  sql(database, `CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(60); RETURN NEW; END';
    CREATE TRIGGER hold BEFORE INSERT ON file_chunks FOR EACH ROW EXECUTE FUNCTION hold()`);
  const sending = Promise.allSettled(Array.from({ length: 12 }, () => put(target, bytes)));
  const stuck = () => number("SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'");
  await until(() => stuck() >= 2);
  await buy(await joinRoom(t, server), "chair_oak", { untilSaved: true });
  assert.equal(stuck(), 2);
  await server.stop("SIGKILL");
  await sending;
  sql(database, "SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'");
});
