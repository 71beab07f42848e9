// A user of the routes for files, who knows only what the manual says of them.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { join } from "node:path";
import { DatabaseSync } from "node:sqlite";
import { s3Folder } from "./seaweed.js";
import { Server, freshDatabase, sql } from "./server.js";

export const sha256 = (bytes, encoding = "hex") => createHash("sha256").update(bytes).digest(encoding);
export const refusal = ({ status, code }) => `${status} ${code}`;
export const MIB = 2 ** 20;
/** More than a chunk, and no multiple of one. */
export const PART_BYTES = 300_000;

/** `place` is "SQLite", "PostgreSQL" or "S3", which keeps its registry in PostgreSQL. */
export async function startWithFiles(t, place, given = {}) {
  const s3 = place === "S3" ? await s3Folder() : undefined;
  const database = place === "SQLite" ? undefined : freshDatabase();
  const settings = { "database.url": database, "files.enabled": true, "files.part_bytes": PART_BYTES, ...s3?.settings, ...given };
  const server = await Server.start(t, { settings });
  const sqlite = join(server.dir, "houseroom-data/houseroom.db");
  return {
    server,
    s3,
    database,
    sqlite,
    partBytes: s3 ? 5 * MIB : PART_BYTES,
    /** Another server on the same store. */
    another: (changes) =>
      Server.start(t, { settings: { ...settings, "server.data_dir": join(sqlite, ".."), "cluster.node_id": crypto.randomUUID(), ...changes } }),
    number(query) {
      if (database) return Number(sql(database, query));
      const db = new DatabaseSync(sqlite, { readOnly: true });
      try {
        return Number(Object.values(db.prepare(query).get())[0]);
      } finally {
        db.close();
      }
    },
  };
}

export class Uploader {
  static async at(server) {
    return Object.assign(new Uploader(), { server }, await server.guest("Ada"));
  }

  fetch(path, { headers, ...rest } = {}) {
    return fetch(`${this.server.url}/v1/${path}`, { ...rest, headers: { authorization: `Bearer ${this.token}`, connection: "close", ...headers } });
  }

  /** The answer's fields, and its `status`. */
  async ask(method, path, body) {
    const response = await this.fetch(path, { method, body: body && JSON.stringify(body) });
    return { status: response.status, ...(await response.json()) };
  }

  async must(method, path, body) {
    const { status, ...answer } = await this.ask(method, path, body);
    assert.equal(status, 200, `${method} ${path}: ${answer.message}\n${this.server.log}`);
    return answer;
  }

  async begin(bytes, more) {
    const { upload_id, part_size_bytes } = await this.must("POST", "uploads", { name: "a.bin", size: bytes.length, content_type: "video/mp4", ...more });
    const parts = Array.from({ length: Math.ceil(bytes.length / part_size_bytes) }, (_, at) => bytes.subarray(at * part_size_bytes, (at + 1) * part_size_bytes));
    return { id: upload_id, parts };
  }

  /** Where part `number` goes, as a whole URL. */
  async target(id, number, bytes, more) {
    const { url, headers } = await this.must("POST", `uploads/${id}/parts/${number}`, { sha256: sha256(bytes), ...more });
    return { url: new URL(url, this.server.url), headers };
  }

  /** Announces `bytes`, sends `sent`, and gives the status. */
  async send(id, number, bytes, { sent = bytes, ...more } = {}) {
    return put(await this.target(id, number, bytes, more), sent);
  }

  async partsDone(id) {
    return (await this.must("GET", `uploads/${id}`)).parts_done;
  }

  async upload(bytes, more) {
    const { id, parts } = await this.begin(bytes, more);
    for (const [at, part] of parts.entries()) assert.equal(await this.send(id, at + 1, part), 200);
    return (await this.must("POST", `uploads/${id}/complete`)).file_id;
  }

  async assertHolds(id, bytes) {
    const response = await this.fetch(`files/${id}`);
    assert.equal(response.status, 200);
    assert.equal(sha256(await response.bytes()), sha256(bytes));
  }

  async statusOf(id) {
    return (await this.fetch(`files/${id}`, { method: "HEAD" })).status;
  }
}

export async function put({ url, headers }, body) {
  const response = await fetch(url, { method: "PUT", headers, body });
  await response.arrayBuffer();
  return response.status;
}

export async function asOperator(server, method, path) {
  return fetch(`${server.adminUrl}/admin/v1/${path}`, { method, headers: { authorization: `Bearer ${server.adminToken}` } });
}
