// The ways to put something in the queue.
import { byId, setText } from "../../ui/dom.js";
import { explain } from "../../ui/format.js";
import { report } from "../common/toast.js";
import { mayControl } from "./rights.js";
import { SAMPLE, videoFrom } from "./sources.js";

/** @import { Room, Watch } from "../../client/index.js" */

/** @param {Room<Watch>} room */
export function offerAdding(room) {
  const form = byId("add", HTMLFormElement);
  const [url, title] = ["add-url", "add-title"].map((id) => byId(id, HTMLInputElement));
  form.onsubmit = async (event) => {
    event.preventDefault();
    const typed = [url.value, title.value];
    form.reset();
    setText(byId("add-problem"), "");
    try {
      await room.act("QUEUE_ADD", videoFrom(typed[0], typed[1]));
    } catch (error) {
      setText(byId("add-problem"), explain(error));
      if (!url.value) [url.value, title.value] = typed;
    }
  };
  for (const id of ["add-sample", "play-sample"]) byId(id).onclick = () => room.act("QUEUE_ADD", SAMPLE).catch(report);
  room.subscribe(
    () => mayControl(room),
    (isAllowed) => (byId("add-fields", HTMLFieldSetElement).disabled = !isAllowed),
  );
}
