// What the player has selected, or is holding to put down.
import { svg } from "../../ui/dom.js";
import { drawItem } from "../art/furniture.js";
import { patch } from "../art/iso.js";
import { report, toast } from "../common/toast.js";
import { cellsOf } from "./grid.js";

/** @import { Cell } from "../../client/kinds.js" */
/** @import { Game } from "./game.js" */
/** @import { Shape } from "./grid.js" */
/** @import { Scene } from "./scene.js" */
/** @typedef {Shape & { item_id: string }} Held */

export class Hand {
  /** @type {{ type: "item" | "tile", id: string } | undefined} */
  #selection;
  /** @type {Held | undefined} */
  held;
  onChange = () => {};
  #game;
  #scene;
  #outline = svg("g");
  #ghost = svg("g", { class: "ghost" });

  /** @param {Game} game @param {Scene} scene */
  constructor(game, scene) {
    this.#game = game;
    this.#scene = scene;
    scene.labels.prepend(this.#ghost);
    scene.marks.append(this.#outline);
    game.room.subscribe(
      (state) => state.placed_items,
      () => this.#changed(),
    );
  }

  get item() {
    const item = this.#selection?.type === "item" ? this.#game.items[this.#selection.id] : undefined;
    // Until the server has named a new item, nothing can be asked about it.
    return item?.item_instance_id ? item : undefined;
  }

  get tile() {
    return this.#selection?.type === "tile" ? this.#game.tiles[this.#selection.id] : undefined;
  }

  /**
   * With no argument, it lets go of everything.
   * @param {{ type: "item" | "tile", id: string }} [selection]
   */
  select(selection) {
    this.#selection = selection;
    this.held = undefined;
    this.#changed();
  }

  /**
   * Takes a new item, and holds it over a free spot near the player.
   * @param {string} item_id
   */
  takeNew(item_id) {
    const { catalog, grid, me } = this.#game;
    const { x, y } = me?.pos ?? { x: 0, y: 0 };
    const shape = { item_id, collision_mask: catalog.items[item_id].collision_mask, rotation: 0 };
    const offsets = [1, -2, 3, -4, 0];
    const spots = offsets.flatMap((dy) => offsets.map((dx) => ({ ...shape, grid_x: x + dx, grid_y: y + dy })));
    this.hold(spots.find((spot) => grid.fits(spot)) ?? spots[0]);
  }

  /** @param {Held} item */
  hold(item) {
    this.#selection = undefined;
    this.held = item;
    this.#changed();
  }

  /** @param {Cell} cell */
  carryTo(cell) {
    const { held } = this;
    if (!held || !this.#game.grid.contains(cell) || (held.grid_x === cell.x && held.grid_y === cell.y)) return;
    this.hold({ ...held, grid_x: cell.x, grid_y: cell.y });
  }

  /** Turns a selected item where it stands, or lifts it if it has no room to turn there. */
  rotate() {
    const item = this.held ?? (this.#game.isOwner ? this.item : undefined);
    if (!item) return;
    const turned = { ...item, rotation: (item.rotation + 90) % 360 };
    if (!this.held && this.#game.grid.fits(turned)) this.#game.place(turned).catch(report);
    else this.hold(turned);
  }

  putDown() {
    if (!this.held) return;
    if (!this.#game.grid.fits(this.held)) return toast("That does not fit there.", "trouble");
    this.#game.place(this.held).catch(report);
    this.select();
  }

  #changed() {
    const { held, item, tile } = this;
    const shape = held ?? item ?? (tile && { ...tile, rotation: 0, collision_mask: "#" });
    const tone = !held ? "selected" : this.#game.grid.fits(held) ? "fits" : "blocked";
    const marks = (shape ? cellsOf(shape) : []).map(({ x, y }) => patch(x, y, 1, 1, { class: tone }, tile ? 0.1 : 0));
    // Soil, or whatever is in the way, would hide a mark on the floor.
    this.#outline.replaceChildren(...(item ? marks : []));
    this.#ghost.replaceChildren(...(item ? [] : marks), ...(held ? drawItem(held) : []).map(({ node }) => node));
    this.#scene.attention = tile && { x: tile.grid_x, y: tile.grid_y };
    this.onChange();
  }
}
