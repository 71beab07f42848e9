// The live list of public watch rooms.
import { byId, html, isolated, render, setText } from "../../ui/dom.js";
import { explain } from "../../ui/format.js";
import { linkTo } from "../common/places.js";

/** @import { Client, ListedRoom, LiveList } from "../../client/index.js" */

/** @param {Client} client */
export function showList(client) {
  const search = byId("search", HTMLInputElement);
  client.watchRooms("watch", (list) => {
    search.oninput = () => show(list, search.value);
    show(list, search.value);
  });
}

/** @param {LiveList} list @param {string} search */
function show(list, search) {
  const wanted = search.trim().toLowerCase();
  const rooms = list.rooms
    .filter(({ listing }) => `${listing?.name ?? ""} ${listing?.topic ?? ""}`.toLowerCase().includes(wanted))
    .sort((a, b) => b.players - a.players || a.room_id.localeCompare(b.room_id));
  render(byId("rooms"), rooms, () => rooms.map(roomRow));
  setText(byId("list-state"), stateOf(list, rooms.length));
}

/** @param {LiveList} list @param {number} shown */
function stateOf({ rooms, more, error }, shown) {
  if (error) return `This list is out of date. ${explain(error)}.`;
  if (more) return `There are more rooms than the ${rooms.length} that this list holds.`;
  if (rooms.length === 0) return "There are none yet. Open the first!";
  return shown === 0 ? "No room matches." : "";
}

/** @param {ListedRoom} room */
function roomRow({ room_id, kind, players, capacity, locked, listing }) {
  const name = listing?.name ?? "A room without a name";
  const facts = `${players} watching${listing?.has_password ? " · needs a password" : ""}`;
  const href = linkTo({ kind, roomId: room_id });
  return html(
    "li",
    { class: "row" },
    html(
      "div",
      { class: "grow" },
      html("b", {}, isolated(name)),
      html("p", { class: "muted" }, ...(listing?.topic ? [isolated(listing.topic), " · "] : []), facts),
    ),
    locked || players >= capacity
      ? html("span", { class: "muted" }, locked ? "Locked" : "Full")
      : html("a", { class: "button", href, "aria-label": `Join ${name}`, "data-key": room_id }, "Join"),
  );
}
