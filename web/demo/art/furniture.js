// Draws a model cell by cell, so that people can walk both behind it and in front of it.
import { svg } from "../../ui/dom.js";
import { cellsOf, turn } from "../house/grid.js";
import { drawBox, moveTo, patch, project, sprite } from "./iso.js";
import { partsOf } from "./models.js";

/** @import { Part } from "./models.js" */
/** @import { Shape } from "../house/grid.js" */

const TOUCHING = 1e-6;

/**
 * @param {Shape & { item_id: string }} item
 * @returns one drawing for each cell, back to front; what lies flat has no depth
 */
export function drawItem(item) {
  const parts = partsOf(item.item_id, item.collision_mask).map((part) => ({ ...part, ...turn(part, item) }));
  const cells = cellsOf(item).sort((a, b) => a.x + a.y - (b.x + b.y));
  return cells.map(({ x, y, isSolid }) => {
    const drawings = backToFront(parts.flatMap((part) => within(part, x, y))).flatMap(drawPart);
    const shadow = isSolid && parts.length > 1 && patch(x, y, 1, 1, { fill: "#5b3a29", opacity: 0.1 });
    return { depth: isSolid ? x + y : undefined, node: svg("g", {}, shadow, ...drawings) };
  });
}

/** @param {string} item_id @param {string} collision_mask */
export function itemIcon(item_id, collision_mask) {
  const item = { item_id, collision_mask, grid_x: 0, grid_y: 0, rotation: 0 };
  const rows = collision_mask.split("/");
  const [w, d] = [rows[0].length, rows.length];
  const height = Math.max(...partsOf(item_id, collision_mask).map((part) => part.z + part.h * (part.sprite ? 1.4 : 1)));
  const [left, right, top, bottom] = [project(0, d)[0], project(w, 0)[0], project(0, 0, height)[1], project(w, d)[1]];
  const viewBox = `${left} ${top} ${right - left} ${bottom - top}`;
  return svg("svg", { viewBox, "aria-hidden": "true" }, ...drawItem(item).map(({ node }) => node));
}

/** @param {Part} part @returns {SVGElement[]} */
function drawPart(part) {
  return part.sprite ? [sprite(part.sprite, { transform: moveTo(part.x, part.y, part.z) })] : drawBox(part);
}

/**
 * The piece of `part` that stands on one cell.
 * @param {Part} part @param {number} cellX @param {number} cellY
 */
function within(part, cellX, cellY) {
  if (part.sprite) return Math.floor(part.x + part.w) === cellX && Math.floor(part.y + part.d) === cellY ? [part] : [];
  const [x, y] = [Math.max(part.x, cellX), Math.max(part.y, cellY)];
  const [w, d] = [Math.min(part.x + part.w, cellX + 1) - x, Math.min(part.y + part.d, cellY + 1) - y];
  return w > TOUCHING && d > TOUCHING ? [{ ...part, x, y, w, d }] : [];
}

/** @param {Part[]} parts */
function backToFront(parts) {
  /** @type {(a: Part, b: Part) => boolean} */
  const endsBefore = (a, b) =>
    a.x + a.w <= b.x + TOUCHING || a.y + a.d <= b.y + TOUCHING || a.z + a.h <= b.z + TOUCHING;
  const [waiting, ordered] = [[...parts], /** @type {Part[]} */ ([])];
  while (waiting.length > 0) {
    const rearmost = waiting.findIndex((part) => !waiting.some((it) => endsBefore(it, part) && !endsBefore(part, it)));
    // Boxes that hide each other in a ring have no right order.
    ordered.push(...waiting.splice(Math.max(rearmost, 0), 1));
  }
  return ordered;
}
