import { button, byId, render } from "../../ui/dom.js";
import { personRow, usersIn } from "../common/people.js";
import { enter, showShutOut } from "../common/session.js";
import { report } from "../common/toast.js";
import { showPlayer } from "./player.js";
import { showQueue } from "./queue.js";
import { isHost } from "./rights.js";

/** @import { Room, Watch } from "../../client/index.js" */

async function main() {
  const { room } = await enter("watch");
  // Otherwise a reload would make another room.
  history.replaceState(null, "", `?room=${room.id}`);
  showPlayer(room);
  showQueue(room);
  showViewers(room);
  showRules(room);
  document.body.classList.remove("loading");
}

/** @param {Room<Watch>} room */
function showViewers(room) {
  const kick = (/** @type {string} */ user_id) =>
    button("Kick", () => room.act("KICK", { user_id }).catch(report), { class: "small" });
  room.subscribe(
    (state) => state.players.by_session_id,
    (sessions) =>
      render(byId("people"), usersIn(sessions), (users) =>
        users.map((user) => personRow(user, isHost(room) && user.role === "guest" && kick(user.user_id))),
      ),
  );
}

/** @param {Room<Watch>} room */
function showRules(room) {
  const anyone = byId("anyone", HTMLInputElement);
  anyone.disabled = !isHost(room);
  anyone.onchange = () => {
    const control = /** @type {const} */ ({ control_mode: anyone.checked ? "any" : "operators" });
    room.act("SET_CONTROL", control, { optimistic: { control } }).catch(report);
  };
  room.subscribe(
    (state) => state.control.control_mode,
    (mode) => (anyone.checked = mode === "any"),
  );
}

main().catch(showShutOut);
