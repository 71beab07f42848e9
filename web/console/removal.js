// Deletes the open room, and exports or erases a user.
import { byId, html, setText } from "../ui/dom.js";
import { explain } from "../ui/format.js";
import { count } from "./table.js";

/** @import { Api } from "./api.js" */

/** How long the browser gets to start saving an export. */
const DOWNLOAD_MS = 60_000;

/** @param {string} userId */
export function chooseUser(userId) {
  byId("user-issuer", HTMLInputElement).value = "";
  byId("user-name", HTMLInputElement).value = userId;
  byId("user-name").focus();
}

/** @param {Api} api @param {() => void} onRemoved */
export function offerRemoval(api, onRemoved) {
  byId("delete-room").onclick = () => {
    const roomId = location.hash.slice(1);
    if (!confirm(`Delete the room ${roomId} for good? Its players are sent away, and what it holds is lost.`)) return;
    report("outcome", async () => {
      await api.deleteRoom(roomId);
      onRemoved();
      return `The room ${roomId.slice(0, 8)} was deleted.`;
    });
  };
  /** @param {(user: { name: string, issuer: string }) => Promise<string>} work */
  const withUser = (work) => async () => {
    const form = byId("user", HTMLFormElement);
    if (!form.reportValidity()) return;
    const [name, issuer] = ["user-name", "user-issuer"].map((id) => byId(id, HTMLInputElement).value.trim());
    const pressed = document.activeElement;
    form.inert = true;
    await report("user-outcome", () => work({ name, issuer }));
    form.inert = false;
    if (pressed instanceof HTMLElement) pressed.focus();
  };
  byId("export-user").onclick = withUser(async (user) => {
    const href = URL.createObjectURL(await api.exportUser(user));
    html("a", { href, download: `user-${user.name}.json` }).click();
    setTimeout(() => URL.revokeObjectURL(href), DOWNLOAD_MS);
    return `${user.name} was exported.`;
  });
  byId("erase-user").onclick = withUser(async (user) => {
    const answer = prompt(`This deletes the rooms and journal of ${user.name} for good. Type ERASE to go on.`);
    if (answer !== "ERASE") return "Nothing was erased.";
    const { rooms_deleted } = await api.eraseUser(user);
    onRemoved();
    return `${user.name} was erased, with ${count(rooms_deleted, "room")}.`;
  });
}

/** @param {string} id where to say how it went @param {() => Promise<string>} work */
async function report(id, work) {
  const say = (/** @type {string} */ text, isTrouble = false) => {
    setText(byId(id), text);
    byId(id).classList.toggle("trouble", isTrouble);
  };
  say("Working…");
  await work().then(say, (error) => say(explain(error), true));
}
