// A real S3: SeaweedFS on loopback with its telemetry off, shared by the tests of one file.
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { after } from "node:test";
import { freePort, root, until } from "./server.js";

const PORTS = ["master.port", "volume.port", "filer.port", "s3.port"].flatMap((name) => [name, `${name}.grpc`]);
export const S3_SECRET = "not-to-be-shown";

let starting;
let stop;
after(() => stop?.());

async function start() {
  const binary = join(root, "target/python/bin/weed");
  assert.ok(existsSync(binary), "SeaweedFS is missing: run scripts/install-tools");
  const dir = mkdtempSync(join(tmpdir(), "houseroom-s3-"));
  const ports = Object.fromEntries(await Promise.all(PORTS.map(async (name) => [name, await freePort()])));
  const credentials = [{ accessKey: "tester", secretKey: S3_SECRET }];
  writeFileSync(join(dir, "s3.json"), JSON.stringify({ identities: [{ name: "t", credentials, actions: ["Admin", "Read", "Write", "List"] }] }));
  const flags = {
    dir,
    ip: "127.0.0.1",
    "ip.bind": "127.0.0.1",
    "master.telemetry": false,
    "master.volumeSizeLimitMB": 64,
    "volume.max": 30,
    s3: true,
    "s3.port.iceberg": 0,
    "s3.port.lance": 0,
    "s3.config": "s3.json",
    "s3.localSocket": join(dir, "s3.sock"),
    "filer.localSocket": join(dir, "filer.sock"),
    ...ports,
  };
  const child = spawn(binary, ["server", ...Object.entries(flags).map(([name, value]) => `-${name}=${value}`)], { cwd: dir, env: { HOME: dir } });
  let log = "";
  for (const output of [child.stdout, child.stderr]) output.on("data", (chunk) => (log = (log + chunk).slice(-4000)));
  const ended = once(child, "exit");
  stop = async () => {
    child.kill("SIGKILL");
    await ended;
    rmSync(dir, { recursive: true, force: true });
  };
  const [url, filer] = ["s3.port", "filer.port"].map((name) => `http://127.0.0.1:${ports[name]}`);
  await until(() => {
    assert.equal(child.exitCode, null, log);
    return fetch(url).catch(() => false);
  }, "SeaweedFS to start");
  assert.ok((await fetch(`${filer}/buckets/files/`, { method: "POST" })).ok, log);
  return { url, filer };
}

/** A folder of its own in the bucket: the settings for it, and what it holds. */
export async function s3Folder() {
  const [{ url, filer }, prefix] = [await (starting ??= start()), crypto.randomUUID()];
  // The filer shows what is really stored, without going through S3.
  const entriesIn = async (folder) => {
    const response = await fetch(`${filer}/buckets/files/${folder}/`, { headers: { accept: "application/json" } });
    return response.status === 404 ? [] : ((await response.json()).Entries ?? []);
  };
  return {
    url,
    settings: {
      "files.s3_endpoint": url,
      "files.s3_bucket": "files",
      "files.s3_prefix": prefix,
      "files.s3_access_key": "tester",
      "files.s3_secret_key": S3_SECRET,
      "files.part_bytes": "5MiB",
    },
    /** The IDs of the objects and the unfinished uploads. */
    async contents() {
      const keys = (await entriesIn(".uploads")).map((entry) => atob(entry.Extended?.key ?? ""));
      const paths = [...keys, ...(await entriesIn(prefix)).map((entry) => entry.FullPath)];
      return paths.filter((path) => path.includes(prefix)).map((path) => path.split("/").at(-1));
    },
  };
}
