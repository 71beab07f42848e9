// Which cells things cover. The server has the last word; this only previews it.

/** @import { Catalog, HouseState } from "../../client/index.js" */
/** @import { Cell, Placement } from "../../client/kinds.js" */
/** @typedef {Placement & { collision_mask: string, item_instance_id?: string }} Shape */

export const STEPS = { N: { x: 0, y: -1 }, E: { x: 1, y: 0 }, S: { x: 0, y: 1 }, W: { x: -1, y: 0 } };

/**
 * Where a rectangle within an item's mask ends up in the house.
 * @param {{ x: number, y: number, w: number, d: number }} rectangle
 * @param {Shape} shape
 */
export function turn({ x, y, w, d }, { collision_mask, rotation, grid_x, grid_y }) {
  const rows = collision_mask.split("/");
  let [width, height] = [rows[0].length, rows.length];
  for (let turned = 0; turned < rotation; turned += 90) {
    [x, y, w, d, width, height] = [height - y - d, x, d, w, height, width];
  }
  return { x: x + grid_x, y: y + grid_y, w, d };
}

/** @param {Shape} shape */
export function cellsOf(shape) {
  return shape.collision_mask
    .split("/")
    .flatMap((row, y) =>
      [...row].flatMap((mark, x) =>
        mark === "." ? [] : { ...turn({ x, y, w: 1, d: 1 }, shape), isSolid: mark === "#" },
      ),
    );
}

export class Grid {
  #size;
  /** @type {Map<string, { type: "item" | "tile", id: string, isSolid: boolean }>} */
  #things = new Map();

  /** @param {Catalog["house"]} size */
  constructor(size) {
    this.#size = size;
  }

  /** @param {HouseState} state */
  survey({ placed_items, tile_entities }) {
    this.#things.clear();
    for (const [id, item] of Object.entries(placed_items.by_item_instance_id)) {
      for (const { x, y, isSolid } of cellsOf(item)) this.#things.set(`${x},${y}`, { type: "item", id, isSolid });
    }
    for (const [id, tile] of Object.entries(tile_entities.by_tile_id)) {
      this.#things.set(`${tile.grid_x},${tile.grid_y}`, {
        type: "tile",
        id,
        isSolid: tile.entity_type === "incubator",
      });
    }
  }

  /** @param {Cell} cell */
  thingAt({ x, y }) {
    return this.#things.get(`${x},${y}`);
  }

  /** @param {Cell} cell */
  contains({ x, y }) {
    return x >= 0 && y >= 0 && x < this.#size.width && y < this.#size.height;
  }

  /** @param {Cell} cell */
  isWalkable(cell) {
    return this.contains(cell) && !this.thingAt(cell)?.isSolid;
  }

  /** @param {Shape} shape */
  fits(shape) {
    return cellsOf(shape).every((cell) => {
      const thing = this.thingAt(cell);
      return this.contains(cell) && (!thing || thing.id === shape.item_instance_id);
    });
  }

  /**
   * The walkable cells next to `cell`.
   * @param {Cell} cell
   */
  around({ x, y }) {
    return Object.values(STEPS)
      .map((step) => ({ x: x + step.x, y: y + step.y }))
      .filter((cell) => this.isWalkable(cell));
  }
}
