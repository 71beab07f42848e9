// Runs the real binary for a test, on loopback ports that it keeps across restarts.
import assert from "node:assert/strict";
import { execFile, execFileSync, spawn } from "node:child_process";
import { createHmac, randomInt } from "node:crypto";
import { once } from "node:events";
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { isDeepStrictEqual } from "node:util";

export const root = resolve(import.meta.dirname, "../../..");
const target = resolve(root, process.env.CARGO_TARGET_DIR ?? "target");
export const ADMIN_TOKEN = "test-admin-token";

/** Resolves to the first truthy result of `condition`. */
export async function until(condition, what = String(condition), timeoutMs = 30_000) {
  for (const deadline = Date.now() + timeoutMs; Date.now() < deadline; await sleep(10)) {
    const result = await condition();
    if (result) return result;
  }
  throw new Error(`timed out waiting for ${what}`);
}

/** Waits until the two values that `read` gives are equal. If they never are, it shows how they differ. */
export async function untilEqual(read) {
  let pair;
  try {
    await until(async () => isDeepStrictEqual(...(pair = await read())), "the two to agree", 15_000);
  } catch (error) {
    if (pair) assert.deepEqual(...pair);
    throw error;
  }
}

/** The path of a program in the target directory. `HOUSEROOM_BIN` names another build of houseroom itself. */
export function binaryOf(program = "houseroom") {
  return (program === "houseroom" && process.env.HOUSEROOM_BIN) || join(target, "debug", program);
}

/** Runs `check` after all other clean-up of the test `t`, since Node skips the hooks that follow one that throws. */
export function checkAtTheEnd(t, check) {
  t.after(() => t.after(check));
}

export function signToken(secret, claims, lifetimeSeconds) {
  const part = (json) => Buffer.from(JSON.stringify(json)).toString("base64url");
  const exp = Math.floor(Date.now() / 1000) + lifetimeSeconds;
  const body = `${part({ alg: "HS256", typ: "JWT" })}.${part({ ...claims, exp })}`;
  return `${body}.${createHmac("sha256", secret).update(body).digest("base64url")}`;
}

const handedOut = new Set();

/** A port below the range that the kernel hands out, so that it stays free until it is used, and across a restart. */
export async function freePort() {
  for (let tries = 0; tries < 1000; tries++) {
    const port = randomInt(11_000, 20_000);
    if (handedOut.has(port)) continue;
    handedOut.add(port);
    const listener = createServer().listen(port, "127.0.0.1");
    const isFree = await once(listener, "listening").then(() => true, () => false);
    if (isFree) return once(listener.close(), "close").then(() => port);
  }
  throw new Error("no port is free");
}

/** Makes an empty database on the throwaway PostgreSQL, and returns its URL. */
export function freshDatabase() {
  const base = process.env.TEST_DATABASE_URL;
  if (!base) throw new Error("TEST_DATABASE_URL is not set: run the tests with scripts/test");
  const name = `js_${crypto.randomUUID().replaceAll("-", "")}`;
  sql(base, `CREATE DATABASE ${name}`);
  return new URL(name, base).href;
}

export function sql(url, statement) {
  const args = ["tool", "psql", "-qAt", "-v", "ON_ERROR_STOP=1", "-c", statement, url];
  return execFileSync(join(root, "scripts/postgres"), args, { encoding: "utf8" }).trim();
}

export class Server {
  url;
  adminUrl;
  adminToken = ADMIN_TOKEN;
  log = "";
  dir = mkdtempSync(join(tmpdir(), "houseroom-"));
  #process;
  #options;

  /**
   * `settings` has keys like "room.capacity". `example` or `program` names another binary in the
   * target directory, and `files` a folder to copy into its working directory. The server is killed when the test `t` ends.
   */
  static async start(t, { settings = {}, args = [], example, program, files } = {}) {
    const server = new Server();
    [server.url, server.adminUrl] = [`http://127.0.0.1:${await freePort()}`, `http://127.0.0.1:${await freePort()}`];
    if (files) cpSync(files, server.dir, { recursive: true });
    server.#options = { settings: { "admin.token": ADMIN_TOKEN, ...settings }, args, program: example ? `examples/${example}` : program };
    t.after(async () => {
      await server.stop("SIGKILL");
      rmSync(server.dir, { recursive: true, force: true });
    });
    await server.launch();
    return server;
  }

  #invocation() {
    const { settings, program } = this.#options;
    const variable = (key) => `HOUSEROOM_${key.replaceAll(".", "__").toUpperCase()}`;
    const given = Object.entries(settings).filter(([, value]) => value !== undefined);
    return { binary: binaryOf(program), env: Object.fromEntries(given.map(([key, value]) => [variable(key), String(value)])) };
  }

  /** Runs another command of the binary with the same settings, and returns what it printed. */
  command(...args) {
    const { binary, env } = this.#invocation();
    return execFileSync(binary, args, { env, cwd: this.dir, encoding: "utf8", timeout: 60_000 }).trim();
  }

  /** Like `command`, for one that may fail, or that needs this process to answer it. */
  attempt(...args) {
    const { binary, env } = this.#invocation();
    return new Promise((done) => {
      const options = { env, cwd: this.dir, timeout: 60_000 };
      execFile(binary, [...args, ...this.#options.args], options, (error, stdout, stderr) => done({ ok: !error, stdout, stderr }));
    });
  }

  async launch(moreArgs = []) {
    const { binary, env } = this.#invocation();
    const args = ["--listen", new URL(this.url).host, "--admin-listen", new URL(this.adminUrl).host];
    const child = (this.#process = spawn(binary, [...args, ...this.#options.args, ...moreArgs], { env, cwd: this.dir }));
    let banner = "";
    child.stdout.on("data", (chunk) => (banner += chunk));
    child.stderr.on("data", (chunk) => (this.log += chunk));
    await until(() => banner.includes("store") || child.exitCode !== null, "the server to start");
    if (child.exitCode !== null) throw new Error(`the server did not start: ${this.log}`);
    [this.url, this.adminUrl] = banner.match(/http:\/\/\S+/g);
    this.grpcAddress = /gRPC +(\S+)/.exec(banner)?.[1];
  }

  signal(name) {
    this.#process.kill(name);
  }

  async stop(signal = "SIGTERM") {
    if (this.#process.exitCode !== null || this.#process.signalCode !== null) return;
    this.signal(signal);
    await once(this.#process, "exit");
  }

  async restart(signal, changedSettings) {
    await this.stop(signal);
    Object.assign(this.#options.settings, changedSettings);
    await this.launch();
  }

  guest(display_name) {
    return call(`${this.url}/v1/auth/guest`, undefined, { display_name });
  }

  async createRoom(token, kind) {
    return (await call(`${this.url}/v1/rooms`, token, { kind })).room_id;
  }

  async metrics() {
    return (await fetch(`${this.adminUrl}/metrics`)).text();
  }

  /** The value of one series, which is named without `houseroom_`. */
  async metric(series) {
    const start = `houseroom_${series} `;
    const line = (await this.metrics()).split("\n").find((it) => it.startsWith(start));
    if (!line) throw new Error(`the server has no metric ${start}`);
    return Number(line.slice(start.length));
  }

  /** GET, or POST if there is a body. */
  admin(path, body) {
    return call(`${this.adminUrl}/admin/v1/${path}`, this.adminToken, body);
  }
}

async function call(url, token, body) {
  const headers = { connection: "close", ...(token && { authorization: `Bearer ${token}` }) };
  const response = await fetch(url, { method: body ? "POST" : "GET", headers, body: body && JSON.stringify(body) });
  if (!response.ok) throw new Error(`${url}: ${response.status} ${await response.text()}`);
  return response.json();
}
