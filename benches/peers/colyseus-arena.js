// A match of examples/arena on Colyseus: the same state, number types and rules of play, on the map `pillars`.
// It checks no token, stores nothing and never ends, which only helps it.
import { Room } from "@colyseus/core";
import { schema } from "@colyseus/schema";

const [WIDTH, HEIGHT] = [800, 450];
const WALLS = [120, 270].flatMap((y) => [230, 510].map((x) => ({ x, y, width: 60, height: 60 })));
const LANES = [225, 90, 360];
const [WALK_BUTTON, FIRE_BUTTON] = [1, 2];
const FIGHTER_RADIUS = 14;
const TICKS_PER_SECOND = 30;
const WALK_PER_TICK = 180 / TICKS_PER_SECOND;
const BULLET_PER_TICK = 600 / TICKS_PER_SECOND;
/** As the benchmark sets it, to keep over 50 things moving. */
const RELOAD_MS = 60;
const MATCH_MS = 300_000;
const INPUT = 1;
const ID_CHARS = 12;
const RADIANS_PER_STEP = (2 * Math.PI) / 256;

/** @type {(fields: Record<string, any>, name: string) => any} */
const declare = schema;
/** @param {string} type @param {string} names */
const all = (type, names) => Object.fromEntries(names.split(" ").map((name) => [name, type]));

const Point = declare(all("float32", "x y"), "Point");
const Wall = declare(all("float32", "x y width height"), "Wall");
const Game = declare({ ...all("string", "phase map winner"), walls: [Wall], hits_to_win: "uint32", ends_at_ms: "float64" }, "Game");
const Seat = declare({ ...all("string", "user_id name team"), lane: "uint8", hits: "uint32" }, "Seat");
const Fighter = declare({ team: "string", at: Point, ...all("uint8", "lane buttons heading aim"), loaded_at_ms: "float64" }, "Fighter");
const Bullet = declare({ ...all("string", "shooter team"), at: Point, heading: "uint8" }, "Bullet");
const Pot = declare(all("float64", "entry_fee coins"), "Pot");
const Stake = declare({ is_paid: "boolean", prize: "float64" }, "Stake");
const Info = declare({ ...all("string", "room_id kind"), ...all("float64", "created_at_ms revision server_time_ms") }, "Info");
const Player = declare({ ...all("string", "user_id display_name role connection_state"), online: "boolean", joined_at_ms: "float64" }, "Player");
const Players = declare({ by_session_id: { map: Player } }, "Players");
const tables = { seats: { map: Seat }, fighters: { map: Fighter }, bullets: { map: Bullet }, stakes: { map: Stake } };
const Arena = declare({ room: Info, players: Players, game: Game, pot: Pot, ...tables }, "Arena");

/** @param {number} x @param {number} y @param {number} margin */
function isClear(x, y, margin) {
  if (x < margin || x >= WIDTH - margin || y < margin || y >= HEIGHT - margin) return false;
  return !WALLS.some((it) => x >= it.x - margin && x < it.x + it.width + margin && y >= it.y - margin && y < it.y + it.height + margin);
}

/** @param {any} fighter */
function sendHome({ at, team, lane }) {
  at.x = team === "red" ? 50 : WIDTH - 50;
  at.y = LANES[lane];
}

/** @param {any} fighter */
function walk({ at, heading }) {
  const x = at.x + Math.cos(heading * RADIANS_PER_STEP) * WALK_PER_TICK;
  const y = at.y + Math.sin(heading * RADIANS_PER_STEP) * WALK_PER_TICK;
  // Rounding as a 32-bit float does keeps a straight walk from changing the other axis.
  if (isClear(x, y, FIGHTER_RADIUS)) [at.x, at.y] = [Math.fround(x), Math.fround(y)];
  else if (isClear(x, at.y, FIGHTER_RADIUS)) at.x = Math.fround(x);
  else if (isClear(at.x, y, FIGHTER_RADIUS)) at.y = Math.fround(y);
}

export class ArenaRoom extends Room {
  /** @type {any} */
  arena;
  /** @type {any[]} The fighters again, since an array is quicker to search than a schema's map. */
  fighters = [];
  shots = 0;

  onCreate() {
    const now = Date.now();
    const room = new Info({ room_id: this.roomId, kind: "arena", created_at_ms: now, revision: 0, server_time_ms: now });
    const game = new Game({ phase: "waiting", map: "pillars", walls: WALLS.map((wall) => new Wall(wall)), hits_to_win: 255 });
    this.state = this.arena = new Arena({ room, game, players: new Players(), pot: new Pot({ entry_fee: 0, coins: 0 }) });
    this.maxClients = 2 * LANES.length;
    // One timer for both, so that each tick sends exactly one patch.
    this.setSimulationInterval(() => (this.step(), this.broadcastPatch()), 1000 / TICKS_PER_SECOND);
    this.patchRate = null;
    this.clock.setInterval(() => (room.server_time_ms = Date.now()), 1000);
    this.onMessage("START", () => {
      [game.phase, game.ends_at_ms] = ["playing", Date.now() + MATCH_MS];
      this.fighters.forEach(sendHome);
    });
    this.onMessageBytes(INPUT, (/** @type {any} */ { userData: fighter }, /** @type {Uint8Array} */ bytes) => {
      if (bytes.length === 3) [fighter.buttons, fighter.heading, fighter.aim] = [bytes[0], bytes[1], bytes[2]];
    });
  }

  /** @param {import("@colyseus/core").Client} client */
  onJoin(client) {
    const [user_id, place] = [crypto.randomUUID(), this.fighters.length];
    const [team, lane, aim] = place % 2 === 0 ? ["red", place >> 1, 0] : ["blue", place >> 1, 128];
    const presence = { role: place === 0 ? "owner" : "guest", connection_state: "connected", online: true, joined_at_ms: Date.now() };
    const fighter = new Fighter({ team, lane, at: new Point(), buttons: 0, heading: aim, aim, loaded_at_ms: 0 });
    sendHome(fighter);
    this.arena.players.by_session_id.set(client.sessionId, new Player({ user_id, display_name: "Guest", ...presence }));
    this.arena.seats.set(user_id, new Seat({ user_id, name: "Guest", team, lane, hits: 0 }));
    this.arena.stakes.set(user_id, new Stake({ is_paid: true, prize: 0 }));
    this.arena.fighters.set(user_id, fighter);
    this.fighters.push((client.userData = fighter));
  }

  step() {
    for (const fighter of this.fighters) if (fighter.buttons & WALK_BUTTON) walk(fighter);
    if (this.arena.game.phase !== "playing") return;
    this.fire(Date.now());
    this.arena.bullets.forEach((/** @type {any} */ bullet, /** @type {string} */ id) => this.fly(bullet) || this.arena.bullets.delete(id));
    this.arena.room.revision++;
  }

  /** @param {number} now */
  fire(now) {
    this.arena.fighters.forEach((/** @type {any} */ fighter, /** @type {string} */ shooter) => {
      if (!(fighter.buttons & FIRE_BUTTON) || fighter.loaded_at_ms > now) return;
      fighter.loaded_at_ms = now + RELOAD_MS;
      const bullet = new Bullet({ shooter, team: fighter.team, at: new Point({ x: fighter.at.x, y: fighter.at.y }), heading: fighter.aim });
      this.arena.bullets.set(String(++this.shots).padStart(ID_CHARS, "0"), bullet);
    });
  }

  /**
   * Returns whether the bullet is still in the air.
   * @param {any} bullet
   */
  fly({ at, heading, team, shooter }) {
    const x = (at.x = Math.fround(at.x + Math.cos(heading * RADIANS_PER_STEP) * BULLET_PER_TICK));
    const y = (at.y = Math.fround(at.y + Math.sin(heading * RADIANS_PER_STEP) * BULLET_PER_TICK));
    const victim = this.fighters.find((it) => it.team !== team && (it.at.x - x) ** 2 + (it.at.y - y) ** 2 <= FIGHTER_RADIUS ** 2);
    if (!victim) return isClear(x, y, 0);
    sendHome(victim);
    this.arena.seats.get(shooter).hits++;
    return false;
  }
}
