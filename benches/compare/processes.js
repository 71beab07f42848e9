// Starts the servers and load generators, all on loopback.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";

export const root = resolve(import.meta.dirname, "../..");
const HOUSEROOM = String(process.env.HOUSEROOM_BIN);
const FLOOR = String(process.env.FLOOR_BIN);
export const ARENA = String(process.env.ARENA_BIN);
const PEERS = join(root, "benches/peers");
const SECRET = { HOUSEROOM_AUTH__SECRET: crypto.randomUUID() };
/** A server and its load get a core each, so that neither is billed for the other. */
const [SERVER_CORE, LOAD_CORE] = [0, 1];

/**
 * @typedef {import("node:child_process").ChildProcessWithoutNullStreams} Child
 * @typedef {{count: number, per_second: number, p50_ms: number, p99_ms: number, max_ms: number}} Completed
 * @typedef {object} Report What `houseroom load --json` prints.
 * @property {number} clients
 * @property {number} patches_per_second
 * @property {number} bytes_per_client_per_second
 * @property {Record<string, Completed>} completed
 * @property {Record<string, number>} errors
 * @property {{cores: number, resident_mib: number}} server
 * @typedef {Record<string, string | number>} Flags
 */

/** @type {Set<Child>} */
const running = new Set();
process.on("exit", () => running.forEach((child) => child.kill("SIGKILL")));
process.on("SIGINT", () => process.exit(130));

/**
 * @param {string[]} command
 * @param {number | undefined} core
 * @param {Record<string, string>} [env]
 */
function start(command, core, env = {}) {
  const [program, ...args] = core === undefined ? command : ["taskset", "-c", String(core), ...command];
  const child = spawn(program, args, { env: { PATH: process.env.PATH, ...env } });
  running.add(child.on("exit", () => running.delete(child)));
  return child;
}

/** @param {Child} child */
async function firstLine(child) {
  let complaint = "";
  child.stderr.on("data", (chunk) => (complaint = (complaint + chunk).slice(-2000)));
  for await (const line of createInterface({ input: child.stdout })) return line;
  throw new Error(`${child.spawnargs.join(" ")} failed: ${complaint}`);
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = /** @type {import("node:net").AddressInfo} */ (server.address());
  await once(server.close(), "close");
  return port;
}

/**
 * Runs one of PostgreSQL's programs.
 * @param {string[]} args
 */
export const postgres = (...args) => execFileSync(join(root, "scripts/postgres"), ["tool", ...args], { encoding: "utf8", stdio: "pipe" });

export function newDatabase() {
  const [shared, name] = [String(process.env.TEST_DATABASE_URL), `bench_${Date.now()}`];
  postgres("psql", "-c", `CREATE DATABASE ${name}`, shared);
  return new URL(name, shared).href;
}

const scratch = mkdtempSync(join(tmpdir(), "houseroom-"));
process.on("exit", () => rmSync(scratch, { recursive: true }));

export function newFolder() {
  return mkdtempSync(join(scratch, "folder-"));
}

/** A server under test. */
export class Contender {
  /** @type {Child} */
  #child;
  /** @type {() => Child} */
  #relaunch;

  /**
   * @param {() => Child} launch
   * @param {number} port
   * @param {boolean} pinned
   */
  constructor(launch, port, pinned, databaseUrl = "") {
    [this.#child, this.#relaunch] = [launch(), launch];
    this.port = port;
    this.pinned = pinned;
    this.databaseUrl = databaseUrl;
  }

  /**
   * With tokens, rules and metrics, and default settings but for capacity. The store is a new
   * PostgreSQL database, unless `databaseUrl` names another, or is empty for SQLite.
   */
  static async houseroom({
    pinned = true,
    guests = false,
    files = false,
    capacity = 100,
    databaseUrl = newDatabase(),
    dataDir = newFolder(),
    variables = {},
    program = HOUSEROOM,
    catalog = "benches/catalog.toml",
    adminPort = 0,
  } = {}) {
    const port = await freePort();
    const command = [program, "--listen", `127.0.0.1:${port}`, "--admin-listen", `127.0.0.1:${adminPort}`];
    command.push("--catalog", join(root, catalog));
    command.push(...(databaseUrl ? ["--database-url", databaseUrl] : ["--data-dir", dataDir]));
    const env = { ...SECRET, HOUSEROOM_ROOM__CAPACITY: String(capacity), HOUSEROOM_AUTH__GUESTS: String(guests), HOUSEROOM_FILES__ENABLED: String(files), ...variables };
    const launch = () => start(command, pinned ? SERVER_CORE : undefined, env);
    return new Contender(launch, port, pinned, databaseUrl).#ready();
  }

  static async colyseus() {
    const port = await freePort();
    const command = [process.execPath, join(import.meta.dirname, "colyseus-node.js"), String(port)];
    return new Contender(() => start(command, SERVER_CORE, { NODE_ENV: "production" }), port, true).#ready();
  }

  static async colyseusOnBun() {
    const port = await freePort();
    const command = [join(PEERS, "node_modules/.bin/bun"), "--no-install", join(PEERS, "colyseus-bun.js"), String(port)];
    return new Contender(() => start(command, SERVER_CORE, { NODE_ENV: "production", DO_NOT_TRACK: "1" }), port, true).#ready();
  }

  static async durableObjects() {
    const port = await freePort();
    const command = [join(PEERS, "node_modules/.bin/workerd"), "serve", join(PEERS, "workerd.capnp"), "--control-fd=1"];
    command.push(`--socket-addr=players=127.0.0.1:${port}`, `--directory-path=disk=${newFolder()}`);
    return new Contender(() => start(command, undefined), port, false).#ready();
  }

  /** @param {(port: number) => string} configure Gives its blocks. */
  static async nginx(configure) {
    const [port, folder] = [await freePort(), newFolder()];
    const basics = "daemon off; master_process off; pid nginx.pid; error_log stderr info; events { worker_connections 4096; }";
    writeFileSync(join(folder, "nginx.conf"), `${configure(port)} ${basics}`);
    const nginx = new Contender(() => start(["/usr/sbin/nginx", "-p", folder, "-c", "nginx.conf", "-e", "stderr"], SERVER_CORE), port, true);
    // It logs nothing until it listens.
    await once(nginx.#child.stderr, "data");
    nginx.#child.stderr.resume();
    return nginx;
  }

  get cpuSeconds() {
    return cpuSeconds(this.#child);
  }

  async #ready() {
    await firstLine(this.#child);
    return this;
  }

  /** @param {string} field */
  #statusMib(field) {
    return Number(readFileSync(`/proc/${this.#child.pid}/status`, "utf8").match(`${field}:\\s*(\\d+)`)?.[1]) / 1024;
  }

  get residentMib() {
    return this.#statusMib("VmRSS");
  }

  /** The part of `residentMib` that is mapped from the program and its libraries. */
  get codeMib() {
    return this.#statusMib("RssFile");
  }

  /** The most that `residentMib` has ever been. */
  get peakResidentMib() {
    return this.#statusMib("VmHWM");
  }

  /**
   * @param {Flags} flags
   * @param {() => Promise<void>} [disturb] Runs after the first measured second, in place of watching the server.
   * @returns {Promise<Report>}
   */
  async load(flags, disturb) {
    const watched = disturb ? {} : { "server-pid": String(this.#child.pid) };
    const args = Object.entries({ url: `http://127.0.0.1:${this.port}`, ...watched, ...flags }).map(([flag, value]) => `--${flag}=${value}`);
    const generator = start([HOUSEROOM, "load", "--json", ...args], this.pinned ? LOAD_CORE : undefined, SECRET);
    createInterface({ input: generator.stderr }).on("line", (line) => line.startsWith("1/") && disturb?.());
    return JSON.parse(await firstLine(generator));
  }

  /** @param {NodeJS.Signals} signal */
  async stop(signal = "SIGKILL") {
    if (running.has(this.#child) && this.#child.kill(signal)) await once(this.#child, "exit");
  }

  async restart() {
    await this.stop("SIGTERM");
    this.#child = this.#relaunch();
    await this.#ready();
  }
}

/**
 * Keeps this process off the server's core while it is the load.
 * @template T
 * @param {() => Promise<T>} work
 */
export function onLoadCore(work) {
  /** @param {string[]} cores */
  const taskset = (...cores) => execFileSync("taskset", ["-apc", ...cores, String(process.pid)], { encoding: "utf8" });
  const before = String(taskset(String(LOAD_CORE)).match(/: (\S+)/)?.[1]);
  return work().finally(() => taskset(before));
}

/**
 * @template T
 * @param {Promise<Contender>} starting
 * @param {(server: Contender) => Promise<T>} use
 */
export async function using(starting, use) {
  const server = await starting;
  return use(server).finally(() => server.stop());
}

/** @param {Child} child */
function cpuSeconds(child) {
  const [user, system] = readFileSync(`/proc/${child.pid}/stat`, "utf8").split(") ")[1].split(" ").slice(11);
  return (Number(user) + Number(system)) / 100;
}

/** @param {{rooms: number, clients: number, rate: number, duration: number}} traffic */
export async function floor({ rooms, clients, rate, duration }) {
  const server = start([FLOOR, "serve", String(clients)], SERVER_CORE);
  const args = [await firstLine(server), rooms, clients, rate, duration + 2].map(String);
  const samples = [];
  for await (const line of createInterface({ input: start([FLOOR, "load", ...args], LOAD_CORE).stdout })) {
    if (samples.length <= duration) samples.push([cpuSeconds(server), ...line.split(" ").map(Number)]);
  }
  server.kill("SIGKILL");
  const [first, last] = [samples[0], samples[duration]];
  const [cores, moves, patches] = last.map((value, index) => (value - first[index]) / duration);
  return { cores, moves, patches };
}
