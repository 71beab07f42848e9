// Sends a large file up and down, while houses time their durable purchases.
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { Worker, isMainThread, parentPort, workerData } from "node:worker_threads";
import { Client, signInAsGuest } from "../../web/client/index.js";
import { CHAIR, percentile } from "./delivery.js";
import { Contender } from "./processes.js";

const FILE_MIB = Number(process.env.FILE_MIB ?? 1024);
const ALLOWED_EXTRA_MIB = 32;
const HOUSES = 20;
/** Longer than the flush interval, so that no answer waits to share a patch. */
const PAUSE_MS = 100;
const QUIET_MS = 4000;

/** @param {string} url */
async function newClient(url) {
  return new Client({ url, token: (await signInAsGuest(url)).token });
}

/**
 * Runs on a thread of its own, so that hashing delays no purchase. It says when each way is done.
 * @param {string} url
 */
async function transfer(url) {
  const [{ files }, mib] = [await newClient(url), randomBytes(2 ** 20)];
  const [sent, received] = [createHash("sha256"), createHash("sha256")];
  const blob = new Blob(Array(FILE_MIB).fill(new Blob([mib])));
  for (let count = 0; count < FILE_MIB; count++) sent.update(mib);
  parentPort?.postMessage("ready");
  const { file_id } = await files.upload(blob);
  parentPort?.postMessage("up");
  const { body } = await files.download(file_id);
  await body?.pipeTo(new WritableStream({ write: (bytes) => void received.update(bytes) }));
  if (sent.digest("hex") !== received.digest("hex")) throw new Error("the file came back changed");
  parentPort?.postMessage("down");
}

/**
 * Has each house buy and wait for the commit, again and again, until `work` is done.
 * @param {import("../../web/client/index.js").Room<import("../../web/client/index.js").House>[]} houses
 * @param {Promise<unknown>} work
 */
async function purchasesDuring(houses, work) {
  /** @type {number[]} */
  const times = [];
  let seconds = 0;
  const begun = performance.now();
  const buying = houses.map(async (house) => {
    for (await sleep(PAUSE_MS * Math.random()); !seconds; await sleep(PAUSE_MS * (1 + Math.random()))) {
      const start = performance.now();
      await house.act("PURCHASE", CHAIR, { untilSaved: true });
      times.push(performance.now() - start);
    }
  });
  await Promise.all([work.finally(() => (seconds = (performance.now() - begun) / 1000)), ...buying]);
  return { seconds, acks: { "ack p50 ms": percentile(times, 0.5), "ack p99 ms": percentile(times, 0.99) } };
}

/** @param {string} store @param {Contender} server */
async function measure(store, server) {
  const url = `http://127.0.0.1:${server.port}`;
  const houses = await Promise.all(Array.from({ length: HOUSES }, async () => (await newClient(url)).join("house")));
  try {
    const quiet = await purchasesDuring(houses, sleep(QUIET_MS));
    const [beforeMib, worker] = [server.residentMib, new Worker(import.meta.filename, { workerData: url })];
    const [ready, up, down] = ["ready", "up", "down"].map(async (step) => {
      while ((await once(worker, "message"))[0] !== step);
    });
    await ready;
    const rows = { [`${store}, no file`]: quiet.acks };
    for (const [way, work] of Object.entries({ up, down })) {
      const { seconds, acks } = await purchasesDuring(houses, work);
      const extraMib = server.peakResidentMib - beforeMib;
      if (extraMib > ALLOWED_EXTRA_MIB) throw new Error(`${store} took ${extraMib} MiB more on the way ${way}`);
      Object.assign(rows, { [`${store}, ${way}`]: { ...acks, "MiB/s": FILE_MIB / seconds, "extra MiB": extraMib } });
    }
    return rows;
  } finally {
    for (const house of houses) house.leave();
    await server.stop();
  }
}

export const files = {
  title: `A file of ${FILE_MIB} MiB up and down, and meanwhile the durable acks of ${HOUSES} houses`,
  async run() {
    const how = { pinned: false, guests: true, files: true };
    return {
      ...(await measure("SQLite", await Contender.houseroom({ ...how, databaseUrl: "" }))),
      ...(await measure("PostgreSQL", await Contender.houseroom(how))),
    };
  },
};

if (!isMainThread) await transfer(workerData);
