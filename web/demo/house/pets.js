// The server knows which pets live here, but not where they are: each browser lets them roam.
import { svg } from "../../ui/dom.js";
import { moveTo, sprite } from "../art/iso.js";
import { approach, setAttribute } from "./scene.js";

/** @import { Cell, Pet } from "../../client/kinds.js" */
/** @import { Game } from "./game.js" */
/** @import { Scene } from "./scene.js" */

/** A custom catalog's species borrow the first of these. */
const SPECIES = ["slime", "bunny", "fox", "owl", "dragon"];
const MAX_ROAMING = 16;
const HOP_LAG_MS = 160;
/** Farther than this from the owner, a pet heads for them. */
const LEASH_CELLS = 6;

/** @param {string} species */
export function petSprite(species) {
  return sprite(SPECIES.includes(species) ? species : SPECIES[0]);
}

/** @param {Game} game @param {Scene} scene */
export function showPets(game, scene) {
  /** @type {Map<string, Roamer>} */
  let roamers = new Map();
  game.room.subscribe(
    (state) => state.pets.by_pet_id,
    (pets) => {
      const newest = Object.values(pets)
        .sort((a, b) => b.hatched_at_ms - a.hatched_at_ms)
        .slice(0, MAX_ROAMING);
      const before = roamers;
      roamers = new Map(newest.map((pet) => [pet.pet_id, before.get(pet.pet_id) ?? new Roamer(game, pet)]));
      for (const [id, roamer] of before) if (!roamers.has(id)) roamer.node.remove();
    },
  );
  scene.animate((elapsedMs) => roamers.forEach((roamer) => roamer.roam(scene, elapsedMs, roamers)));
}

class Roamer {
  #game;
  #target;
  #at;
  #restMs = 0;

  /** @param {Game} game @param {Pet} pet */
  constructor(game, { species }) {
    const body = svg("g", { class: "facing" }, svg("g", { class: "bob" }, petSprite(species)));
    this.node = svg("g", { class: "pet", "data-species": species }, sprite("shadow"), body);
    this.#game = game;
    this.#target = (game.owner ?? game.me)?.pos ?? { x: 0, y: 0 };
    this.#at = { x: this.#target.x, y: this.#target.y };
  }

  /** @param {Scene} scene @param {number} elapsedMs @param {Map<string, Roamer>} pack */
  roam(scene, elapsedMs, pack) {
    this.#restMs -= elapsedMs;
    if (this.#restMs <= 0) this.#hop([...pack.values()].filter((pet) => pet !== this).map((pet) => pet.#target));
    const [at, target] = [this.#at, this.#target];
    at.x = approach(at.x, target.x, elapsedMs / HOP_LAG_MS);
    at.y = approach(at.y, target.y, elapsedMs / HOP_LAG_MS);
    setAttribute(this.node, "transform", moveTo(at.x + 0.5, at.y + 0.5));
    this.node.classList.toggle("walking", Math.hypot(target.x - at.x, target.y - at.y) > 0.1);
    scene.put(this.node, Math.round(at.x + at.y));
  }

  /** @param {Cell[]} otherPets */
  #hop(otherPets) {
    const [from, owner] = [this.#target, this.#game.owner?.pos];
    const distance = (/** @type {Cell} */ cell) => (owner ? Math.hypot(owner.x - cell.x, owner.y - cell.y) : 0);
    const isLeftBehind = distance(from) > LEASH_CELLS;
    const others = [...otherPets, ...Object.values(this.#game.room.state.players.by_session_id).map(({ pos }) => pos)];
    const crowding = (/** @type {Cell} */ cell) =>
      others.filter(({ x, y }) => Math.hypot(x - cell.x, y - cell.y) < 2).length;
    const isCrowded = crowding(from) > 0;
    const cost = isLeftBehind ? distance : crowding;
    const shuffled = this.#game.grid.around(from).map((cell) => ({ cell, cost: cost(cell) + Math.random() / 2 }));
    const choices = shuffled.sort((a, b) => a.cost - b.cost).map(({ cell }) => cell);
    // A pet sometimes takes the second-best way, which gets it round furniture.
    const to = choices[Math.floor(Math.random() * 1.3)] ?? from;
    this.node.dataset.dir = to.x - to.y > from.x - from.y ? "E" : "S";
    this.#target = to;
    this.#restMs = isLeftBehind || isCrowded ? 350 : 1500 + Math.random() * 3000;
  }
}
