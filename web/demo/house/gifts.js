// Giving what is in store to someone else, and news of gifts.
import { byId, html, isolated, render, setText } from "../../ui/dom.js";
import { usersIn } from "../common/people.js";
import { report, toast } from "../common/toast.js";
import { nameOf } from "./wares.js";

/** @import { Client } from "../../client/index.js" */
/** @import { Parcel } from "../../client/kinds.js" */
/** @import { Game } from "./game.js" */

/** @param {Game} game @param {Client} client */
export function showGifts(game, client) {
  const { room, catalog } = game;
  if (!catalog.house.gifts) return;
  byId("gifts").hidden = false;
  setText(byId("my-id"), game.me?.user_id ?? "");
  room.onEvent("gift", (gift) => toast(html("span", {}, who(game, gift.from_user_id), ` gave you ${what(game, gift)}.`)));
  room.onEvent("gift_sent", (gift) =>
    toast(html("span", {}, who(game, gift.from_user_id), ` is sending ${what(game, gift)} to your house.`)),
  );
  room.onEvent("gift_returned", (gift) => toast(`${what(game, gift)} came back: ${gift.reason}.`, "trouble"));
  if (game.isOwner) showForm(game);
  // Someone who came by an invitation has no house yet for a gift to go to.
  else client.createRoom("house").catch(report);
}

/** @param {Game} game */
function showForm(game) {
  const { room } = game;
  const form = byId("gift", HTMLFormElement);
  const [item, visitor] = ["gift-item", "gift-visitor"].map((id) => byId(id, HTMLSelectElement));
  const [quantity, otherId] = ["gift-quantity", "gift-user"].map((id) => byId(id, HTMLInputElement));
  const refresh = () => {
    const stacks = Object.values(room.state.inventory?.by_item_id ?? {});
    const guests = usersIn(room.state.players.by_session_id).filter((user) => user.role === "guest");
    offer(
      item,
      stacks.map(({ item_id, count }) => [item_id, `${nameOf(game.catalog, item_id)} (${count})`]),
    );
    offer(visitor, [...guests.map((user) => [user.user_id, user.display_name]), ["", "Someone else"]]);
    form.hidden = stacks.length === 0;
    byId("no-gifts").hidden = !form.hidden;
    otherId.hidden = otherId.disabled = visitor.value !== "";
    quantity.max = String(game.owned(item.value));
  };
  room.subscribe((state) => state, refresh);
  form.onchange = refresh;
  form.onsubmit = (event) => {
    event.preventDefault();
    const to_user_id = visitor.value || otherId.value.trim();
    const gift = { to_user_id, item_id: item.value, quantity: quantity.valueAsNumber };
    const sent = html("span", {}, `You sent ${what(game, gift)} to `, who(game, to_user_id), ".");
    room.act("GIFT", gift).then(() => toast(sent), report);
  };
}

/**
 * Keeps what was chosen. If that is gone, the last option stands in, so that a gift never goes to
 * the next visitor unnoticed.
 * @param {HTMLSelectElement} select @param {string[][]} options each a value and its label
 */
function offer(select, options) {
  const chosen = select.value;
  render(select, options, () => options.map(([value, label]) => html("option", { value, dir: "auto" }, label)));
  select.value = chosen;
  if (select.selectedIndex < 0) select.selectedIndex = options.length - 1;
}

/** @param {Game} game @param {string} userId */
function who({ room }, userId) {
  const present = Object.values(room.state.players.by_session_id).find((player) => player.user_id === userId);
  return isolated(present?.display_name ?? `Neighbour ${userId.slice(0, 8)}`);
}

/** @param {Game} game @param {Parcel} parcel */
function what({ catalog }, { item_id, quantity }) {
  return `${quantity} × ${nameOf(catalog, item_id)}`;
}
