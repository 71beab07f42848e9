// Counts durable purchases, made one at a time in each room, on both of our stores and on Durable Objects.
// To profile one case: DURABLE_ON=sqlite DURABLE_ROOMS=500 DURABLE_SECONDS=30. The first two take lists.
import { percentile } from "./delivery.js";
import { Owner, newHouse } from "./owners.js";
import { Contender } from "./processes.js";
import { many } from "./requests.js";

const ROOM_COUNTS = (process.env.DURABLE_ROOMS ?? "1,32,500").split(",").map(Number);
const SECONDS = Number(process.env.DURABLE_SECONDS ?? 4.5);
/** The contenders take turns, so that the machine's drift falls on all of them. */
const TURNS = 3;
const WARM_UP_SECONDS = 1;
/** One room makes more purchases than a player may send. */
const OURS = { pinned: false, guests: true, variables: { HOUSEROOM_LIMITS__MESSAGES_PER_SECOND: "100000" } };
const PEER = "Durable Objects";

/** @type {Record<string, {name: string, start: () => Promise<Contender>, house: typeof newHouse}>} */
const CONTENDERS = {
  sqlite: { name: "SQLite", start: () => Contender.houseroom({ ...OURS, databaseUrl: "" }), house: newHouse },
  postgres: { name: "PostgreSQL", start: () => Contender.houseroom(OURS), house: newHouse },
  workerd: { name: PEER, start: Contender.durableObjects, house: async () => ({ roomId: crypto.randomUUID(), userId: "", token: "" }) },
};

const newTally = () => ({ times: /** @type {number[]} */ ([]), errors: 0, seconds: 0, clientSeconds: 0, serverSeconds: 0 });

/**
 * A turn lasts until its last answer, so that all of its work is counted and timed.
 * @param {{server: Contender, owners: Owner[], tally: ReturnType<typeof newTally>}} entrant
 * @param {number} seconds
 */
async function takeTurn({ server, owners, tally }, seconds) {
  const [start, clientBefore, serverBefore] = [performance.now(), process.cpuUsage(), server.cpuSeconds];
  /** @param {boolean} isDurable @param {number} ms */
  const count = (isDurable, ms) => {
    if (isDurable) tally.times.push(ms);
    else tally.errors++;
    return performance.now() - start < seconds * 1000;
  };
  await Promise.all(owners.map((owner) => owner.keepBuying(count)));
  const { user, system } = process.cpuUsage(clientBefore);
  tally.seconds += (performance.now() - start) / 1000;
  tally.clientSeconds += (user + system) / 1e6;
  tally.serverSeconds += server.cpuSeconds - serverBefore;
}

/** @param {string[]} chosen @param {number} rooms */
async function compare(chosen, rooms) {
  const entrants = [];
  for (const { name, start, house } of chosen.map((key) => CONTENDERS[key])) {
    const server = await start();
    const owners = await many(rooms, async () => Owner.join(server, await house(server)));
    entrants.push({ name, server, owners, tally: newTally() });
    await takeTurn({ server, owners, tally: newTally() }, WARM_UP_SECONDS);
  }
  for (let turn = 0; turn < TURNS; turn++) {
    for (const entrant of entrants) await takeTurn(entrant, SECONDS / TURNS);
  }
  for (const { server, owners } of entrants) {
    for (const owner of owners) owner.close();
    await server.stop();
  }

  const rate = (/** @type {ReturnType<typeof newTally>} */ { times, seconds }) => times.length / seconds;
  const peer = entrants.find(({ name }) => name === PEER);
  return entrants.map(({ name, tally }) => [
    `${rooms} ${rooms === 1 ? "room" : "rooms"}: ${name}`,
    {
      "a second": rate(tally),
      ...(peer && { [`times ${PEER}`]: rate(tally) / rate(peer.tally) }),
      "p50 ms": percentile(tally.times, 0.5),
      "p99 ms": percentile(tally.times, 0.99),
      "server cores": tally.serverSeconds / tally.seconds,
      "client cores": tally.clientSeconds / tally.seconds,
      errors: tally.errors,
    },
  ]);
}

export const durable = {
  title: "Durable purchases, one at a time in each room",
  async run() {
    const known = Object.keys(CONTENDERS);
    const chosen = process.env.DURABLE_ON?.split(",") ?? known;
    if (!chosen.every((key) => known.includes(key))) throw new Error(`DURABLE_ON takes any of ${known}`);
    if (![...ROOM_COUNTS, SECONDS].every((it) => it > 0)) throw new Error("DURABLE_ROOMS and DURABLE_SECONDS take numbers above 0");
    const rows = [];
    for (const rooms of ROOM_COUNTS) rows.push(...(await compare(chosen, rooms)));
    return Object.fromEntries(rows);
  },
};
