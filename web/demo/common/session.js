// Signs the visitor in, and seats them in the room that the address names.
import { HouseroomError } from "../../client/index.js";
import { byId, html } from "../../ui/dom.js";
import { keepFocus } from "../../ui/focus.js";
import { connectChat } from "./chat.js";
import { ask, homeLink, showShutOut } from "./dialog.js";
import { signIn } from "./identity.js";
import { showInvitation } from "./invitation.js";
import { showStatus } from "./status.js";
import { report } from "./toast.js";

/** @import { Client, Room } from "../../client/index.js" */

/**
 * Joins, and wires up what both kinds of room have: the status strip, the chat and the invite button.
 * @template {"house" | "watch"} Kind
 * @param {Kind} kind
 * @param {object} [options] for a new room, if the address names none
 */
export async function enter(kind, options) {
  const client = await signIn();
  const roomId = new URLSearchParams(location.search).get("room");
  const room = await (roomId ? knock(client, kind, roomId) : client.join(kind, undefined, /** @type {any} */ (options)));
  furnishPage(room, client);
  return { client, room };
}

/**
 * Asks for the password for as long as the room wants one.
 * @template {"house" | "watch"} Kind
 * @param {Client} client @param {Kind} kind @param {string} roomId
 */
async function knock(client, kind, roomId) {
  /** @type {any} */
  let options;
  for (;;) {
    try {
      return await client.join(kind, roomId, options);
    } catch (error) {
      const isDenied = error instanceof HouseroomError && error.code === "ERR_PERMISSION_DENIED";
      if (!isDenied || !error.message.includes("password")) throw error;
      options = { password: await askForPassword(options !== undefined) };
    }
  }
}

/** @param {boolean} wasWrong */
async function askForPassword(wasWrong) {
  const field = html("input", { class: "grow", type: "password", "aria-label": "Password", maxlength: 128, required: true });
  await ask(
    "This room has a password",
    html("p", {}, wasWrong ? "That password is wrong. Try again." : "Whoever invited you knows it."),
    html("form", { class: "row" }, field, html("button", { class: "primary" }, "Join")),
    html("div", { class: "row" }, homeLink()),
  );
  return field.value;
}

/** @param {Room<any>} room @param {Client} client */
function furnishPage(room, client) {
  keepFocus();
  showStatus(room);
  connectChat(room);
  room.onError(report);
  room.subscribe(
    () => room.status.connection === "closed" && room.status.error,
    (error) => error && showShutOut(error),
  );
  byId("invite").addEventListener("click", () => showInvitation(room.id, client));
  // Without this, a reload would leave a twin standing in the room until its seat expired.
  addEventListener("pagehide", () => room.leave());
  addEventListener("pageshow", ({ persisted }) => persisted && location.reload());
}
