import { button, byId, html, render } from "../../ui/dom.js";
import { report } from "../common/toast.js";
import { mayControl } from "./rights.js";

/** @import { Room, Watch } from "../../client/index.js" */
/** @import { Entry } from "../../client/kinds.js" */

/** @param {Room<Watch>} room */
export function showQueue(room) {
  room.subscribe(
    (state) => state,
    ({ queue }) => {
      const entries = Object.values(queue.by_entry_id).filter((entry) => entry.status === "queued");
      entries.sort((a, b) => a.position - b.position);
      render(byId("queue"), [entries, mayControl(room)], () =>
        entries.map((entry, index) =>
          html(
            "li",
            { class: "row" },
            html("span", { class: "muted" }, `${index + 1}.`),
            html("span", { class: "grow clip", dir: "auto", title: entry.title }, entry.title),
            entry.folder && html("span", { class: "muted" }, "the rest"),
            ...(mayControl(room) ? entryControls(room, entry, index, entries.length) : []),
          ),
        ),
      );
    },
  );
}

/** @param {Room<Watch>} room @param {Entry} entry @param {number} index @param {number} length */
function entryControls(room, { entry_id, title }, index, length) {
  /** @type {(symbol: string, label: string, run: () => Promise<unknown>, disabled?: boolean) => Node} */
  const control = (symbol, label, run, disabled) =>
    button(symbol, () => run().catch(report), {
      class: "small",
      title: label,
      disabled,
      "aria-label": `${label}: ${title}`,
      "data-key": `${label} ${entry_id}`,
    });
  const moveTo = (/** @type {number} */ to) => room.act("QUEUE_MOVE", { entry_id, index: to });
  const playNow = async () => {
    const current = room.state.playback.entry_id;
    await moveTo(0);
    await room.act("NEXT", { entry_id: current });
  };
  const optimistic = { queue: { by_entry_id: { [entry_id]: null } } };
  return [
    control("▸", "Skip to", playNow),
    control("↑", "Move up", () => moveTo(index - 1), index === 0),
    control("↓", "Move down", () => moveTo(index + 1), index === length - 1),
    control("✕", "Remove", () => room.act("QUEUE_REMOVE", { entry_id }, { optimistic })),
  ];
}
