// Times gifts from one house to another, beside durable purchases in the same houses.
import { setTimeout as sleep } from "node:timers/promises";
import { Client, signInAsGuest } from "../../web/client/index.js";
import { Contender } from "./processes.js";

const PAIRS = 20;
const ROUNDS = 30;
const WARM_UP_ROUNDS = 5;
/** Longer than the flush interval, so that no answer waits to share a patch. */
const PAUSE_MS = 100;
const PATIENCE_MS = 10_000;
export const CHAIR = { item_id: "chair_oak", quantity: 1 };

/** @param {Contender} server */
async function ownerAtHome(server) {
  const url = `http://127.0.0.1:${server.port}`;
  const { token, userId } = await signInAsGuest(url);
  return { userId, house: await new Client({ url, token }).join("house") };
}

/**
 * Pauses for a time that keeps the pairs out of step, and then times `work`.
 * @param {() => Promise<unknown>} work
 */
async function timed(work) {
  await sleep(PAUSE_MS * (1 + Math.random()));
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/**
 * A house is loaded by the server that it is first joined on.
 * @param {Contender} here
 * @param {Contender} there
 */
async function playPair(here, there) {
  const [giver, friend] = [await ownerAtHome(here), await ownerAtHome(there)];
  const give = () =>
    new Promise((resolve, reject) => {
      const stop = friend.house.onEvent("gift", () => resolve(stop()));
      giver.house.act("GIFT", { ...CHAIR, to_user_id: friend.userId }).catch(reject);
      setTimeout(reject, PATIENCE_MS, new Error("a gift did not arrive")).unref();
    });
  const rounds = [];
  while (rounds.length < WARM_UP_ROUNDS + ROUNDS) {
    const purchase = await timed(() => giver.house.act("PURCHASE", CHAIR, { untilSaved: true }));
    rounds.push({ purchase, gift: await timed(give) });
  }
  for (const { house } of [giver, friend]) house.leave();
  return rounds.slice(WARM_UP_ROUNDS);
}

/** @param {number[]} values @param {number} share */
export const percentile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor(values.length * share)];

/** @param {Contender} here */
async function measure(here, there = here) {
  try {
    const rounds = (await Promise.all(Array.from({ length: PAIRS }, () => playPair(here, there)))).flat();
    const [gifts, purchases] = [rounds.map((it) => it.gift), rounds.map((it) => it.purchase)];
    return {
      "gift p50 ms": percentile(gifts, 0.5),
      "gift p99 ms": percentile(gifts, 0.99),
      "purchase p50 ms": percentile(purchases, 0.5),
      "purchase p99 ms": percentile(purchases, 0.99),
    };
  } finally {
    await here.stop();
    await there.stop();
  }
}

export const delivery = {
  title: `From a gift's request to the receiver's event, and a purchase's to its durable ack, in ${PAIRS} pairs of houses`,
  async run() {
    /** @param {{databaseUrl?: string}} [store] */
    const start = (store) => Contender.houseroom({ pinned: false, guests: true, ...store });
    const [onSqlite, onPostgres] = [await measure(await start({ databaseUrl: "" })), await measure(await start())];
    const first = await start();
    const acrossTwo = await measure(first, await start({ databaseUrl: first.databaseUrl }));
    return { SQLite: onSqlite, PostgreSQL: onPostgres, "PostgreSQL, two servers": acrossTwo };
  },
};
