// The isometric view. x runs down to the right, y down to the left and z up, all in cells.
import { SERVER_URL } from "../../ui/address.js";
import { svg } from "../../ui/dom.js";

/** @import { Attributes } from "../../ui/dom.js" */
/** @typedef {{ x: number, y: number, z: number, w: number, d: number, h: number, colour: string }} Box */

const [ACROSS, DOWN, UP] = [32, 17, 40];
/** A box lower than this shows no sides. */
const FLAT = 0.03;

/** @param {number} x @param {number} y */
export function project(x, y, z = 0) {
  return [(x - y) * ACROSS, (x + y) * DOWN - z * UP];
}

/** @param {DOMPoint} point in the picture */
export function cellAt({ x, y }) {
  return { x: Math.floor((y / DOWN + x / ACROSS) / 2), y: Math.floor((y / DOWN - x / ACROSS) / 2) };
}

/** @param {number} x @param {number} y */
export function moveTo(x, y, z = 0) {
  return `translate(${project(x, y, z).map((it) => it.toFixed(1))})`;
}

/**
 * Lays a flat drawing, measured in cells and with its top at `-height`, against a back wall.
 * @param {"north" | "west"} wall
 */
export function onWall(wall) {
  return `matrix(${wall === "north" ? ACROSS : -ACROSS} ${DOWN} 0 ${UP} 0 0)`;
}

/** @param {number} x @param {number} y @param {number} w @param {number} d @param {Attributes} attributes */
export function patch(x, y, w, d, attributes, z = 0) {
  const points = [
    [x, y],
    [x + w, y],
    [x + w, y + d],
    [x, y + d],
  ].map(([px, py]) => project(px, py, z));
  return svg("polygon", { points: points.join(" "), ...attributes });
}

/** @param {Box} box */
export function drawBox({ x, y, z, w, d, h, colour }) {
  const [right, front, top] = [x + w, y + d, z + h];
  /** @param {number} light @param {[number, number, number][]} corners */
  const face = (light, ...corners) => {
    const fill = shade(colour, light);
    // The stroke closes the hairline between faces that touch.
    const points = corners.map((corner) => project(...corner)).join(" ");
    return svg("polygon", { points, fill, stroke: fill, "stroke-width": 0.8, "stroke-linejoin": "round" });
  };
  const lid = face(1, [x, y, top], [right, y, top], [right, front, top], [x, front, top]);
  if (h < FLAT) return [lid];
  return [
    face(0.87, [x, front, z], [right, front, z], [right, front, top], [x, front, top]),
    face(0.74, [right, y, z], [right, front, z], [right, front, top], [right, y, top]),
    lid,
  ];
}

/**
 * A drawing from sprites.svg, whose origin is where it touches the ground.
 * @param {string} name @param {Attributes} [attributes]
 */
export function sprite(name, attributes) {
  return svg("use", { href: `${SERVER_URL}web/demo/art/sprites.svg#${name}`, ...attributes });
}

/**
 * Shadows keep a little more blue, which looks softer than grey.
 * @param {string} hex @param {number} light
 */
function shade(hex, light) {
  const channel = (/** @type {number} */ at) => parseInt(hex.slice(at, at + 2), 16);
  return `rgb(${channel(1) * light} ${channel(3) * light ** 1.15} ${channel(5) * light ** 0.8})`;
}
