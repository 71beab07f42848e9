// Plays examples/arena, and the same game on Colyseus on Bun, with the same players.
import { setTimeout as sleep } from "node:timers/promises";
import { joinNatively, joinOverColyseus } from "./arena-clients.js";
import { ARENA, Contender, onLoadCore, using } from "./processes.js";
import { many, post } from "./requests.js";
import { inMirroredOrder } from "./turns.js";

/** @import { Join, Seat } from "./arena-clients.js" */

const ROOMS = 50;
const PLAYERS = 6;
/** One player in every so many rooms counts what moves. */
const WATCH_EVERY = 5;
const TICK_MS = 1000 / 30;
const MEASURED_MS = 4000;
const [WALK_BUTTON, FIRE_BUTTON] = [1, 2];
/** In 256ths of a turn, to either side of the other team's end. */
const SWEEP = 20;
const TICKS_PER_SWEEP = 90;
const TICKS_PER_TURN = 20;
/** A free and long match, with over 50 things moving. */
const RULES = { HOUSEROOM_ARENA__RELOAD_MS: "60", HOUSEROOM_ARENA__ENTRY_FEE: "0", HOUSEROOM_ARENA__HITS_TO_WIN: "255" };

const ours = { start: () => Contender.houseroom({ program: ARENA, guests: true, variables: RULES }), signsIn: true, warmUpMs: 3000 };
/** A JIT gets longer to warm up. */
const CONTENDERS = {
  native: { ...ours, join: joinNatively },
  "via Colyseus protocol": { ...ours, join: joinOverColyseus },
  "Colyseus on Bun": { start: Contender.colyseusOnBun, signsIn: false, warmUpMs: 8000, join: joinOverColyseus },
};

/**
 * Holds fire, changes between the eight ways that keys give, and sweeps the mouse across the other team.
 * Like the page, it looks at the controls once a tick and sends what differs. Returns how to stop.
 * @param {Seat} seat
 * @param {number} facing
 * @param {() => void} onInput
 */
function play(seat, facing, onInput) {
  let [tick, heading, sent] = [Math.floor(Math.random() * TICKS_PER_SWEEP), facing, -1];
  let dueAt = performance.now() + Math.random() * TICK_MS;
  const look = () => {
    if (++tick % TICKS_PER_TURN === 0) heading = 32 * Math.floor(Math.random() * 8);
    const aim = (facing + Math.round(SWEEP * Math.sin((2 * Math.PI * tick) / TICKS_PER_SWEEP))) & 255;
    if (sent !== heading * 256 + aim) {
      seat.input([WALK_BUTTON | FIRE_BUTTON, heading, aim]);
      onInput();
    }
    sent = heading * 256 + aim;
    timer = setTimeout(look, Math.max(1, Math.round((dueAt += TICK_MS) - performance.now())));
  };
  let timer = setTimeout(look, dueAt - performance.now());
  return () => clearTimeout(timer);
}

/** @param {{start: () => Promise<Contender>, signsIn: boolean, warmUpMs: number, join: Join}} contender */
function measure({ start, signsIn, warmUpMs, join }) {
  const counts = { inputs: 0, patches: 0, looks: 0, things: 0, errors: 0 };
  const listener = { onPatch: () => void counts.patches++, onReject: () => void counts.errors++ };
  /** @param {{buttons: number}[]} fighters @param {number} bullets */
  const onField = (fighters, bullets) => {
    counts.looks++;
    counts.things += bullets + fighters.filter(({ buttons }) => buttons & WALK_BUTTON).length;
  };

  return using(start(), async (server) => {
    const rooms = await many(ROOMS, async (room) => {
      /** @type {Seat[]} */
      const seats = [];
      while (seats.length < PLAYERS) {
        const token = signsIn ? (await post(server, "/v1/auth/guest", {})).token : "";
        const watches = seats.length === 0 && room % WATCH_EVERY === 0;
        seats.push(await join(server, token, seats[0]?.roomId, watches ? { ...listener, onField } : listener));
      }
      seats[0].start();
      return seats;
    });
    // The teams fill in turn, starting with the one on the left.
    const stops = rooms.flatMap((seats) => seats.map((seat, place) => play(seat, place % 2 ? 128 : 0, () => counts.inputs++)));
    const sockets = rooms.flat().map(({ socket }) => socket);
    const sample = () => {
      const { user, system } = process.cpuUsage();
      const bytes = sockets.reduce((sum, socket) => sum + socket.bytesRead, 0);
      return { ...counts, bytes, server: server.cpuSeconds, load: (user + system) / 1e6, seconds: performance.now() / 1000 };
    };
    const before = await sleep(warmUpMs).then(sample);
    const after = await sleep(MEASURED_MS).then(sample);
    for (const stop of stops) stop();
    for (const socket of sockets) socket.close();

    const rate = (/** @type {keyof typeof after} */ key) => (after[key] - before[key]) / (after.seconds - before.seconds);
    return {
      cores: rate("server"),
      inputs: rate("inputs"),
      patches: rate("patches"),
      "bytes per client": rate("bytes") / sockets.length,
      "moving things": rate("things") / rate("looks"),
      "load cores": rate("load"),
      errors: counts.errors,
    };
  });
}

export const arena = {
  title: `${ROOMS} arenas of ${PLAYERS} players who walk and fire, at 30 ticks a second`,
  run: () =>
    onLoadCore(async () => {
      const names = /** @type {(keyof typeof CONTENDERS)[]} */ (Object.keys(CONTENDERS));
      const rows = await inMirroredOrder(names, (name) => measure(CONTENDERS[name]));
      const { "Colyseus on Bun": peer, ...others } = rows;
      for (const row of Object.values(others)) row["times less than on Bun"] = peer.cores / row.cores;
      return rows;
    }),
};
