// The floor and the two back walls, for a house of any size.
import { svg } from "../../ui/dom.js";
import { drawBox, onWall, patch, sprite } from "./iso.js";

export const WALL_HEIGHT = 2.7;
const THICKNESS = 0.3;
const PLANKS = ["#f4d9ae", "#f1d2a3", "#f6deb8", "#efcf9f"];
const FLAGS = ["#ee7d66", "#f7c65b", "#4aa79c", "#8f8ae0"];
/** What hangs on each wall, every four cells. */
const FITTINGS = { north: ["picture", "window", "window", "clock"], west: ["window", "picture", "window", "door"] };

/** @param {number} width @param {number} height */
export function drawBuilding(width, height) {
  const [x, y, h, colour] = [-THICKNESS, -THICKNESS, WALL_HEIGHT, "#fffaf0"];
  return [
    patch(0.4, 0.4, width + 0.2, height + 0.2, { fill: "#27496d", opacity: 0.12 }, -0.6),
    ...drawBox({ x, y, z: -0.45, w: width - x, d: height - y, h: 0.45, colour: "#c58f62" }),
    ...drawPlanks(width, height),
    ...drawBox({ x, y, z: 0, w: width - x, d: THICKNESS, h, colour }),
    ...drawBox({ x, y: 0, z: 0, w: THICKNESS, d: height, h, colour }),
    ...decorate("north", width, "#ffe9d2", "#9fd3c3"),
    ...decorate("west", height, "#f6d7bd", "#87c0b2"),
  ];
}

/** @param {number} width @param {number} height */
function drawPlanks(width, height) {
  const planks = [];
  for (let y = 0; y < height; y++) {
    for (let x = -((y * 3) % 4); x < width; x += 4) {
      const [start, end] = [Math.max(x, 0), Math.min(x + 4, width)];
      const fill = PLANKS[(start * 7 + y * y + y * 2) % PLANKS.length];
      planks.push(patch(start, y, end - start, 1, { fill, stroke: "#e3bf8d", "stroke-width": 0.7 }));
    }
  }
  return planks;
}

/** @param {"north" | "west"} wall @param {number} length @param {string} paper @param {string} panelling */
function decorate(wall, length, paper, panelling) {
  /** @type {(top: number, height: number, fill: string) => SVGElement} */
  const band = (top, height, fill) => svg("rect", { y: -top, width: length, height, fill });
  const face = svg(
    "g",
    { transform: onWall(wall) },
    band(WALL_HEIGHT, WALL_HEIGHT, paper),
    band(0.75, 0.75, panelling),
  );
  face.append(band(0.8, 0.07, "#fffaf0"), band(0.12, 0.12, "#fffaf0"));
  const sunlight = [];
  for (let bay = 0; bay * 4 + 4 <= length; bay++) {
    const [name, middle] = [FITTINGS[wall][bay % 4], bay * 4 + 2];
    face.append(sprite(name, { transform: `translate(${middle}) scale(0.025)` }));
    if (name !== "window" || wall !== "north") continue;
    sunlight.push(...[-1, 0.05].map((pane) => patch(middle + pane, 0.9, 0.95, 2.2, { fill: "#fff", opacity: 0.3 })));
  }
  for (let flag = 0; flag < length * 2; flag++) {
    const top = -WALL_HEIGHT + 0.04 + Math.sin(((flag % 8) + 0.5) * (Math.PI / 8)) * 0.12;
    face.append(svg("path", { d: `M${flag / 2 + 0.06} ${top}h.38l-.19 .25z`, fill: FLAGS[flag % FLAGS.length] }));
  }
  return [face, ...sunlight];
}
