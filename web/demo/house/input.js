// Mouse, touch and keyboard.
import { button, byId } from "../../ui/dom.js";
import { patch } from "../art/iso.js";
import { report } from "../common/toast.js";
import { EMOTES } from "./avatars.js";
import { STEPS } from "./grid.js";

/** @import { Cell } from "../../client/kinds.js" */
/** @import { Game } from "./game.js" */
/** @import { Hand } from "./hand.js" */
/** @import { Scene } from "./scene.js" */

/** @type {Record<string, Cell>} By the key's place, so that any layout works. */
const DIRECTIONS = {
  ArrowUp: STEPS.N,
  ArrowRight: STEPS.E,
  ArrowDown: STEPS.S,
  ArrowLeft: STEPS.W,
  KeyW: STEPS.N,
  KeyD: STEPS.E,
  KeyS: STEPS.S,
  KeyA: STEPS.W,
};
const STRIDE_MS = 130;

/** @param {Game} game @param {Scene} scene @param {Hand} hand */
export function listenToPointer(game, scene, hand) {
  const cursor = scene.marks.appendChild(patch(0, 0, 0, 0, { class: "cursor" }));
  let canHover = true;
  scene.root.addEventListener("pointerdown", (event) => (canHover = event.pointerType === "mouse"));
  scene.root.addEventListener("pointerleave", () => cursor.removeAttribute("points"));
  scene.root.addEventListener("pointermove", (event) => {
    const cell = scene.cellUnder(event);
    const size = !hand.held && game.grid.isWalkable(cell) ? 1 : 0;
    cursor.setAttribute("points", patch(cell.x, cell.y, size, size, {}).getAttribute("points") ?? "");
    hand.carryTo(cell);
  });
  scene.root.addEventListener("click", (event) => {
    const cell = scene.cellUnder(event);
    if (hand.held) {
      hand.carryTo(cell);
      // A finger gives no preview, so it only aims, and the prompt's button puts down.
      if (canHover && game.grid.contains(cell)) hand.putDown();
      return;
    }
    const thing = thingClicked(event);
    use(game, hand, thing);
    if (thing?.type !== "tile" && game.grid.isWalkable(cell)) game.walkTo(cell);
  });
}

/** @param {Game} game @param {Hand} hand */
export function listenToKeys(game, hand) {
  const emotes = Object.entries(EMOTES).map(([emote_id, symbol], index) =>
    button(symbol, () => game.room.send("EMOTE", { emote_id }), { "aria-label": emote_id, title: `Key ${index + 1}` }),
  );
  byId("emotes").append(...emotes);
  const stride = new Stride((step) => takeStep(game, hand, step));
  addEventListener("blur", () => stride.stop());
  addEventListener("keyup", ({ code }) => stride.stop(DIRECTIONS[code] ?? null));
  addEventListener("keydown", (event) => {
    const { code, target, repeat } = event;
    const isWithin = (/** @type {string} */ selector) => target instanceof Element && target.closest(selector) !== null;
    if (isWithin("dialog")) return;
    if (code === "Escape") byId("scene", SVGSVGElement).focus();
    const isScrolling = code in DIRECTIONS && !hand.held && target instanceof Element && target.matches(".pane, #chat-log");
    if (event.ctrlKey || event.metaKey || event.altKey || isScrolling || isWithin("input, select")) return;

    if (code in DIRECTIONS) stride.start(DIRECTIONS[code]);
    else if (repeat) return;
    else if (code === "Escape") hand.select();
    else if (code === "KeyR") hand.rotate();
    else if (code === "KeyE") useWhatIsNear(game, hand);
    else if (code === "Enter" && hand.held && !isWithin("#prompt button")) hand.putDown();
    else if (code === "Enter" && !isWithin("button, a")) byId("chat-text").focus();
    else if (code.startsWith("Digit")) emotes[Number(code.at(-1)) - 1]?.click();
    else return;
    event.preventDefault();
  });
}

/** Repeats a step while its key is down, at a steadier pace than the keyboard's own repeat. */
class Stride {
  #take;
  /** @type {Cell | undefined} */
  #step;
  /** @type {ReturnType<typeof setInterval> | undefined} */
  #timer;

  /** @param {(step: Cell) => void} take */
  constructor(take) {
    this.#take = take;
  }

  /** @param {Cell} step */
  start(step) {
    if (step === this.#step) return;
    this.stop();
    this.#step = step;
    this.#timer = setInterval(this.#take, STRIDE_MS, step);
    this.#take(step);
  }

  /** @param {Cell | null} [step] stop only if this is the one being taken */
  stop(step = this.#step) {
    if (step !== this.#step) return;
    clearInterval(this.#timer);
    this.#step = undefined;
  }
}

/** @param {Game} game @param {Hand} hand @param {Cell} step */
function takeStep(game, hand, step) {
  const from = hand.held ? { x: hand.held.grid_x, y: hand.held.grid_y } : game.me?.pos;
  if (!from) return;
  const to = { x: from.x + step.x, y: from.y + step.y };
  if (hand.held) return hand.carryTo(to);
  // Walking into something selects it.
  hand.select(game.grid.thingAt(to));
  if (game.grid.isWalkable(to)) game.walkTo(to);
}

/** @param {Game} game @param {Hand} hand */
function useWhatIsNear(game, hand) {
  if (hand.held) return hand.putDown();
  const { pos } = game.me ?? {};
  if (pos && !hand.item && !hand.tile) {
    const cells = [{ x: 0, y: 0 }, STEPS[pos.dir], ...Object.values(STEPS)].map(({ x, y }) => ({
      x: pos.x + x,
      y: pos.y + y,
    }));
    hand.select(cells.map((cell) => game.grid.thingAt(cell)).find(Boolean));
  }
  const first = byId("prompt-choices").querySelector("button:enabled");
  if (first instanceof HTMLElement) first.focus();
}

/**
 * Selects a thing, and collects it at once if it is ready.
 * @param {Game} game @param {Hand} hand @param {ReturnType<typeof thingClicked>} thing
 */
function use(game, hand, thing) {
  hand.select(thing);
  const { tile } = hand;
  const mayCollect = tile?.entity_type === "crop" ? game.may("harvest") : game.isOwner;
  if (tile && mayCollect && game.isReady(tile)) game.collect(tile).catch(report);
}

/**
 * Goes by what is drawn under the pointer, since tall things stand in front of other cells.
 * @param {MouseEvent} event
 * @returns {{ type: "item" | "tile", id: string } | undefined}
 */
function thingClicked({ target }) {
  const node = target instanceof Element ? target.closest("[data-item], [data-tile]") : null;
  const { item, tile } = node instanceof SVGElement ? node.dataset : {};
  return item ? { type: "item", id: item } : tile ? { type: "tile", id: tile } : undefined;
}
