// Signs the visitor in, and seats them in the room that the address names.
import { Client, signInAsGuest } from "../../client/index.js";
import { button, byId, html } from "../../ui/dom.js";
import { explain } from "../../ui/format.js";
import { connectChat } from "./chat.js";
import { showStatus } from "./status.js";
import { report, toast } from "./toast.js";

/** @import { Room } from "../../client/index.js" */

const STORAGE_KEY = "houseroom.guest";
const MOODS = ["Sunny", "Cosy", "Merry", "Sleepy", "Plucky", "Dapper", "Mellow", "Jolly"];
const ANIMALS = ["Otter", "Wren", "Badger", "Newt", "Robin", "Mole", "Hare", "Finch"];
/**
 * Joins, and wires up what both pages have: the status strip, the chat and the invite button.
 * @template {"house" | "watch"} Kind
 * @param {Kind} kind
 */
export async function enter(kind) {
  const stored = localStorage.getItem(STORAGE_KEY);
  const { name, token } = stored ? JSON.parse(stored) : await askForName();
  const refreshToken = async () => {
    toast("The server no longer knows you, so you start afresh.");
    return (await signIn(name)).token;
  };
  const client = new Client({ url: location.origin, token, refreshToken });
  const room = await client.join(kind, new URLSearchParams(location.search).get("room") ?? undefined);
  furnishPage(room);
  return { client, room };
}

/** @param {unknown} error why the visitor cannot be in the room */
export function showShutOut(error) {
  const home = html("a", { class: "button primary", href: "/" }, "Go to my house");
  const retry = button("Try again", () => location.reload());
  showDialog(
    html("h2", {}, "The door is shut"),
    html("p", {}, explain(error)),
    html("div", { class: "row" }, home, retry),
  );
}

/** @param {Room<any>} room */
function furnishPage(room) {
  showStatus(room);
  connectChat(room);
  room.onError(report);
  room.onStatus(({ connection, error }) => connection === "closed" && error && showShutOut(error));
  byId("invite").addEventListener("click", () => showInvitation(room.id));
  // Without this, a reload would leave a twin standing in the room until its seat expired.
  addEventListener("pagehide", () => room.leave());
  addEventListener("pageshow", ({ persisted }) => persisted && location.reload());
}

/** @param {string} name */
async function signIn(name) {
  const guest = { name, token: (await signInAsGuest(location.origin, name)).token };
  localStorage.setItem(STORAGE_KEY, JSON.stringify(guest));
  return guest;
}

/** @returns {Promise<{ name: string, token: string }>} */
function askForName() {
  const pick = (/** @type {string[]} */ words) => words[Math.floor(Math.random() * words.length)];
  const value = `${pick(MOODS)} ${pick(ANIMALS)}`;
  const field = html("input", { class: "grow", "aria-label": "Your name", value, maxlength: 64, required: true });
  const form = html("form", { class: "row", method: "dialog" }, field, html("button", { class: "primary" }, "Come in"));
  const dialog = showDialog(
    html("h2", {}, "Welcome to houseroom"),
    html("p", {}, "What should the neighbours call you?"),
    form,
  );
  field.select();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(signIn(field.value.trim() || value))));
}

/** @param {string} roomId */
function showInvitation(roomId) {
  const value = new URL(`?room=${roomId}`, location.href).href;
  const field = html("input", { class: "grow", "aria-label": "Invite link", value, readonly: true });
  const copy = () => navigator.clipboard.writeText(value).then(() => toast("Link copied."), report);
  // Only secure pages have a clipboard; elsewhere the selected link can be copied by hand.
  const copyButton = isSecureContext && html("button", { class: "primary", onclick: copy }, "Copy");
  showDialog(
    html("h2", {}, "Invite a friend"),
    html("p", {}, "Send them this link. To be your own guest, open it in a private window."),
    html("form", { class: "row", method: "dialog" }, field, copyButton, html("button", {}, "Close")),
  );
  field.select();
}

/** @param {Node[]} content */
function showDialog(...content) {
  const logo = html("img", { src: "/web/ui/logo.svg", alt: "", width: 64, height: 64 });
  const dialog = html("dialog", {}, logo, ...content);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}
