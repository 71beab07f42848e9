// Who the visitor is. A guest's token is the only key to their house, so a new one never overwrites it.
import { Client, HouseroomError, signInAsGuest } from "../../client/index.js";
import { SERVER_URL } from "../../ui/address.js";
import { html } from "../../ui/dom.js";
import { ask, retryButton } from "./dialog.js";

/** @typedef {{ name: string, token: string }} Guest */

const { pathname } = new URL(SERVER_URL);
/** Servers behind one proxy share an origin, and so its storage. */
const KEY = pathname === "/" ? "houseroom.guest" : `houseroom.guest:${pathname}`;
/** The sign-in in use, and then the earlier ones from the most recently used. */
const KEYS = [KEY, ...Array.from({ length: 9 }, (_, index) => `${KEY}.${index + 1}`)];
const MOODS = ["Sunny", "Cosy", "Merry", "Sleepy", "Plucky", "Dapper", "Mellow", "Jolly"];
const ANIMALS = ["Otter", "Wren", "Badger", "Newt", "Robin", "Mole", "Hare", "Finch"];

/** Uses the first saved sign-in that the server accepts, and asks before it makes another. */
export async function signIn() {
  const saved = readSaved();
  const token = (await firstAccepted(saved)) ?? (await startAfresh(saved));
  return new Client({ url: SERVER_URL, token });
}

function readSaved() {
  return KEYS.flatMap((key) => localStorage.getItem(key) ?? []);
}

/** @param {string} text */
function saveFirst(text) {
  const all = [...new Set([text, ...readSaved()])];
  all.slice(0, KEYS.length).forEach((it, index) => localStorage.setItem(KEYS[index], it));
}

/** @param {string} text @returns {Guest | undefined} nothing if it is damaged */
function parse(text) {
  try {
    const { name, token } = JSON.parse(text);
    return typeof name === "string" && typeof token === "string" && /^[\w.-]+$/.test(token) ? { name, token } : undefined;
  } catch {
    return undefined;
  }
}

/** @param {string[]} saved */
async function firstAccepted(saved) {
  for (const text of saved) {
    const token = parse(text)?.token;
    if (!token || (await isRefused(token))) continue;
    saveFirst(text);
    return token;
  }
  return undefined;
}

/**
 * Any other failure, such as an outage, says nothing against the token. The join reports it.
 * @param {string} token
 */
function isRefused(token) {
  return new Client({ url: SERVER_URL, token }).listRooms("watch", { limit: 1 }).then(
    () => false,
    (error) => error instanceof HouseroomError && error.code === "ERR_UNAUTHENTICATED",
  );
}

/** @param {string[]} saved */
async function startAfresh(saved) {
  const earlier = saved.length > 0 ? parse(saved[0]) : undefined;
  if (saved.length > 0) await askToStartAfresh(earlier !== undefined);
  const name = await askForName(earlier?.name);
  const { token } = await signInAsGuest(SERVER_URL, name);
  saveFirst(JSON.stringify({ name, token }));
  return token;
}

/** @param {boolean} isReadable */
function askToStartAfresh(isReadable) {
  const [title, why] = isReadable
    ? ["This server does not know you", "It may have been started from another folder, or on another database."]
    : ["Your saved sign-in is damaged", "This browser holds the key to your house, but it cannot be read."];
  return ask(
    title,
    html("p", {}, `${why} If you start afresh, the old key is kept, and used again whenever a server takes it instead.`),
    html("form", { class: "row" }, retryButton(), html("button", { class: "primary" }, "Start afresh")),
  );
}

/** @param {string} [value] */
async function askForName(value = `${pick(MOODS)} ${pick(ANIMALS)}`) {
  const field = html("input", { class: "grow", "aria-label": "Your name", dir: "auto", value, maxlength: 64, required: true });
  const answered = ask(
    "Welcome to houseroom",
    html("p", {}, "What should the neighbours call you?"),
    html("form", { class: "row" }, field, html("button", { class: "primary" }, "Come in")),
  );
  field.select();
  await answered;
  return field.value.trim() || value;
}

/** @param {string[]} words */
function pick(words) {
  return words[Math.floor(Math.random() * words.length)];
}
