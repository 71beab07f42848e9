// The shop. Nothing is paid for until it is put down, planted or started.
import { byId, html, render, svg } from "../../ui/dom.js";
import { span } from "../../ui/format.js";
import { itemIcon } from "../art/furniture.js";
import { cropSprite, eggSprite } from "../art/garden.js";
import { report, toast } from "../common/toast.js";
import { byPrice, nameOf, priceTag, priceText } from "./wares.js";

/** @import { Price } from "../../client/kinds.js" */
/** @import { Game } from "./game.js" */
/** @import { Hand } from "./hand.js" */

/** @param {Game} game @param {Hand} hand */
export function showShop(game, hand) {
  const { items, seeds, eggs } = game.catalog;
  /** @param {"empty" | "incubator"} type @param {string} id */
  const fill = (type, id) => {
    const tile = game.freeTile(type);
    if (!tile) return toast(type === "empty" ? "Every plot is planted." : "The incubator is busy.", "trouble");
    hand.select({ type: "tile", id: tile.tile_id });
    game.fill(tile, id).catch(report);
  };
  byId("shop").append(
    ...shelf(game, "Furniture", items, (id, item) => ({
      icon: itemIcon(id, item.collision_mask),
      pick: () => hand.takeNew(id),
    })),
    ...shelf(game, "Seeds", seeds, (id, seed) => ({
      icon: icon(cropSprite(id)),
      note: `Ripens in ${span(seed.grow_ms)}, and sells for ${priceText(seed.reward)}`,
      pick: () => fill("empty", id),
    })),
    ...shelf(game, "Eggs", eggs, (id, egg) => ({
      icon: icon(eggSprite(id)),
      note: `Hatches in ${span(egg.hatch_ms)}`,
      pick: () => fill("incubator", id),
    })),
  );
}

/** @param {SVGElement} sprite */
export function icon(sprite) {
  return svg("svg", { viewBox: "-25 -40 50 46", "aria-hidden": "true" }, sprite);
}

/**
 * @template {{ price: Price }} Ware
 * @param {Game} game @param {string} title @param {Record<string, Ware>} wares
 * @param {(id: string, ware: Ware) => { icon: Element, note?: string, pick: () => void }} describe
 */
function shelf(game, title, wares, describe) {
  const cards = Object.entries(wares)
    .sort(byPrice)
    .map(([id, ware]) => {
      const { icon, note, pick } = describe(id, ware);
      const [name, cost] = [html("span", { class: "clip", dir: "auto" }, nameOf(game.catalog, id)), html("span")];
      const card = html("button", { class: "card", title: note ?? name.textContent, onclick: pick }, icon, name, cost);
      game.room.subscribe(
        () => game.owned(id) || game.canAfford(ware.price),
        (isAvailable) => {
          card.disabled = !isAvailable;
          render(cost, game.owned(id), (count) => [count ? html("b", {}, `${count} in store`) : priceTag(ware.price)]);
        },
      );
      return card;
    });
  return [html("h2", {}, title), html("div", { class: "shelf" }, ...cards)];
}
