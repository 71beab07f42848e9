// The picture: its layers, its camera and its frames.
import { byId, svg } from "../../ui/dom.js";
import { drawBuilding, WALL_HEIGHT } from "../art/building.js";
import { cellAt, project } from "../art/iso.js";

/** @import { Cell } from "../../client/kinds.js" */

/** Below this a cell is too small for a finger, so the camera follows the player instead. */
const MIN_ZOOM = 0.7;
const MARGIN = 28;
const CAMERA_LAG_MS = 250;
const MAX_FRAME_MS = 100;

export class Scene {
  root = byId("scene", SVGSVGElement);
  /** For what lies flat, then for marks on the floor, and for words above everything. */
  ground = svg("g");
  marks = svg("g", { class: "untouchable" });
  labels = svg("g", { class: "untouchable" });
  /** @type {Cell} What the camera follows. */
  focus;
  /** @type {Cell | undefined} Takes the camera from `focus` for a while. */
  attention;
  /** One for each diagonal of cells, back to front. */
  #rows;
  #bounds;
  /** @type {number[] | undefined} */
  #camera;
  /** @type {Set<(elapsedMs: number) => void>} */
  #animations = new Set([(elapsedMs) => this.#aim(elapsedMs)]);

  /** @param {{ width: number, height: number }} size */
  constructor({ width, height }) {
    this.focus = { x: width / 2, y: height / 2 };
    this.#rows = Array.from({ length: width + height }, () => svg("g"));
    this.#bounds = [
      [project(0, height)[0] - MARGIN, project(width, 0)[0] + MARGIN],
      [project(0, 0, WALL_HEIGHT)[1] - MARGIN, project(width, height)[1] + MARGIN],
    ];
    this.root.append(svg("g", {}, ...drawBuilding(width, height)), this.ground, this.marks, ...this.#rows, this.labels);
    this.#frame(performance.now());
  }

  /**
   * @param {Element} node
   * @param {number} [depth] x + y of its cell; without one it lies flat
   */
  put(node, depth) {
    const layer = depth === undefined ? this.ground : this.#rows[Math.min(Math.max(depth, 0), this.#rows.length - 1)];
    if (node.parentNode !== layer) layer.append(node);
  }

  /** @param {(elapsedMs: number) => void} animation runs before every frame */
  animate(animation) {
    this.#animations.add(animation);
  }

  /** @param {MouseEvent} event */
  cellUnder({ clientX, clientY }) {
    return cellAt(new DOMPoint(clientX, clientY).matrixTransform(this.root.getScreenCTM()?.inverse()));
  }

  /** @param {number} previousMs */
  #frame(previousMs) {
    requestAnimationFrame((nowMs) => {
      this.#frame(nowMs);
      for (const animation of this.#animations) animation(Math.min(Math.max(nowMs - previousMs, 0), MAX_FRAME_MS));
    });
  }

  /** @param {number} elapsedMs */
  #aim(elapsedMs) {
    const pixels = [this.root.clientWidth, this.root.clientHeight];
    const zoom = Math.max(MIN_ZOOM, Math.min(...this.#bounds.map(([low, high], axis) => pixels[axis] / (high - low))));
    const view = pixels.map((length) => length / zoom);
    const { x, y } = this.attention ?? this.focus;
    const focus = project(x + 0.5, y + 0.5);
    this.#camera = this.#bounds.map(([low, high], axis) => {
      const slack = high - low - view[axis];
      const wanted = low + (slack <= 0 ? slack / 2 : Math.min(Math.max(focus[axis] - view[axis] / 2 - low, 0), slack));
      return approach(this.#camera?.[axis] ?? wanted, wanted, elapsedMs / CAMERA_LAG_MS);
    });
    setAttribute(this.root, "viewBox", [...this.#camera, ...view].map((it) => it.toFixed(1)).join(" "));
  }
}

/**
 * Eases towards `to`, at the same pace at any frame rate.
 * @param {number} from @param {number} to @param {number} lags the time that has passed, in time constants
 */
export function approach(from, to, lags) {
  return Math.abs(to - from) < 0.005 ? to : to + (from - to) * Math.exp(-lags);
}

/**
 * Spares the browser a repaint when nothing moved.
 * @param {Element} node @param {string} name @param {string} value
 */
export function setAttribute(node, name, value) {
  if (node.getAttribute(name) !== value) node.setAttribute(name, value);
}
