// Times cold joins and the periodic clean-up in a store of a million rooms. MILLION_ROOMS sets another number.
// The server is examples/arena, because it has a kind that expires as well as houses.
import { setTimeout as sleep } from "node:timers/promises";
import { newPostgres, newSqlite } from "./databases.js";
import { CHAIR, percentile } from "./delivery.js";
import { Owner, newHouse } from "./owners.js";
import { ARENA, Contender } from "./processes.js";
import { many } from "./requests.js";

/** @import { Database } from "./databases.js" */
/** @import { House } from "./owners.js" */

const ROOMS = Number(process.env.MILLION_ROOMS ?? 1_000_000);
/** One room in so many is an arena, and one in so many has its time up. Of the receipts, the same share as of the arenas is old. */
const [ARENA_EVERY, EXPIRED_EVERY] = [10, 100];
/** Spreads the rooms' IDs over the whole range, so that those which the server makes fall among them. */
const ID_STEP = Math.floor(2 ** 32 / (ROOMS + 1));
const HISTORIES = [0, 10_000, 300_000];
const COLD_JOINS = 5;
const BUYERS = 20;
const PAUSE_MS = 20;
const POLL_MS = 500;
const QUIET_MS = 5000;
const PATIENCE_MS = 600_000;
const TWO_DAYS_MS = 2 * 86_400_000;

/**
 * Each room has a wallet, an inventory, and the journal lines and receipt of one purchase.
 * @param {Database} db @param {number} now
 */
function crowd({ series, uuid }, now) {
  const [id, from, isArena] = [uuid(`n * ${ID_STEP}`), `FROM ${series(ROOMS)}`, `n % ${ARENA_EVERY} = 0`];
  return [
    `INSERT INTO rooms (room_id, kind, owner_user_id, one_per_owner, created_at_ms, epoch, last_persisted_revision, state_version)
     SELECT ${id}, CASE WHEN ${isArena} THEN 'arena' ELSE 'house' END, ${id}, NOT (${isArena}), ${now}, 1, 1, 1 ${from}`,
    `INSERT INTO room_uses SELECT ${id}, 'arena', ${now + TWO_DAYS_MS} ${from} WHERE ${isArena}`,
    `INSERT INTO entities SELECT ${id}, 'wallet', '', 1, '{"coins":480,"gems":10}' ${from}`,
    `INSERT INTO entities SELECT ${id}, 'inventory.by_item_id', 'chair_oak', 1, '{"item_id":"chair_oak","count":1}' ${from}`,
    `INSERT INTO journal SELECT ${id}, 1, 0, ${now}, ${id}, 'PURCHASE', 'coins', -20, 480, true ${from}`,
    `INSERT INTO journal SELECT ${id}, 1, 1, ${now}, ${id}, 'PURCHASE', 'item:chair_oak', 1, 1, true ${from}`,
    `INSERT INTO receipts SELECT ${id}, 1, ${now} - n, ${id}, 'first', 1, NULL, true ${from}`,
  ];
}

/**
 * Receipts of today, all the owner's, and as many journal lines.
 * @param {Database} db @param {House} house @param {number} count @param {number} now
 */
function history({ series }, { roomId }, count, now) {
  const [from, revision] = [`FROM rooms, ${series(count)} WHERE room_id = '${roomId}'`, "last_persisted_revision + n"];
  return [
    `INSERT INTO receipts SELECT room_id, ${revision}, ${now - count} + n, owner_user_id, 'earlier-' || n, 1, NULL, true ${from}`,
    `INSERT INTO journal SELECT room_id, ${revision}, 0, ${now - count} + n, owner_user_id, 'PURCHASE', 'coins', -20, 480, true ${from}`,
    `UPDATE rooms SET last_persisted_revision = last_persisted_revision + ${count} WHERE room_id = '${roomId}'`,
  ];
}

/**
 * The rooms that expire are others than those whose receipts are old.
 * @param {Database} db @param {number} then
 */
function ageing({ series, uuid }, then) {
  /** @param {number} every @param {number} offset */
  const rooms = (every, offset) => `room_id IN (SELECT ${uuid(`(n * ${every} - ${offset}) * ${ID_STEP}`)} FROM ${series(Math.floor(ROOMS / every))})`;
  return [`UPDATE receipts SET at_ms = ${then} WHERE ${rooms(ARENA_EVERY, 1)}`, `UPDATE room_uses SET used_until_ms = ${then} WHERE ${rooms(EXPIRED_EVERY, 0)}`];
}

/** @param {Contender} server @param {House} house */
async function timeJoin(server, house) {
  const start = performance.now();
  const owner = await Owner.join(server, house);
  const ms = performance.now() - start;
  owner.close();
  return ms;
}

/**
 * The house is not in the server's memory, though the database's caches may be warm.
 * @param {Contender} server @param {House[]} houses @param {House} spare Warms the server's connections.
 */
async function coldJoins(server, houses, spare) {
  const times = houses.map(() => /** @type {number[]} */ ([]));
  for (let round = 0; round < COLD_JOINS; round++) {
    await server.restart();
    await timeJoin(server, spare);
    for (const [index, house] of houses.entries()) times[index].push(await timeJoin(server, house));
  }
  return times.map((each) => percentile(each, 0.5));
}

/** @param {Owner[]} owners @param {Promise<unknown>} work */
async function acksDuring(owners, work) {
  /** @type {number[]} */
  const times = [];
  let [errors, isDone] = [0, false];
  const buying = owners.map(async (owner) => {
    for (; !isDone; await sleep(PAUSE_MS * (1 + Math.random()))) {
      await owner.keepBuying((isDurable, ms) => (isDurable ? times.push(ms) : errors++, false));
    }
  });
  await Promise.all([work.finally(() => (isDone = true)), ...buying]);
  return { "ack p50 ms": percentile(times, 0.5), "ack p99 ms": percentile(times, 0.99), "ack max ms": percentile(times, 1 - 1e-9), errors };
}

/**
 * A server starts to clean up as soon as it runs.
 * @param {Contender} server @param {Database} db @param {House[]} houses
 */
async function cleanUp(server, db, houses) {
  const then = Date.now() - TWO_DAYS_MS;
  await server.stop("SIGTERM");
  db.fill(ageing(db, then));
  await server.restart();
  const start = performance.now();
  /** @param {string} oldest */
  const secondsUntilGone = async (oldest) => {
    while ((await db.number(oldest)) === then) {
      if (performance.now() - start > PATIENCE_MS) throw new Error(`the clean-up never changed this: ${oldest}`);
      await sleep(POLL_MS);
    }
    return (performance.now() - start) / 1000;
  };
  const gone = Promise.all(["SELECT min(at_ms) FROM receipts", "SELECT min(used_until_ms) FROM room_uses WHERE kind = 'arena'"].map(secondsUntilGone));
  const owners = await Promise.all(houses.map((house) => Owner.join(server, house)));
  const [during, after] = [await acksDuring(owners, gone), await acksDuring(owners, sleep(QUIET_MS))];
  for (const owner of owners) owner.close();
  const [receipts, rooms] = await gone;
  return { during: { "s for receipts": receipts, "s for rooms": rooms, ...during }, after };
}

/** @param {string} store @param {Database} db */
async function measure(store, db) {
  const server = await Contender.houseroom({ program: ARENA, pinned: false, guests: true, ...db.settings });
  const all = await many(HISTORIES.length + BUYERS, async () => {
    const house = await newHouse(server);
    const owner = await Owner.join(server, house);
    await owner.request("PURCHASE", CHAIR);
    owner.close();
    return house;
  });
  const [aged, buyers, now] = [all.slice(0, HISTORIES.length), all.slice(HISTORIES.length), Date.now()];
  await server.stop("SIGTERM");
  db.fill([...crowd(db, now), ...HISTORIES.flatMap((count, index) => (count > 0 ? history(db, aged[index], count, now) : []))]);

  const joins = await coldJoins(server, aged, buyers[0]);
  const { during, after } = await cleanUp(server, db, buyers);
  await server.stop();
  db.drop();
  const joinRows = joins.map((ms, index) => [`${store}, a cold join with ${HISTORIES[index].toLocaleString("en")}`, { ms, "times none": ms / joins[0] }]);
  const slowdown = { "times the p99 after": during["ack p99 ms"] / after["ack p99 ms"] };
  return { ...Object.fromEntries(joinRows), [`${store}, cleaning up`]: { ...during, ...slowdown }, [`${store}, after that`]: after };
}

const [rooms, receipts, expired] = [1, ARENA_EVERY, EXPIRED_EVERY].map((every) => Math.floor(ROOMS / every).toLocaleString("en"));

export const million = {
  title: `${rooms} rooms stored: cold joins by a house's receipts, and the clean-up of ${receipts} receipts and ${expired} rooms`,
  onlyByName: true,
  run: async () => ({ ...(await measure("SQLite", await newSqlite())), ...(await measure("PostgreSQL", await newPostgres())) }),
};
