// The list of live rooms. The server searches, sorts and pages it, so its length does not matter here.
import { byId, html, render, setText } from "../ui/dom.js";
import { explain, span } from "../ui/format.js";
import { Poll } from "./poll.js";
import { number, shortId } from "./table.js";

/** @import { Api, Listing, RoomStatus } from "./api.js" */

const PAGE_SIZE = 20;

/** @param {Api} api */
export function watchRooms(api) {
  const page = { search: "", offset: 0, limit: PAGE_SIZE };
  const search = byId("search", HTMLInputElement);
  const poll = new Poll({
    everyMs: 1000,
    fetch: () => api.rooms(page),
    show: (listing) => {
      // Rooms unload, so the page being read may cease to exist.
      const lastOffset = Math.max(0, Math.ceil(listing.total / PAGE_SIZE) - 1) * PAGE_SIZE;
      if (page.offset > lastOffset) turnTo(lastOffset);
      else showListing(listing, page.offset);
    },
    fail: (error) => setText(byId("range"), explain(error)),
  });
  const turnTo = (/** @type {number} */ offset) => {
    Object.assign(page, { search: search.value, offset: Math.max(0, offset) });
    poll.run();
  };
  search.oninput = () => turnTo(0);
  byId("previous").onclick = () => turnTo(page.offset - PAGE_SIZE);
  byId("next").onclick = () => turnTo(page.offset + PAGE_SIZE);
  addEventListener("hashchange", () => poll.run());
  turnTo(0);
}

/** @param {Listing} listing @param {number} offset */
function showListing({ node_id, server_time_ms, total, rooms }, offset) {
  const body = byId("rooms", HTMLTableSectionElement);
  while (body.rows.length > rooms.length) body.deleteRow(-1);
  rooms.forEach((room, index) => showRoom(body.rows[index] ?? body.insertRow(), room, server_time_ms));
  setText(byId("node"), node_id);
  setText(
    byId("range"),
    total ? `${number(offset + 1)}–${number(offset + rooms.length)} of ${number(total)}` : "No rooms",
  );
  byId("previous", HTMLButtonElement).disabled = offset === 0;
  byId("next", HTMLButtonElement).disabled = offset + rooms.length >= total;
}

/**
 * Edits the row in place, so its link stays clickable.
 * @param {HTMLTableRowElement} row @param {RoomStatus} room @param {number} nowMs
 */
function showRoom(row, room, nowMs) {
  const cell = (/** @type {number} */ index) => row.cells[index] ?? row.insertCell();
  const saving = room.dirty_persist_failed ? "failing" : room.unsaved_since_ms === null ? "saved" : "pending";
  const unsaved = room.unsaved_since_ms === null ? "–" : span(Math.max(0, nowMs - room.unsaved_since_ms));
  render(cell(0), room.room_id, (id) => [html("a", { href: `#${id}` }, shortId(id))]);
  [room.kind, number(room.players), number(room.revision), unsaved].forEach((text, index) =>
    setText(cell(index + 1), text),
  );
  render(cell(5), saving, () => [html("span", { class: `flag ${saving}` }, saving)]);
  row.classList.toggle("open", location.hash === `#${room.room_id}`);
}
