// What the page knows of the house, and what the player can ask of it.
import { toast } from "../common/toast.js";
import { Grid } from "./grid.js";
import { priceText } from "./wares.js";

/** @import { Catalog, House, Room } from "../../client/index.js" */
/** @import { Cell, Price, Tile } from "../../client/kinds.js" */
/** @import { Shape } from "./grid.js" */

const MOMENT_MS = 250;

export class Game {
  #inputSeq = 0;
  /** @type {Set<string>} Tiles for which a seed or an egg is being bought. */
  #reserved = new Set();

  /** @param {Room<House>} room @param {Catalog} catalog */
  constructor(room, catalog) {
    this.room = room;
    this.catalog = catalog;
    this.grid = new Grid(catalog.house);
    room.subscribe(
      (state) => state.placed_items,
      () => this.grid.survey(room.state),
    );
    room.subscribe(
      (state) => state.tile_entities,
      () => this.grid.survey(room.state),
    );
  }

  get me() {
    return Object.entries(this.room.state.players.by_session_id).find(([id]) => id === this.room.sessionId)?.[1];
  }

  get owner() {
    return Object.values(this.room.state.players.by_session_id).find((player) => player.role === "owner");
  }

  get isOwner() {
    return this.room.state.wallet !== undefined;
  }

  get tiles() {
    return this.room.state.tile_entities.by_tile_id;
  }

  get items() {
    return this.room.state.placed_items.by_item_instance_id;
  }

  /** @param {"water" | "plant" | "harvest" | "interact"} deed */
  may(deed) {
    const { policy } = this.room.state;
    return (
      this.isOwner || (policy.guest_profile === "interactive" && (deed === "interact" || policy[`guests_may_${deed}`]))
    );
  }

  /** @param {string} itemId */
  owned(itemId) {
    return this.room.state.inventory?.by_item_id[itemId]?.count ?? 0;
  }

  /** @param {Price} price */
  canAfford({ coins = 0, gems = 0 }) {
    const { wallet } = this.room.state;
    return wallet !== undefined && wallet.coins >= coins && wallet.gems >= gems;
  }

  /** @param {Tile} tile */
  timeLeftMs(tile) {
    return (tile.state.ready_at_ms ?? Infinity) - this.room.serverTime();
  }

  /** @param {Tile} tile */
  isReady(tile) {
    return this.timeLeftMs(tile) <= 0;
  }

  /** @param {"empty" | "incubator"} type */
  freeTile(type) {
    const isFree = (/** @type {Tile} */ tile) => !tile.state.hatch_egg_type && !this.#reserved.has(tile.tile_id);
    return Object.values(this.tiles).find((tile) => tile.entity_type === type && isFree(tile));
  }

  /** @param {() => void} refresh runs now, on each change, and as the clock moves on */
  everyMoment(refresh) {
    this.room.subscribe((state) => state, refresh);
    setInterval(refresh, MOMENT_MS);
  }

  /** @param {Cell} cell */
  walkTo({ x, y }) {
    this.room.send("MOVE_AVATAR", { target_x: x, target_y: y, input_seq: ++this.#inputSeq });
  }

  /**
   * Puts down a new item, or moves a placed one. It shows at once, and jumps back if the server says no.
   * @param {Shape & { item_id: string }} item
   */
  async place(item) {
    const { item_instance_id, item_id, grid_x, grid_y, rotation } = item;
    const shownAs = item_instance_id ?? `unconfirmed ${grid_x},${grid_y}`;
    const optimistic = { placed_items: { by_item_instance_id: { [shownAs]: item } } };
    const where = { grid_x, grid_y, rotation };
    await (item_instance_id
      ? this.room.act("MOVE_ITEM", { item_instance_id, ...where }, { optimistic })
      : Promise.all([this.#obtain(item_id), this.room.act("PLACE_ITEM", { item_id, ...where }, { optimistic })]));
  }

  /** @param {string} item_instance_id */
  putAway(item_instance_id) {
    const optimistic = { placed_items: { by_item_instance_id: { [item_instance_id]: null } } };
    return this.room.act("REMOVE_ITEM", { item_instance_id }, { optimistic });
  }

  /**
   * Plants a seed, or starts an egg.
   * @param {Tile} tile @param {string} item_id
   */
  async fill({ tile_id, entity_type }, item_id) {
    const action = entity_type === "incubator" ? "START_HATCH" : "PLANT_SEED";
    this.#reserved.add(tile_id);
    try {
      await Promise.all([this.#obtain(item_id), this.room.act(action, { tile_id, item_id })]);
    } finally {
      this.#reserved.delete(tile_id);
    }
  }

  /** @param {Tile} tile */
  water({ tile_id }) {
    const optimistic = { tile_entities: { by_tile_id: { [tile_id]: { state: { watered: true } } } } };
    return this.room.act("WATER", { tile_id }, { optimistic });
  }

  /**
   * Harvests a crop, or welcomes a pet.
   * @param {Tile} tile
   */
  async collect({ tile_id, entity_type }) {
    if (entity_type === "incubator")
      toast(`Say hello to your ${(await this.room.act("CLAIM_HATCH", { tile_id })).species}!`);
    else toast(`Harvested for ${priceText((await this.room.act("HARVEST", { tile_id })).reward)}.`);
  }

  /**
   * Buys one unless there is one in store. The server keeps a client's actions in order, so the
   * action that uses it can follow without waiting. Guests can only use what the owner has.
   * @param {string} item_id
   */
  async #obtain(item_id) {
    if (this.isOwner && this.owned(item_id) === 0) await this.room.act("PURCHASE", { item_id, quantity: 1 });
  }
}
