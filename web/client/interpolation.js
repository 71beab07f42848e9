// Smooths positions that change once a tick, by showing them a little in the past.

/** @import { Kind } from "./kinds.js" */
/** @import { Room } from "./room.js" */

const MAX_FRAMES = 256;
/** How much of a patch's lateness is believed. The rest is taken for the network's jitter. */
const DRIFT = 0.1;

/**
 * @template Entity, Position
 * @typedef {object} Interpolation
 * @property {() => { key: string, entity: Entity, position: Position }[]} read call it for each frame that you draw
 * @property {() => void} stop
 */

/**
 * @template {Kind} K
 * @template Entity
 * @template {Record<string, number>} Position
 * @param {Room<K>} room
 * @param {(state: K["state"]) => Record<string, Entity>} select a table of the state
 * @param {(entity: Entity) => Position} positionOf
 * @param {object} [options]
 * @param {number} [options.tickMs] the time between patches
 * @param {number} [options.delayMs] how far in the past it draws; two ticks unless given
 * @param {number} [options.snapDistance] a step longer than this is a jump, and is not smoothed
 * @returns {Interpolation<Entity, Position>}
 */
export function interpolate(room, select, positionOf, options = {}) {
  const { tickMs = 50, delayMs = 2 * tickMs, snapDistance = Infinity } = options;
  if (!(tickMs > 0 && delayMs >= tickMs && delayMs <= 100 * tickMs && snapDistance > 0)) {
    throw new TypeError("`tickMs` and `snapDistance` must be above 0, and `delayMs` from 1 to 100 ticks");
  }
  /** @type {{ atMs: number, entities: Record<string, Entity> }[]} */
  const frames = [];

  const stop = room.subscribe(select, (entities) => {
    const [nowMs, last] = [performance.now(), frames.at(-1)];
    const lateMs = last ? nowMs - (last.atMs + tickMs) : Infinity;
    if (last && lateMs <= delayMs - tickMs) {
      frames.push({ atMs: Math.min(nowMs - lateMs * (1 - DRIFT), nowMs + tickMs), entities });
    } else {
      // Nothing is sent while nothing moves, so this step began one tick ago, however old the last frame is.
      if (last) frames.push({ ...last, atMs: nowMs - tickMs });
      frames.push({ atMs: nowMs, entities });
    }
    while (frames.length > MAX_FRAMES || frames[1]?.atMs <= nowMs - delayMs) frames.shift();
  });

  const read = () => {
    const atMs = performance.now() - delayMs;
    const next = frames.findIndex((frame) => frame.atMs > atMs);
    const to = frames[next === -1 ? frames.length - 1 : next];
    const from = frames[next - 1] ?? to;
    const share = from === to ? 0 : (atMs - from.atMs) / (to.atMs - from.atMs);
    return Object.entries(from.entities).map(([key, entity]) => {
      const end = positionOf(Object.hasOwn(to.entities, key) ? to.entities[key] : entity);
      return { key, entity, position: between(positionOf(entity), end, share, snapDistance) };
    });
  };
  return { read, stop };
}

/**
 * @template {Record<string, number>} Position
 * @param {Position} start @param {Position} end @param {number} share @param {number} snapDistance
 * @returns {Position}
 */
function between(start, end, share, snapDistance) {
  const axes = Object.keys(start).filter((axis) => typeof start[axis] === "number" && typeof end[axis] === "number");
  if (Math.hypot(...axes.map((axis) => end[axis] - start[axis])) > snapDistance) return start;
  return { ...start, ...Object.fromEntries(axes.map((it) => [it, start[it] + (end[it] - start[it]) * share])) };
}
