// In a browser this path is /web/client/index.js, which every houseroom server has.
import { Client, signInAsGuest } from "../../web/client/index.js";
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
 * @typedef {{ START: { args: {}, result: void }, INPUT: { args: number[], result: void } }} Actions
 * @typedef {import("../../web/client/index.js").Room<{ state: State, actions: Actions, events: {} }>} Room
 * @typedef {{ name: string, token?: string, team?: string, roomId?: string }} Visit
 */

const INPUT_INTERVAL_MS = 1000 / 30;
const FIGHTER_RADIUS = 14;
const COLOURS = { red: "#ff7b72", blue: "#6cb6ff", wall: "#46506a", text: "#e8ebf2" };

/** @param {string} id */
const element = (id) => /** @type {HTMLElement} */ (document.getElementById(id));
const door = /** @type {HTMLFormElement} */ (element("door"));
const canvas = /** @type {HTMLCanvasElement} */ (document.querySelector("canvas"));
const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
const linkedRoomId = new URLSearchParams(location.search).get("room") ?? undefined;
/** @type {Visit | null} It is kept per tab, so a reload is the same player and another tab is another. */
const lastVisit = JSON.parse(sessionStorage.getItem("arena") ?? "null");

/** @param {Visit} visit @param {object} [roomOptions] */
async function enter(visit, roomOptions) {
  const url = location.origin;
  const signIn = async () => (visit.token = (await signInAsGuest(url, visit.name)).token);
  const client = new Client({ url, token: visit.token ?? (await signIn()), refreshToken: signIn, joinTimeoutMs: 8000 });
  /** @type {Room} */
  const room = await client.join("arena", linkedRoomId, { ...roomOptions, team: visit.team });
  sessionStorage.setItem("arena", JSON.stringify({ ...visit, roomId: room.id }));
  history.replaceState(null, "", `?room=${room.id}`);
  addEventListener("pagehide", () => room.leave());

  door.hidden = element("again").hidden = true;
  element("match").hidden = false;
  element("link").setAttribute("value", location.href);
  element("start").onclick = () => attempt(element("start"), () => room.act("START", {}));
  const userId = room.state.players.by_session_id[room.sessionId].user_id;
  sendInput(room, userId);
  room.subscribe(
    (state) => state,
    (state) => drawField(state, userId),
  );
  room.onStatus(() => showMatch(room));
  setInterval(() => showMatch(room), 250);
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

/** @param {Room} room */
function showMatch(room) {
  const { game, seats } = room.state;
  const { connection, error } = room.status;
  const scores = ["red", "blue"].map((team) => {
    const members = Object.values(seats).filter((seat) => seat.team === team);
    write(team, members.map(({ name, hits }) => `${name}: ${hits}`).join("\n"));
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
  element("lobby").hidden = game.phase !== "waiting" || connection === "closed";
  element("again").hidden = connection !== "closed";
  if (game.phase !== "waiting") write("problem", "");
  if (connection === "closed" && game.phase !== "over") write("problem", error?.message ?? "you have left");
}

/** @param {State} state @param {string} userId */
function drawField({ game, seats, fighters, bullets }, userId) {
  pen.clearRect(0, 0, canvas.width, canvas.height);
  Object.assign(pen, { fillStyle: COLOURS.wall, font: "13px system-ui", textAlign: "center" });
  for (const { x, y, width, height } of game.walls) pen.fillRect(x, y, width, height);
  for (const { at, team } of Object.values(bullets)) drawDisc(at, 4, COLOURS[team]);
  for (const [id, { at, aim, team }] of Object.entries(fighters)) {
    const turn = (aim / 256) * 2 * Math.PI;
    const muzzle = { x: at.x + Math.cos(turn) * FIGHTER_RADIUS, y: at.y + Math.sin(turn) * FIGHTER_RADIUS };
    if (id === userId) drawDisc(at, FIGHTER_RADIUS + 2, COLOURS.text);
    drawDisc(at, FIGHTER_RADIUS, COLOURS[team]);
    drawDisc(muzzle, 5, COLOURS.text);
    pen.fillText(seats[id].name, at.x, at.y - FIGHTER_RADIUS - 8, 96);
  }
}

/** @param {Point} centre @param {number} radius @param {string} colour */
function drawDisc({ x, y }, radius, colour) {
  pen.fillStyle = colour;
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fill();
}

/** @param {string} id @param {string} text */
function write(id, text) {
  if (element(id).textContent !== text) element(id).textContent = text;
}

/**
 * Disables `button` while `task` runs, and shows why that failed.
 * @param {Element} button @param {() => Promise<void>} task
 */
async function attempt(button, task) {
  write("problem", "");
  button.toggleAttribute("disabled", true);
  await task().catch((error) => write("problem", error.message));
  button.toggleAttribute("disabled", false);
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
if (linkedRoomId && linkedRoomId === lastVisit?.roomId) attempt(element("play"), () => enter(lastVisit));
