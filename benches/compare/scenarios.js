// What is measured. Each scenario returns one row of figures per contender.
import { join } from "node:path";
import { arena } from "./arena.js";
import { delivery } from "./delivery.js";
import { durable } from "./durable.js";
import { files } from "./files.js";
import { houses } from "./houses.js";
import { live } from "./live.js";
import { matching } from "./matching.js";
import { million } from "./million.js";
import { outage } from "./outage.js";
import { Contender, floor, postgres, using } from "./processes.js";
import { proxy } from "./proxy.js";
import { inMirroredOrder } from "./turns.js";

/**
 * @typedef {Record<string, Record<string, number>>} Rows
 * @typedef {import("./processes.js").Report} Report
 * @typedef {import("./processes.js").Flags} Flags
 * @typedef {"native" | "via Colyseus protocol" | "Colyseus on Node" | "Colyseus on Bun"} Server
 */

const PLAY = { clients: 8, rate: 10, duration: 6 };
/** Lets the JIT settle, and PostgreSQL finish with the furnishing. */
const WARM_UP = { "warm-up": 3 };
/** Where CPU is the figure, a JIT gets longer. */
const JIT_WARM_UP = { "warm-up": 8 };
const FLUSHES_PER_SECOND = 20;
/** @type {Record<string, () => Promise<Contender>>} */
const RIVALS = { "Colyseus on Node": Contender.colyseus, "Colyseus on Bun": Contender.colyseusOnBun };

/** @param {Report} report */
const errorsIn = (report) => Object.values(report.errors).reduce((sum, count) => sum + count, 0);

/**
 * Colyseus's houses come furnished; ours are furnished by playing.
 * @param {Server} who
 * @param {Flags} flags
 */
function play(who, flags) {
  const [start, items] = who in RIVALS ? [RIVALS[who], 0] : [Contender.houseroom, 50];
  const all = { ...PLAY, ...WARM_UP, items, protocol: who === "native" ? "msgpack" : "colyseus", ...flags };
  return using(start(), async (server) => {
    const report = await server.load(all);
    // Code stays mapped when the clients leave, which data need not.
    return { ...report, dataMib: report.server.resident_mib - server.codeMib };
  });
}

/** @param {Report} report */
const figures = (report) => ({
  cores: report.server.cores,
  moves: report.completed.move.per_second,
  patches: report.patches_per_second,
  "bytes per client": report.bytes_per_client_per_second,
  "p50 ms": report.completed.move.p50_ms,
  "p99 ms": report.completed.move.p99_ms,
  errors: errorsIn(report),
});

/** @param {Server[]} servers @param {number} rooms */
async function compareCpu(servers, rooms) {
  const rows = await inMirroredOrder([...servers, "floor"], async (who) => {
    if (who === "floor") return floor({ ...PLAY, rooms });
    return figures(await play(who, { rooms, ...(who in RIVALS && JIT_WARM_UP) }));
  });
  for (const who of servers) rows[who]["times the floor"] = rows[who].cores / rows.floor.cores;
  return rows;
}

/** @param {Report} report */
const costs = (report) => ({
  cores: report.server.cores,
  moves: report.completed.move.per_second,
  "µs per move": (report.server.cores * 1e6) / report.completed.move.per_second,
  "ns per byte": (report.server.cores * 1e9) / (report.bytes_per_client_per_second * report.clients),
  errors: errorsIn(report),
});

/** @param {Report} report */
const memory = (report) => ({ MiB: report.server.resident_mib, cores: report.server.cores, errors: errorsIn(report) });

/** @param {string} url */
function pgbench(url) {
  const numbered = "CREATE TABLE numbered AS SELECT row_number() OVER () AS n, room_id FROM rooms";
  postgres("psql", "-c", numbered, "-c", "CREATE INDEX ON numbered (n)", "-c", "ANALYZE", "-c", "CHECKPOINT", url);
  const script = join(import.meta.dirname, "purchase.sql");
  const output = postgres("pgbench", "-n", "-M", "prepared", "-c", "32", "-j", "2", "-T", "5", "-D", "rooms=1000", "-f", script, url);
  return Number(output.match(/tps = ([\d.]+)/)?.[1]);
}

/** @type {Record<string, {title: string, run: () => Promise<Rows>, onlyByName?: boolean}>} */
export const scenarios = {
  cpu: {
    title: "75 rooms of 8, 10 moves a second each",
    async run() {
      const rows = await compareCpu(["native", "via Colyseus protocol", "Colyseus on Node", "Colyseus on Bun"], 75);
      const ours = rows["via Colyseus protocol"];
      ours["times less than on Node"] = rows["Colyseus on Node"].cores / ours.cores;
      ours["times less than on Bun"] = rows["Colyseus on Bun"].cores / ours.cores;
      return rows;
    },
  },
  busy: {
    title: "250 rooms of 8, 10 moves a second each",
    async run() {
      const rooms = 250;
      const [rows, fullRate] = [await compareCpu(["native"], rooms), rooms * PLAY.clients * FLUSHES_PER_SECOND];
      for (const row of Object.values(rows)) row["% of the full patch rate"] = (100 * row.patches) / fullRate;
      return rows;
    },
  },
  arena,
  idle: {
    title: "5,000 idle clients in 625 rooms",
    async run() {
      /** @param {Server} who */
      async function weigh(who) {
        const report = await play(who, { rooms: 625, rate: 0, duration: 3 });
        return { "MiB without code": report.dataMib, ...memory(report) };
      }
      const [native, onNode] = [await weigh("native"), await weigh("Colyseus on Node")];
      const withoutCode = onNode["MiB without code"] / native["MiB without code"];
      return { native: { ...native, "times less": onNode.MiB / native.MiB, "the same without code": withoutCode }, "Colyseus on Node": onNode };
    },
  },
  houses,
  quiet: {
    title: "20 rooms of 2, a move every 270 ms in each",
    run: async () => ({
      native: figures(await play("native", { rooms: 20, clients: 2, rate: 1.85, duration: 4, "warm-up": 1 })),
      "Colyseus on Node": figures(await play("Colyseus on Node", { rooms: 20, clients: 2, rate: 1.85, duration: 4, "warm-up": 1 })),
    }),
  },
  purchases: {
    title: "Durable purchases over 1,000 rooms, at a rate of 2, 3.5 and 5 times pgbench's",
    async run() {
      const flags = { rooms: 1000, clients: 1, mix: "purchase", duration: 4 };
      const baseline = await using(Contender.houseroom({ pinned: false }), async (server) => {
        await server.load({ ...flags, rate: 0, duration: 1, "warm-up": 0 });
        await server.stop();
        return pgbench(server.databaseUrl);
      });
      /** @type {Rows} */
      const rows = { pgbench: { "a second": baseline } };
      for (const times of [2, 3.5, 5]) {
        const rate = (baseline * times * 1.01) / flags.rooms;
        const report = await using(Contender.houseroom({ pinned: false }), (server) => server.load({ ...flags, rate }));
        const { per_second, p50_ms, p99_ms } = report.completed.purchase;
        const latency = { "p50 ms": p50_ms, "p99 ms": p99_ms, errors: errorsIn(report) };
        rows[`offered ${times} times`] = { "a second": per_second, "times pgbench": per_second / baseline, ...latency };
      }
      return rows;
    },
  },
  durable,
  delivery,
  files,
  proxy,
  live,
  matching,
  million,
  outage,
  scaling: {
    title: "Ten times the rooms, the items, and the players",
    run: async () => ({
      "25 rooms": costs(await play("native", { rooms: 25, "warm-up": 1, duration: 4 })),
      "250 rooms": costs(await play("native", { rooms: 250, "warm-up": 1, duration: 4 })),
      "25 rooms of 500 items": costs(await play("native", { rooms: 25, items: 500, "warm-up": 1, duration: 4 })),
      "25 rooms of 80 players": costs(await play("native", { rooms: 25, clients: 80, "warm-up": 1, duration: 4 })),
    }),
  },
  crowd: {
    title: "19,200 idle clients, and 5,000 that all come back after a restart",
    async run() {
      const idle = { clients: 8, rate: 0, "warm-up": 0 };
      const held = await using(Contender.houseroom(), (server) => server.load({ ...idle, rooms: 2400, duration: 3 }));
      const restarted = (/** @type {Contender} */ server) =>
        server.load({ ...idle, rooms: 625, items: 50, duration: 6 }, () => server.restart());
      const { count, p50_ms, max_ms } = (await using(Contender.houseroom(), restarted)).completed.reconnect;
      return { held: { clients: held.clients, ...memory(held) }, restart: { clients: count, "p50 ms": p50_ms, "max ms": max_ms } };
    },
  },
};

/**
 * Plays with every kind of churn, in 100 new houses each minute, and prints memory as it goes.
 * @param {number} minutes
 */
export function soak(minutes) {
  const mix = "move=400,chat=10,emote=10,purchase=80,rearrange=80,resume=4,rejoin=2";
  return using(Contender.houseroom({ pinned: false }), async (server) => {
    console.log("| minute | MiB | MiB without code | moves a second | reconnects | errors |\n|---|---|---|---|---|---|");
    for (let minute = 1; minute <= minutes; minute++) {
      const { completed, errors } = await server.load({ rooms: 100, clients: 8, rate: 3, items: 50, mix, duration: 55 });
      const sizes = [server.residentMib, server.residentMib - server.codeMib].map((mib) => mib.toFixed(1));
      const cells = [minute, ...sizes, completed.move.per_second.toFixed(0), completed.reconnect.count];
      console.log(`| ${cells.join(" | ")} | ${JSON.stringify(errors)} |`);
    }
  });
}
