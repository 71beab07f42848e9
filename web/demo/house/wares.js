// Words for what the catalog sells.
import { html } from "../../ui/dom.js";
import { clockTime } from "../../ui/format.js";

/** @import { Catalog } from "../../client/index.js" */
/** @import { Price } from "../../client/kinds.js" */

/** @param {Catalog} catalog @param {string} id */
export function nameOf({ items, seeds, eggs }, id) {
  return (items[id] ?? seeds[id] ?? eggs[id])?.name ?? id.replaceAll("_", " ");
}

/** @param {Price} price */
export function priceText({ coins, gems }) {
  const amount = (/** @type {string} */ unit, count = 0) => (count ? `${count} ${unit}${count === 1 ? "" : "s"}` : []);
  return [amount("coin", coins), amount("gem", gems)].flat().join(" and ") || "nothing";
}

/** @param {Price} price */
export function priceTag({ coins, gems }) {
  const amount = (/** @type {string} */ unit, count = 0) => count > 0 && html("span", { class: unit }, String(count));
  return html(
    "span",
    { class: "price", title: priceText({ coins, gems }) },
    amount("coins", coins),
    amount("gems", gems),
  );
}

/**
 * Rounds up, so that it reads 0:00 only when the wait is over.
 * @param {number} ms
 */
export function countdown(ms) {
  return clockTime(ms + 999);
}

/**
 * Sorts a catalog's entries from the cheapest, with those that cost gems last.
 * @param {[string, { price: Price }]} a @param {[string, { price: Price }]} b
 */
export function byPrice([, { price: a }], [, { price: b }]) {
  return (a.gems ?? 0) - (b.gems ?? 0) || (a.coins ?? 0) - (b.coins ?? 0);
}
