// Watches memory while the store is away and every house piles up unsaved actions, and then while they drain.
// OUTAGE_ROOMS sets another number of houses. Samples go to stderr as they are taken.
import { setTimeout as sleep } from "node:timers/promises";
import { CHAIR } from "./delivery.js";
import { Owner, newHouse } from "./owners.js";
import { Contender, newDatabase } from "./processes.js";
import { relayTo } from "./relay.js";
import { many } from "./requests.js";

const ROOMS = Number(process.env.OUTAGE_ROOMS ?? 2000);
/** What a connection may send in a second. One of them is a purchase, and the rest move an item. */
const BURST = 200;
const OUTAGE_SECONDS = 300;
/** Between bursts, once all houses are refused. */
const PAUSE_MS = 10_000;
/** Ten times what the default `limits.unsaved_actions` lets through. */
const MOST_BURSTS = 250;
const SAMPLE_MS = 5000;
const PATIENCE_MS = 900_000;
const AFTERWARDS_MS = 10_000;
const UNAVAILABLE = "ERR_PERSISTENCE_UNAVAILABLE";

const newCounts = () => ({ "moves accepted": 0, "purchases accepted": 0, "moves refused": 0, "purchases refused": 0, "other rejections": 0 });

class Mover {
  isRefused = false;
  #owner;
  #moves;
  /** @type {Set<string | undefined>} */
  #purchases = new Set();
  #unansweredMoves = 0;
  #onAnswered = () => {};
  #nextBurstAt = 0;
  #acceptedRevision = 0;
  #savedRevision = 0;

  /** @param {Owner} owner @param {string} item_instance_id @param {ReturnType<typeof newCounts>} counts */
  constructor(owner, item_instance_id, counts) {
    this.#owner = owner;
    this.#moves = [1, 2].map((grid_x) => JSON.stringify({ item_instance_id, grid_x, grid_y: 1, rotation: 0 }));
    owner.onMessage = ({ t, req_id, code, revision, last_persisted_revision }) => {
      if (t === "heartbeat") this.#savedRevision = last_persisted_revision;
      if (t !== "ack" && t !== "reject") return;
      const what = this.#purchases.delete(req_id) ? "purchases" : "moves";
      counts[t === "ack" ? /** @type {const} */ (`${what} accepted`) : code === UNAVAILABLE ? /** @type {const} */ (`${what} refused`) : "other rejections"]++;
      if (t === "ack") this.#acceptedRevision = Math.max(this.#acceptedRevision, revision);
      if (what === "purchases") return;
      this.isRefused ||= code === UNAVAILABLE;
      if (--this.#unansweredMoves === 0) this.#onAnswered();
    };
  }

  /** @param {Contender} server @param {ReturnType<typeof newCounts>} counts */
  static async moveIn(server, counts) {
    const owner = await Owner.join(server, await newHouse(server));
    await owner.request("PURCHASE", CHAIR);
    const { result } = await owner.request("PLACE_ITEM", { item_id: CHAIR.item_id, grid_x: 0, grid_y: 1, rotation: 0 });
    return new Mover(owner, result.item_instance_id, counts);
  }

  get isSaved() {
    return this.#savedRevision >= this.#acceptedRevision;
  }

  /** It does not wait for the purchase, whose ack may wait for a commit. */
  async burst() {
    await sleep(Math.max(0, this.#nextBurstAt - performance.now()));
    this.#nextBurstAt = performance.now() + 1000;
    this.#owner.together(() => {
      this.#purchases.add(this.#owner.act("PURCHASE", JSON.stringify(CHAIR)));
      while (this.#unansweredMoves < BURST - 1) this.#owner.act("MOVE_ITEM", this.#moves[this.#unansweredMoves++ % 2]);
    });
    await new Promise((resolve) => (this.#onAnswered = () => resolve(undefined)));
  }

  async buyAndLeave() {
    const { durable } = await this.#owner.request("PURCHASE", CHAIR);
    if (!durable) throw new Error("a purchase after the outage was not saved");
    this.#owner.close();
  }
}

export const outage = {
  title: `${ROOMS.toLocaleString("en")} houses that move items and buy as fast as they may while PostgreSQL is away`,
  onlyByName: true,
  async run() {
    const [relay, counts] = [await relayTo(newDatabase()), newCounts()];
    const server = await Contender.houseroom({ pinned: false, guests: true, databaseUrl: relay.url });
    const movers = await many(ROOMS, () => Mover.moveIn(server, counts));
    const everyoneBursts = () => many(ROOMS, (index) => movers[index].burst());
    const unsaved = () => movers.filter((mover) => !mover.isSaved).length;
    const start = performance.now();
    const seconds = () => (performance.now() - start) / 1000;
    const sample = () => ({ s: seconds(), MiB: server.residentMib, "peak MiB": server.peakResidentMib, "houses unsaved": unsaved(), ...counts });
    const sampling = setInterval(() => console.error(Object.entries(sample()).map(([name, value]) => `${name} ${Math.round(value)}`).join(", ")), SAMPLE_MS);

    const before = sample();
    relay.cut();
    for (let bursts = 0; !movers.every((mover) => mover.isRefused); bursts++) {
      if (bursts === MOST_BURSTS) throw new Error("some houses were never refused");
      await everyoneBursts();
    }
    const refused = sample();
    while (seconds() < OUTAGE_SECONDS) await sleep(PAUSE_MS).then(everyoneBursts);
    const plateau = sample();

    await relay.mend();
    for (const deadline = performance.now() + PATIENCE_MS; unsaved() > 0; await sleep(100)) {
      if (performance.now() > deadline) throw new Error(`${unsaved()} houses were never saved`);
    }
    const drained = sample();
    const later = await sleep(AFTERWARDS_MS).then(sample);
    await many(ROOMS, (index) => movers[index].buyAndLeave());
    clearInterval(sampling);
    await server.stop();
    relay.cut();
    return { before, "all are refused": refused, "they have kept trying": plateau, "the store is back, and all is saved": drained, "10 s later": later };
  },
};
