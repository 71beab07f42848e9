// Counts matches a second, with few rooms listed and with many.
import { Contender } from "./processes.js";
import { IN_FLIGHT, many, post } from "./requests.js";

const CAPACITY = 8;
const MATCHES = 8000;
const TOPICS = 100;

/**
 * @param {Contender} server
 * @param {string[]} tokens
 * @param {object} options
 */
async function matchesPerSecond(server, tokens, options) {
  const start = performance.now();
  const seats = await many(MATCHES, (index) => post(server, "/v1/matchmake", { kind: "watch", options }, tokens[index]));
  const seconds = (performance.now() - start) / 1000;
  const rooms = new Set(seats.map((seat) => seat.room_id)).size;
  if (rooms > MATCHES / CAPACITY + IN_FLIGHT) throw new Error(`${MATCHES} players were spread over ${rooms} rooms`);
  return MATCHES / seconds;
}

/**
 * @param {{databaseUrl?: string}} store
 * @param {number} listed
 */
async function measure(store, listed) {
  const server = await Contender.houseroom({ pinned: false, guests: true, capacity: CAPACITY, ...store });
  try {
    const tokens = await many(2 * MATCHES, async () => (await post(server, "/v1/auth/guest", {})).token);
    /** @param {number} index */
    const room = (index) => ({ kind: "watch", listed: true, options: { topic: `topic ${index % TOPICS}` } });
    await many(listed, (index) => post(server, "/v1/rooms", room(index), tokens[0]));
    return {
      "a new topic, matches/s": await matchesPerSecond(server, tokens.slice(0, MATCHES), { topic: "new" }),
      "any topic, matches/s": await matchesPerSecond(server, tokens.slice(MATCHES), {}),
    };
  } finally {
    await server.stop();
  }
}

export const matching = {
  title: `${MATCHES} players matched into watch rooms of ${CAPACITY}, ${IN_FLIGHT} at a time`,
  async run() {
    return {
      "SQLite, 200 listed": await measure({ databaseUrl: "" }, 200),
      "SQLite, 20,000 listed": await measure({ databaseUrl: "" }, 20_000),
      "PostgreSQL, 200 listed": await measure({}, 200),
      "PostgreSQL, 20,000 listed": await measure({}, 20_000),
    };
  },
};
