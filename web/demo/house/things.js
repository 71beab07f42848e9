// Keeps the picture of furniture, tiles and effects in step with the state.
import { setText, svg } from "../../ui/dom.js";
import { drawItem } from "../art/furniture.js";
import { drawCrop, drawIncubator, drawSoil } from "../art/garden.js";
import { moveTo, sprite } from "../art/iso.js";
import { countdown } from "./wares.js";

/** @import { HouseState } from "../../client/index.js" */
/** @import { Effect, Tile } from "../../client/kinds.js" */
/** @import { Game } from "./game.js" */
/** @import { Scene } from "./scene.js" */

const PARTICLES = { harvest_pop: "sprout", coin_burst: "coin", sparkle: "sparkle", emote: "sparkle" };

/** @param {Game} game @param {Scene} scene */
export function showThings(game, scene) {
  mirror(
    game,
    (state) => state.placed_items.by_item_instance_id,
    (item, id) =>
      drawItem(item).map(({ node, depth }) => {
        Object.assign(node.dataset, { item: id, itemId: item.item_id });
        scene.put(node, depth);
        return node;
      }),
  );
  mirror(
    game,
    (state) => state.tile_entities.by_tile_id,
    (tile) => showTile(game, scene, tile),
  );
  mirror(
    game,
    (state) => state.transient_effects.by_effect_id,
    (effect) => [scene.labels.appendChild(drawEffect(effect))],
  );
  showTimers(game, scene);
}

/**
 * Draws each entity of a collection, and draws it again when it changes.
 * @template T
 * @param {Game} game
 * @param {(state: HouseState) => Record<string, T>} select
 * @param {(entity: T, id: string) => Element[]} draw
 */
function mirror({ room }, select, draw) {
  /** @type {Map<string, { entity: T, nodes: Element[] }>} */
  const drawn = new Map();
  room.subscribe(select, (entities) => {
    for (const [id, { entity, nodes }] of drawn) {
      if (entities[id] === entity) continue;
      for (const node of nodes) node.remove();
      drawn.delete(id);
    }
    for (const [id, entity] of Object.entries(entities)) {
      if (!drawn.has(id)) drawn.set(id, { entity, nodes: draw(entity, id) });
    }
  });
}

/** @param {Game} game @param {Scene} scene @param {Tile} tile */
function showTile({ catalog }, scene, tile) {
  const nodes = [tile.entity_type === "incubator" ? drawIncubator(tile) : drawSoil(tile)];
  if (tile.entity_type === "crop") nodes.push(drawCrop(tile, catalog.house.growth_stages));
  for (const node of nodes) {
    Object.assign(node.dataset, { tile: tile.tile_id, type: tile.entity_type });
    // Soil has height, so it is sorted too, but behind whoever stands on it.
    const isSoil = node === nodes[0] && tile.entity_type !== "incubator";
    scene.put(node, tile.grid_x + tile.grid_y - (isSoil ? 1 : 0));
  }
  return nodes;
}

/**
 * Things ripen by the clock, without a patch to say so.
 * @param {Game} game @param {Scene} scene
 */
function showTimers(game, scene) {
  /** @type {Map<string, SVGTextElement>} */
  const labels = new Map();
  game.everyMoment(() => {
    for (const node of scene.root.querySelectorAll("g[data-tile]")) {
      const tile = game.tiles[node.getAttribute("data-tile") ?? ""];
      node.classList.toggle("ready", game.isReady(tile));
      if (tile.entity_type !== "incubator") continue;
      const transform = moveTo(tile.grid_x + 0.5, tile.grid_y + 0.5, 1.7);
      const label = labels.get(tile.tile_id) ?? scene.labels.appendChild(svg("text", { class: "tag", transform }));
      labels.set(tile.tile_id, label);
      setText(
        label,
        !tile.state.hatch_egg_type ? "" : game.isReady(tile) ? "Ready!" : countdown(game.timeLeftMs(tile)),
      );
    }
  });
}

/** @param {Effect} effect */
function drawEffect({ effect_type, origin }) {
  const particle = (/** @type {number} */ angle) =>
    svg("g", { transform: `rotate(${angle})` }, sprite(PARTICLES[effect_type] ?? "sparkle", { class: "particle" }));
  return svg("g", { transform: moveTo(origin.x + 0.5, origin.y + 0.5, 0.6) }, ...[-70, -35, 0, 35, 70].map(particle));
}
