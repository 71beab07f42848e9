// Browses a provider, and queues its videos and folders.
import { button, html, isolated, setText } from "../../ui/dom.js";
import { clockTime, explain } from "../../ui/format.js";
import { showDialog } from "../common/dialog.js";

/** @import { Client, Room, Watch } from "../../client/index.js" */
/** @import { Item, Listing } from "../../client/media.js" */

/** @param {Room<Watch>} room @param {Client["media"]} media @param {string} provider */
export function showLibrary(room, media, provider) {
  const address = html("input", { class: "grow", dir: "auto", "aria-label": "Path or link", placeholder: "Path or link" });
  const [place, list] = [html("div", { class: "row" }), html("ul", { class: "list", "data-empty": "Nothing here." })];
  const status = html("p", { role: "status", class: "muted", tabindex: -1 });
  /** @type {string[]} The folders on the way to the one that is shown. */
  let trail = [];
  let newest = 0;

  /** @param {string} path @param {string} title */
  const queue = (path, title) =>
    room.act("QUEUE_ADD", { provider, path }).then(
      () => status.replaceChildren("Added “", isolated(title), "”."),
      (error) => setText(status, explain(error)),
    );

  /** @param {Item} item */
  const rowOf = ({ path, title, folder, duration_ms }) =>
    html(
      "li",
      { class: "row" },
      html("span", { class: "grow clip", dir: "auto", title }, title),
      duration_ms !== undefined && html("span", { class: "muted" }, clockTime(duration_ms)),
      button(folder ? "Open" : "Add", () => (folder ? open([...trail, path]) : queue(path, title)), {
        class: "small",
        "aria-label": `${folder ? "Open" : "Add"}: ${title}`,
      }),
    );

  /** @param {Listing} listing @param {number} offset */
  const show = ({ title, folder, total, items }, offset) => {
    const [path, shown] = [trail.at(-1) ?? "", offset + items.length];
    place.replaceChildren(
      button("Back", () => open(trail.slice(0, -1)), { class: "small", disabled: trail.length < 2 }),
      html("b", { class: "grow clip", dir: "auto" }, title),
      button("Add all", () => queue(path, title), { class: "small", disabled: !folder }),
    );
    list.replaceChildren(...[...list.children].slice(0, offset), ...items.map(rowOf));
    if (shown < total) list.append(html("li", {}, button(`Show more of ${total}`, () => open(trail, shown))));
  };

  /** @param {string[]} wanted */
  async function open(wanted, offset = 0) {
    const turn = ++newest;
    setText(status, "Loading…");
    // The button that was pressed is about to go.
    status.focus({ preventScroll: true });
    try {
      const listing = await media.browse(provider, wanted.at(-1), { offset });
      if (turn !== newest) return;
      trail = wanted;
      show(listing, offset);
      setText(status, "");
    } catch (error) {
      if (turn === newest) setText(status, explain(error));
    }
  }

  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    open([...trail, address.value.trim()]);
  };
  const form = html("form", { class: "row", onsubmit }, address, html("button", {}, "Go"));
  const dialog = showDialog(provider, form, status, place, list, button("Close", () => dialog.close()));
  dialog.id = "library";
  open([""]);
}
