// The strip that shows reconnecting and saving at work.
import { button, byId, html, setText } from "../../ui/dom.js";

/** @import { Room } from "../../client/index.js" */

/** Long enough to change something while offline, and see it arrive. */
const CUT_FOR_MS = 4000;

/** @param {Room<any>} room */
export function showStatus(room) {
  const [connection, revision, saved, roundTrip, pending] = [
    "connection",
    "revision",
    "saved",
    "round-trip",
    "pending",
  ].map((id) => html("b", { id }));
  const cut = button("Cut connection", () => room.reconnect(CUT_FOR_MS), { class: "small" });
  const strip = byId("status");
  strip.append(
    connection,
    html("span", { title: "Rises with every change, steps and emotes included" }, "revision ", revision),
    html("span", { title: "The latest revision in the database. Steps and emotes are never stored." }, "saved ", saved),
    html("span", {}, "round trip ", roundTrip),
    pending,
    cut,
  );
  room.onStatus((status) => {
    const isConnected = status.connection === "connected";
    document.body.dataset.connection = status.connection;
    cut.disabled = !isConnected;
    setText(connection, status.connection);
    setText(revision, String(status.revision));
    setText(saved, String(status.savedRevision));
    setText(roundTrip, isConnected && status.roundTripMs !== undefined ? `${Math.ceil(status.roundTripMs)} ms` : "–");
    setText(pending, status.pendingActions ? `${status.pendingActions} to save` : "all saved");
    pending.classList.toggle("waiting", status.pendingActions > 0);
  });
}
