// Furniture as stacks of boxes, facing south. Boxes can be turned, so one model serves every rotation.

/** @typedef {import("./iso.js").Box & { sprite?: string }} Part */

const [OAK, WALNUT, LINEN, TEAL, MINT] = ["#dba367", "#a86f45", "#fff8ec", "#4aa79c", "#74c7b8"];
const [CORAL, HONEY, LILAC, STONE, WATER] = ["#ee7d66", "#f7c65b", "#8f8ae0", "#dfe0ec", "#7fd6ef"];

/** @type {(colour: string, x: number, y: number, z: number, w: number, d: number, h: number) => Part} */
const box = (colour, x, y, z, w, d, h) => ({ colour, x, y, z, w, d, h });

/**
 * A flat drawing that stands on a point.
 * @type {(name: string, x: number, y: number, z: number) => Part}
 */
const prop = (name, x, y, z) => ({ ...box("", x - 0.01, y - 0.01, z, 0.02, 0.02, 1), sprite: name });

/** @type {(xs: number[], ys: number[], height: number) => Part[]} */
const legs = (xs, ys, height) => xs.flatMap((x) => ys.map((y) => box(WALNUT, x, y, 0, 0.12, 0.12, height)));

/** @param {number} z @param {number} count @param {number} first */
function books(z, count, first) {
  const colours = [CORAL, TEAL, HONEY, LILAC, LINEN];
  const book = (/** @type {number} */ at) =>
    box(colours[(at * 2 + first) % 5], 0.2 + at * 0.2, 0.22, z, 0.17, 0.42, 0.3 + ((at + first) % 3) * 0.05);
  return Array.from({ length: count }, (_, at) => book(at));
}

/** @type {Record<string, { mask: string, parts: Part[] }>} */
const MODELS = {
  chair_oak: {
    mask: "#",
    parts: [
      ...legs([0.16, 0.72], [0.16, 0.72], 0.32),
      box(OAK, 0.14, 0.14, 0.32, 0.72, 0.72, 0.09),
      box(OAK, 0.14, 0.14, 0.41, 0.72, 0.12, 0.6),
      box(CORAL, 0.2, 0.28, 0.41, 0.6, 0.53, 0.07),
    ],
  },
  table_oak: {
    mask: "##",
    parts: [
      ...legs([0.14, 1.74], [0.14, 0.74], 0.58),
      box(OAK, 0.03, 0.03, 0.58, 1.94, 0.94, 0.11),
      box(LINEN, 0.25, 0.28, 0.69, 1.5, 0.44, 0.01),
      prop("vase", 1.25, 0.5, 0.7),
      prop("mug", 0.55, 0.5, 0.7),
    ],
  },
  bed_double: {
    mask: "##/##/##",
    parts: [
      box(WALNUT, 0.05, 0.05, 0, 1.9, 0.15, 1.05),
      box(OAK, 0.05, 0.2, 0, 1.9, 2.6, 0.26),
      box(WALNUT, 0.05, 2.8, 0, 1.9, 0.15, 0.6),
      box(LINEN, 0.12, 0.2, 0.26, 1.76, 0.85, 0.2),
      box("#ffffff", 0.22, 0.28, 0.46, 0.7, 0.52, 0.13),
      box("#ffffff", 1.08, 0.28, 0.46, 0.7, 0.52, 0.13),
      box("#c5c2f5", 0.07, 1.05, 0.26, 1.86, 0.35, 0.29),
      box(LILAC, 0.07, 1.4, 0.26, 1.86, 0.85, 0.26),
      box(HONEY, 0.07, 2.25, 0.26, 1.86, 0.25, 0.26),
      box(LILAC, 0.07, 2.5, 0.26, 1.86, 0.3, 0.26),
    ],
  },
  sofa_corner: {
    mask: "###/#..",
    parts: [
      box(TEAL, 0.05, 0.05, 0, 2.9, 0.25, 0.85),
      box(TEAL, 0.05, 0.3, 0, 0.25, 1.65, 0.85),
      box(TEAL, 2.72, 0.3, 0, 0.23, 0.67, 0.6),
      box(TEAL, 0.3, 0.3, 0, 2.42, 0.67, 0.24),
      box(TEAL, 0.3, 0.97, 0, 0.67, 0.98, 0.24),
      ...[0.31, 1.12, 1.93].map((x) => box(MINT, x, 0.31, 0.24, 0.77, 0.66, 0.16)),
      box(MINT, 0.31, 1.02, 0.24, 0.66, 0.92, 0.16),
      box(HONEY, 2.15, 0.31, 0.4, 0.48, 0.17, 0.36),
      box(CORAL, 0.31, 1.25, 0.4, 0.17, 0.48, 0.36),
    ],
  },
  bookshelf: {
    mask: "##",
    parts: [
      box(WALNUT, 0.15, 0.1, 0, 1.7, 0.1, 1.7),
      ...[0.05, 1.85].map((x) => box(OAK, x, 0.1, 0, 0.1, 0.6, 1.7)),
      ...[0, 0.58, 1.16].map((z) => box(OAK, 0.15, 0.2, z, 1.7, 0.5, 0.08)),
      box(OAK, 0.05, 0.1, 1.7, 1.9, 0.6, 0.08),
      ...books(0.08, 8, 0),
      ...books(0.66, 6, 1),
      ...books(1.24, 7, 3),
    ],
  },
  rug_woven: {
    mask: "___/___",
    parts: [CORAL, LINEN, HONEY, CORAL].map((colour, ring) => {
      const inset = [0.04, 0.24, 0.36, 0.72][ring];
      return box(colour, inset, inset, ring * 0.005, 3 - 2 * inset, 2 - 2 * inset, 0.005);
    }),
  },
  plant_fern: { mask: "#", parts: [prop("fern", 0.5, 0.5, 0)] },
  lamp_floor: { mask: "#", parts: [prop("lamp", 0.5, 0.5, 0)] },
  fountain_crystal: {
    mask: "##/##",
    parts: [
      ...[0.08, 1.7].map((y) => box(STONE, 0.08, y, 0, 1.84, 0.22, 0.36)),
      ...[0.08, 1.7].map((x) => box(STONE, x, 0.3, 0, 0.22, 1.4, 0.36)),
      box(WATER, 0.3, 0.3, 0, 1.4, 1.4, 0.26),
      prop("crystal", 1, 1, 0.26),
    ],
  },
};

/**
 * The parts of an item. One that a custom catalog adds or reshapes gets a crate or a mat on each cell.
 * @param {string} itemId @param {string} mask
 */
export function partsOf(itemId, mask) {
  if (MODELS[itemId]?.mask === mask) return MODELS[itemId].parts;
  return mask
    .split("/")
    .flatMap((row, y) =>
      [...row].flatMap((mark, x) =>
        mark === "." ? [] : box(OAK, x + 0.08, y + 0.08, 0, 0.84, 0.84, mark === "#" ? 0.7 : 0.02),
      ),
    );
}
