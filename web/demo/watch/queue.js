import { button, byId, html, render } from "../../ui/dom.js";
import { report } from "../common/toast.js";
import { mayControl } from "./rights.js";

/** @import { Room, Watch } from "../../client/index.js" */
/** @import { Entry } from "../../client/kinds.js" */

const MAX_TITLE_FROM_URL = 100;

/** @param {Room<Watch>} room */
export function showQueue(room) {
  const form = byId("add", HTMLFormElement);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const url = byId("add-url", HTMLInputElement).value;
    const title = byId("add-title", HTMLInputElement).value.trim() || titleFrom(new URL(url));
    room.act("QUEUE_ADD", { url, title }).catch(report);
    form.reset();
  });
  room.subscribe(
    (state) => state,
    ({ queue }) => {
      const entries = Object.values(queue.by_entry_id).filter((entry) => entry.status === "queued");
      entries.sort((a, b) => a.position - b.position);
      const isEditable = mayControl(room);
      byId("add-fields", HTMLFieldSetElement).disabled = !isEditable;
      render(byId("queue"), [entries, isEditable], () => entries.map((entry, index) => entryRow(room, entry, index)));
    },
  );
}

/** @param {URL} url */
function titleFrom({ pathname, host }) {
  return (pathname.split("/").at(-1) || host).slice(0, MAX_TITLE_FROM_URL);
}

/** @param {Room<Watch>} room @param {Entry} entry @param {number} index */
function entryRow(room, { entry_id, title }, index) {
  const optimistic = { queue: { by_entry_id: { [entry_id]: null } } };
  const moveUp = () => room.act("QUEUE_MOVE", { entry_id, index: index - 1 }).catch(report);
  const remove = () => room.act("QUEUE_REMOVE", { entry_id }, { optimistic }).catch(report);
  return html(
    "li",
    { class: "row" },
    html("span", { class: "grow clip", title }, title),
    mayControl(room) && index > 0 && button("↑", moveUp, { class: "small", "aria-label": "Move up" }),
    mayControl(room) && button("✕", remove, { class: "small", "aria-label": "Remove" }),
  );
}
