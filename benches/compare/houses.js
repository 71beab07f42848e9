// Weighs a house with one idle player, and sees how much of that memory comes back.
import { setTimeout as sleep } from "node:timers/promises";
import { Contender, freePort, using } from "./processes.js";

const HOUSES = 15_000;
const DEFAULT_CAPACITY = 32;
const SETTLE_MS = 1000;
const AFTERWARDS_MS = 60_000;

/** @param {number} adminPort */
async function roomsInMemory(adminPort) {
  const metrics = await (await fetch(`http://127.0.0.1:${adminPort}/metrics`)).text();
  return Number(metrics.match(/^houseroom_rooms (\d+)$/m)?.[1]);
}

/** @param {Contender} server @param {number} adminPort */
async function weigh(server, adminPort) {
  const atStart = await sleep(SETTLE_MS).then(() => server.residentMib);
  const { clients, errors, server: held } = await server.load({ rooms: HOUSES, clients: 1, rate: 0, duration: 3 });
  const later = await sleep(AFTERWARDS_MS).then(() => server.residentMib);
  const growth = held.resident_mib - atStart;
  return {
    "KiB per house": (growth * 1024) / clients,
    "MiB at the start": atStart,
    "MiB with all": held.resident_mib,
    "MiB a minute after": later,
    "% of the growth kept": (100 * (later - atStart)) / growth,
    "houses still loaded": await roomsInMemory(adminPort),
    errors: Object.values(errors).reduce((sum, count) => sum + count, 0),
  };
}

export const houses = {
  title: `${HOUSES.toLocaleString("en")} new houses with one idle player each, and a minute after all have left`,
  async run() {
    const adminPort = await freePort();
    const starting = Contender.houseroom({ pinned: false, capacity: DEFAULT_CAPACITY, catalog: "config/catalog.toml", adminPort });
    return { "the built-in house": await using(starting, (server) => weigh(server, adminPort)) };
  },
};
