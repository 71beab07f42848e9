// The rooms of all servers. They come from the database, so only while the panel is open.
import { button, byId, html, render, setText } from "../ui/dom.js";
import { explain } from "../ui/format.js";
import { Poll } from "./poll.js";
import { chooseUser } from "./removal.js";
import { number, shortId, table } from "./table.js";

/** @import { Api, StoredRoom } from "./api.js" */

const PAGE_SIZE = 20;

/** @param {Api} api @returns {() => void} refreshes the list */
export function watchStoredRooms(api) {
  const panel = byId("stored", HTMLDetailsElement);
  const [owner, loaded] = [byId("stored-owner", HTMLInputElement), byId("stored-loaded", HTMLInputElement)];
  const [back, on] = [byId("stored-back", HTMLButtonElement), byId("stored-on", HTMLButtonElement)];
  /** Where each page after the first starts, up to the one that is shown. @type {string[]} */
  let cursors = [];
  const poll = new Poll({
    everyMs: 10_000,
    fetch: () =>
      api.storedRooms({ owner: owner.value.trim(), loaded: loaded.checked, cursor: cursors.at(-1), limit: PAGE_SIZE }),
    show: ({ rooms, cursor }) => {
      render(byId("stored-rooms"), rooms, () => [
        table(["Room", "Kind", "Owner", "Created", "Saved revision", "Loaded on"], rooms.map(cells)),
      ]);
      setText(byId("stored-page"), `Page ${number(cursors.length + 1)}`);
      back.disabled = cursors.length === 0;
      on.disabled = !cursor;
      on.onclick = () => cursor && turnTo([...cursors, cursor]);
    },
    fail: (error) => setText(byId("stored-page"), explain(error)),
  });
  const refresh = () => void (panel.open ? poll.run() : poll.stop());
  const turnTo = (/** @type {string[]} */ wanted) => {
    cursors = wanted;
    back.disabled = on.disabled = true;
    refresh();
  };
  panel.ontoggle = refresh;
  owner.oninput = loaded.onchange = () => turnTo([]);
  back.onclick = () => turnTo(cursors.slice(0, -1));
  return refresh;
}

/** @param {StoredRoom} room */
function cells({ room_id, kind, owner_user_id, created_at_ms, last_persisted_revision, node_id }) {
  return [
    html("a", { href: `#${room_id}`, "data-key": room_id }, shortId(room_id)),
    kind,
    button(owner_user_id.slice(0, 8), () => chooseUser(owner_user_id), { class: "small", title: owner_user_id }),
    new Date(created_at_ms).toISOString().slice(0, 10),
    number(last_persisted_revision),
    node_id ?? "–",
  ];
}
