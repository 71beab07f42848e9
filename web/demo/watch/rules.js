// The room's settings and its end, which are up to the host.
import { byId } from "../../ui/dom.js";
import { report } from "../common/toast.js";
import { isHost } from "./rights.js";

/** @import { Client, Room, Watch } from "../../client/index.js" */
/** @import { Control } from "../../client/kinds.js" */

const FLAGS = /** @type {const} */ (["pass_control", "pause_when_empty"]);

/** @param {Room<Watch>} room */
export function showRules(room) {
  const mode = byId("control_mode", HTMLSelectElement);
  const boxes = FLAGS.map((flag) => ({ flag, box: byId(flag, HTMLInputElement) }));
  /** @param {Partial<Control>} control */
  const change = (control) => room.act("SET_CONTROL", control, { optimistic: { control } }).catch(report);

  byId("rules", HTMLFieldSetElement).disabled = !isHost(room);
  mode.onchange = () => change({ control_mode: /** @type {Control["control_mode"]} */ (mode.value) });
  for (const { flag, box } of boxes) box.onchange = () => change({ [flag]: box.checked });
  room.subscribe(
    (state) => state.control,
    (control) => {
      mode.value = control.control_mode;
      for (const { flag, box } of boxes) box.checked = control[flag] === true;
    },
  );
}

/**
 * A public room stays in the list for as long as it exists.
 * @param {Room<Watch>} room @param {Client} client
 */
export function offerDeletion(room, client) {
  const control = byId("delete-room");
  control.hidden = !isHost(room);
  control.onclick = () => {
    if (!confirm("Delete this room for good? Everyone is sent away, and the queue is lost.")) return;
    client.deleteRoom(room.id).catch(report);
  };
}
