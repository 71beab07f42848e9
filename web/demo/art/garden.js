// Plots, crops, incubators and eggs.
import { svg } from "../../ui/dom.js";
import { drawBox, moveTo, sprite } from "./iso.js";

/** @import { Tile } from "../../client/kinds.js" */

/** A custom catalog's seeds and eggs borrow the first of each list. */
const CROPS = ["seed_mint", "seed_radish", "seed_pumpkin", "seed_moonflower"];
const EGGS = ["egg_common", "egg_speckled", "egg_golden"];

/** @param {string} id */
export function cropSprite(id) {
  return sprite(CROPS.includes(id) ? id : CROPS[0]);
}

/** @param {string} id */
export function eggSprite(id) {
  return sprite(EGGS.includes(id) ? id : EGGS[0]);
}

/** @param {Tile} tile */
export function drawSoil({ grid_x: x, grid_y: y, state }) {
  const soil = state.watered ? "#6b4636" : "#9c6b4a";
  return svg(
    "g",
    {},
    ...drawBox({ x, y, z: 0, w: 1, d: 1, h: 0.06, colour: "#8fca6b" }),
    ...drawBox({ x: x + 0.12, y: y + 0.12, z: 0.06, w: 0.76, d: 0.76, h: 0.06, colour: soil }),
  );
}

/** @param {Tile} tile @param {number} ripeStage */
export function drawCrop({ grid_x, grid_y, state: { planted_item_id = "", growth_stage = 0 } }, ripeStage) {
  const plant = growth_stage === 0 ? sprite("sprout") : cropSprite(planted_item_id);
  const size = growth_stage === 0 ? 1 : 0.35 + (0.65 * growth_stage) / ripeStage;
  return svg(
    "g",
    { transform: `${moveTo(grid_x + 0.5, grid_y + 0.5, 0.1)} scale(${size})` },
    svg("g", { class: "growing" }, plant),
  );
}

/** @param {Tile} tile */
export function drawIncubator({ grid_x, grid_y, state: { hatch_egg_type } }) {
  const egg =
    hatch_egg_type &&
    svg("g", { transform: "translate(0 -19)" }, svg("g", { class: "growing" }, eggSprite(hatch_egg_type)));
  return svg("g", { transform: moveTo(grid_x + 0.5, grid_y + 0.5) }, sprite("nest"), egg, sprite("dome"));
}
