// State trees never change. An edit copies the maps on its path and shares the rest, so `===`
// tells a subscriber whether a branch changed.

/** @typedef {Record<string, any>} Tree */

/** A batch of edits, which copies each map at most once. */
export class Draft {
  /** @type {Set<Tree>} */
  #copies = new Set();

  /** @param {Tree} base */
  constructor(base) {
    this.tree = base;
  }

  /**
   * Returns the map at `path`, made if need be, for editing.
   * @param {string[]} path
   */
  open(path) {
    let map = (this.tree = this.#copyOf(this.tree));
    for (const key of path) map = put(map, key, this.#copyOf(own(map, key)));
    return map;
  }

  /**
   * @param {string[]} path
   * @param {unknown} value null removes the field
   */
  set(path, value) {
    const [parent, key] = [this.open(path.slice(0, -1)), path[path.length - 1]];
    if (value === null) delete parent[key];
    else put(parent, key, value);
  }

  /**
   * @param {string[]} path
   * @param {unknown} patch a merge patch for the field
   */
  merge(path, patch) {
    this.set(path, mergePatch(own(this.open(path.slice(0, -1)), path[path.length - 1]), patch));
  }

  /** @param {Tree | undefined} map */
  #copyOf(map) {
    if (map && this.#copies.has(map)) return map;
    const copy = { ...map };
    this.#copies.add(copy);
    return copy;
  }
}

/**
 * Applies a JSON Merge Patch (RFC 7386), except that a map edits a list rather than replacing it.
 * @param {any} target
 * @param {any} patch
 * @returns {any}
 */
export function mergePatch(target, patch) {
  if (!isMap(patch)) return patch;
  if (Array.isArray(target)) return editList(target, patch);
  const merged = isMap(target) ? { ...target } : {};
  for (const [key, value] of Object.entries(patch)) {
    if (value === null) delete merged[key];
    else if (value !== undefined) put(merged, key, mergePatch(own(merged, key), value));
  }
  return merged;
}

/**
 * @param {any[]} list
 * @param {Tree} patch `splice`, and a patch under the index of each element that changes
 */
function editList(list, patch) {
  let spliced = list;
  for (const [at, count, ...items] of patch.splice ?? []) {
    spliced = spliced.slice(0, at).concat(items, spliced.slice(at + count));
  }
  return spliced.map((item, index) => (patch[index] === undefined ? item : mergePatch(item, patch[index])));
}

/** @param {unknown} value */
function isMap(value) {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** @param {Tree} map @param {string} key */
function own(map, key) {
  return Object.hasOwn(map, key) ? map[key] : undefined;
}

/**
 * Plain assignment would take a key named `__proto__` for the prototype.
 * @template T
 * @param {Tree} map @param {string} key @param {T} value
 */
function put(map, key, value) {
  Object.defineProperty(map, key, { value, writable: true, enumerable: true, configurable: true });
  return value;
}
