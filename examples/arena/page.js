// In a browser this path is /web/client/index.js, which every houseroom server has.
import { Client, interpolate, signInAsGuest } from "../../web/client/index.js";
import { watchControls } from "./controls.js";

/** @import { Point } from "./controls.js" */

/**
 * @typedef {"red" | "blue"} Team
 * @typedef {object} State
 * @property {{ by_session_id: Record<string, { user_id: string }> }} players
 * @property {{ phase: "waiting" | "playing" | "over", walls: (Point & { width: number, height: number })[],
 *   hits_to_win: number, ends_at_ms?: number, winner?: Team }} game
 * @property {Record<string, { name: string, team: Team, hits: number }>} seats
 * @property {Record<string, { team: Team, at: Point, aim: number }>} fighters
 * @property {Record<string, { team: Team, at: Point }>} bullets
 * @property {{ entry_fee: number, coins: number }} pot
 * @property {Record<string, { is_paid: boolean, prize: number }>} stakes
 * @typedef {{ START: { args: {}, result: void }, INPUT: { args: number[], result: void } }} Actions
 * @typedef {import("../../web/client/index.js").Room<{ state: State, actions: Actions, events: {} }>} Room
 * @typedef {{ name: string, token?: string, team?: string, roomId?: string }} Visit
 */

const INPUT_INTERVAL_MS = 1000 / 30;
/** A fighter that is hit goes home in one jump. */
const SMOOTHING = { tickMs: 1000 / 30, delayMs: 50, snapDistance: 100 };
const LEADERBOARD_INTERVAL_MS = 2000;
const FIGHTER_RADIUS = 14;
const COLOURS = { red: "#ff7b72", blue: "#6cb6ff", wall: "#46506a", text: "#e8ebf2" };

/** @param {string} id */
const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
const door = /** @type {HTMLFormElement} */ (element("door"));
const canvas = /** @type {HTMLCanvasElement} */ (document.querySelector("canvas"));
const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
const linkedRoomId = new URLSearchParams(location.search).get("room") ?? undefined;
const lastVisit = readLastVisit();
/** @type {{ leave(): void } | undefined} */
let house;

/**
 * It is kept per tab, so a reload is the same player and another tab is another.
 * @returns {Visit | null}
 */
function readLastVisit() {
  try {
    return JSON.parse(sessionStorage.getItem("arena") ?? "null");
  } catch {
    write("problem", "Your saved sign-in is damaged. Enter a name to start afresh.");
    return null;
  }
}

/** @param {Visit} visit @param {object} [roomOptions] */
async function enter(visit, roomOptions) {
  const url = new URL(".", location.href).href;
  visit.token ??= (await signInAsGuest(url, visit.name)).token;
  const client = new Client({ url, token: visit.token, joinTimeoutMs: 8000 });
  await showCoins(client).catch((error) => {
    // The token is the only key to the player's coins, so it is theirs to give up.
    if (error.code !== "ERR_UNAUTHENTICATED") throw error;
    throw new Error("This server does not know you. Try again, or enter another name to start afresh.");
  });
  /** @type {Room} */
  const room = await client.join("arena", linkedRoomId, { ...roomOptions, team: visit.team });
  sessionStorage.setItem("arena", JSON.stringify({ ...visit, roomId: room.id }));
  history.replaceState(null, "", `?room=${room.id}`);
  addEventListener("pagehide", () => room.leave());

  door.hidden = element("again").hidden = element("leaderboard").hidden = true;
  element("match").hidden = false;
  canvas.focus();
  element("link").setAttribute("value", location.href);
  element("start").onclick = () => {
    canvas.focus();
    attempt(element("start"), () => room.act("START", {}));
  };
  const userId = room.state.players.by_session_id[room.sessionId].user_id;
  sendInput(room, userId);
  animate(room, userId);
  room.onStatus(() => showMatch(room, userId));
  setInterval(() => showMatch(room, userId), 250);
}

/**
 * The wallet is in the player's house, which joining creates.
 * @param {Client} client
 */
async function showCoins(client) {
  house?.leave();
  const room = (house = await client.join("house"));
  room.subscribe(
    (state) => state.wallet?.coins,
    (coins) => write("coins", `You have ${coins} coins`),
  );
}

/** Keeps it fresh for as long as no match is being played. */
async function showLeaderboard() {
  const table = /** @type {HTMLTableElement} */ (element("leaderboard"));
  const isWanted = !door.hidden || !element("again").hidden;
  try {
    /** @type {{ name: string, wins: number, matches: number, coins_won: number }[]} */
    const standings = isWanted ? await get("api/leaderboard") : [];
    table.hidden = standings.length === 0;
    table.createCaption().textContent = "Leaderboard";
    table.tBodies[0].replaceChildren();
    for (const { name, wins, matches, coins_won } of standings) {
      const row = table.tBodies[0].insertRow();
      for (const value of [name, wins, matches, coins_won]) Object.assign(row.insertCell(), { dir: "auto", textContent: value });
    }
  } catch (error) {
    table.hidden = false;
    table.createCaption().textContent = `The leaderboard is out of date: ${/** @type {Error} */ (error).message}`;
  }
  setTimeout(showLeaderboard, LEADERBOARD_INTERVAL_MS);
}

/** @param {string} path */
async function get(path) {
  const response = await fetch(path, { signal: AbortSignal.timeout(8000) });
  if (!response.ok) throw new Error(`${path} answered ${response.status}`);
  return response.json();
}

/**
 * The server holds an input until the next, so one is sent only when it differs.
 * @param {Room} room @param {string} userId
 */
function sendInput(room, userId) {
  const readControls = watchControls(canvas);
  let sent = "";
  setInterval(() => {
    const { fighters, game } = room.state;
    if (!fighters[userId]) return;
    const input = readControls(fighters[userId]);
    // A start or a reconnection releases the buttons, so either makes the same input new again.
    const current = `${input} ${game.phase} ${room.status.connection}`;
    if (current !== sent) room.send("INPUT", input);
    sent = current;
  }, INPUT_INTERVAL_MS);
}

/** @param {Room} room @param {string} userId */
function showMatch(room, userId) {
  const { game, seats, pot, stakes } = room.state;
  const { connection, error } = room.status;
  const scores = ["red", "blue"].map((team) => {
    const members = Object.values(seats).filter((seat) => seat.team === team);
    write(team, members.map(({ name, hits }) => `${isolated(name)}: ${hits}`).join("\n"));
    return members.reduce((sum, { hits }) => sum + hits, 0);
  });
  const secondsLeft = Math.max(0, Math.ceil(((game.ends_at_ms ?? 0) - room.serverTime()) / 1000));
  const status = {
    waiting: "Waiting for the start",
    playing: `First to ${game.hits_to_win}, ${secondsLeft} s left`,
    over: game.winner ? `The ${game.winner} team won` : "A draw",
  };
  write("score", scores.join(" : "));
  write("status", connection === "reconnecting" ? "Reconnecting…" : status[game.phase]);
  const prize = stakes[userId]?.prize;
  write("pot", game.phase !== "over" ? `${pot.coins} coins in the pot` : prize ? `You get ${prize} coins` : "");
  element("pot").hidden = pot.entry_fee === 0;
  element("start").toggleAttribute("disabled", !Object.values(stakes).every((stake) => stake.is_paid));
  element("lobby").hidden = game.phase !== "waiting" || connection === "closed";
  element("again").hidden = connection !== "closed";
  if (game.phase !== "waiting") write("problem", "");
  if (connection === "closed" && game.phase !== "over") write("problem", error?.message ?? "you have left");
}

/** @param {Room} room @param {string} userId */
function animate(room, userId) {
  const fighters = interpolate(room, (state) => state.fighters, (fighter) => fighter.at, SMOOTHING);
  const bullets = interpolate(room, (state) => state.bullets, (bullet) => bullet.at, SMOOTHING);
  const draw = () => {
    drawField(room.state, fighters.read(), bullets.read(), userId);
    requestAnimationFrame(draw);
  };
  draw();
}

/**
 * @param {State} state
 * @param {{ key: string, entity: State["fighters"][string], position: Point }[]} fighters
 * @param {{ entity: State["bullets"][string], position: Point }[]} bullets
 * @param {string} userId
 */
function drawField({ game, seats }, fighters, bullets, userId) {
  pen.clearRect(0, 0, canvas.width, canvas.height);
  Object.assign(pen, { fillStyle: COLOURS.wall, font: "13px system-ui", textAlign: "center" });
  for (const { x, y, width, height } of game.walls) pen.fillRect(x, y, width, height);
  for (const { entity, position } of bullets) drawDisc(position, 4, COLOURS[entity.team]);
  for (const { key: id, entity: { aim, team }, position: at } of fighters) {
    const turn = (aim / 256) * 2 * Math.PI;
    const muzzle = { x: at.x + Math.cos(turn) * FIGHTER_RADIUS, y: at.y + Math.sin(turn) * FIGHTER_RADIUS };
    if (id === userId) drawDisc(at, FIGHTER_RADIUS + 2, COLOURS.text);
    drawDisc(at, FIGHTER_RADIUS, COLOURS[team]);
    drawDisc(muzzle, 5, COLOURS.text);
    // Someone who has just left is still drawn for a moment.
    pen.fillText(isolated(seats[id]?.name ?? ""), at.x, at.y - FIGHTER_RADIUS - 8, 96);
  }
}

/** @param {Point} centre @param {number} radius @param {string} colour */
function drawDisc({ x, y }, radius, colour) {
  pen.fillStyle = colour;
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
}

/**
 * Lets a name in plain text run in its own direction, as dir="auto" does for an element.
 * @param {string} name
 */
function isolated(name) {
  return `\u2068${name}\u2069`;
}

/** @param {string} id @param {string} text */
function write(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
}

/**
 * Disables `button` while `task` runs, and shows why that failed.
 * @param {HTMLElement} button @param {() => Promise<void>} task
 */
async function attempt(button, task) {
  write("problem", "");
  button.toggleAttribute("disabled", true);
  await task().catch((error) => write("problem", error.message));
  button.toggleAttribute("disabled", false);
  if (document.activeElement === document.body) button.focus();
}

door.onsubmit = (event) => {
  event.preventDefault();
  const { name, team, map, hits } = /** @type {Record<string, string>} */ (Object.fromEntries(new FormData(door)));
  const visit = { name, team: team || undefined, token: name === lastVisit?.name ? lastVisit.token : undefined };
  attempt(element("play"), () => enter(visit, { map, hits_to_win: hits ? Number(hits) : undefined }));
};

element("new-match").hidden = linkedRoomId !== undefined;
element("again").hidden = linkedRoomId === undefined;
door.querySelector("input")?.setAttribute("value", lastVisit?.name ?? "");
addEventListener("pagehide", () => house?.leave());
showLeaderboard();
get("api/rules").then(
  ({ entry_fee }) => write("fee", entry_fee ? `Entry costs ${entry_fee} coins. The winners share the pot.` : ""),
  (error) => write("problem", error.message),
);
if (linkedRoomId && linkedRoomId === lastVisit?.roomId) attempt(element("play"), () => enter(lastVisit));
