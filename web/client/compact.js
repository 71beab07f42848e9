// The lists of operations that stand for snapshots and patches in MessagePack.
import { HouseroomError } from "./errors.js";
import { Draft } from "./tree.js";

/** @import { Tree } from "./tree.js" */
/** @typedef {({ path: string, keyed: boolean, fields: string[] } | null)[]} Schema */

/** Lasts from one snapshot to the next, across resumes. */
export class CompactState {
  #collections;
  /** @type {Map<number, string[]>} The path of the entity that each handle names. */
  #entities = new Map();

  /** @param {Schema} schema */
  constructor(schema) {
    const split = (/** @type {string} */ dotted) => dotted.split(".");
    this.#collections = schema.map((it) => it && { ...it, path: split(it.path), fields: it.fields.map(split) });
  }

  /** @param {any[]} operations */
  snapshot(operations) {
    const empty = new Draft({});
    for (const collection of this.#collections) if (collection) empty.open(collection.path);
    return this.patch(empty.tree, operations);
  }

  /**
   * @param {Tree} tree
   * @param {any[]} operations
   */
  patch(tree, operations) {
    const draft = new Draft(tree);
    let position = 0;
    const next = () => {
      if (position === operations.length) throw new HouseroomError("ERR_PROTOCOL", "an operation ends early");
      return operations[position++];
    };
    while (position < operations.length) this.#apply(draft, next);
    return draft.tree;
  }

  /**
   * @param {Draft} draft
   * @param {() => any} next
   */
  #apply(draft, next) {
    const [handle, keyOrMask] = [next(), next()];
    const collection = this.#collections[handle % this.#collections.length];
    if (!collection) throw new HouseroomError("ERR_PROTOCOL", `the handle ${handle} is in no collection`);
    const { path, keyed, fields } = collection;

    if (typeof keyOrMask === "string") {
      const entity = keyed ? [...path, keyOrMask] : path;
      this.#entities.set(handle, entity);
      if (keyed) draft.set(entity, {});
      for (const field of fields) draft.set([...entity, ...field], next());
      return;
    }
    const entity = this.#entities.get(handle);
    if (!entity) throw new HouseroomError("ERR_PROTOCOL", `the handle ${handle} names no entity`);
    if (keyOrMask === 0) {
      this.#entities.delete(handle);
      draft.set(entity, null);
      return;
    }
    fields.forEach((field, index) => {
      // Masks have up to 48 bits, and bitwise operators keep only 32.
      const isSet = Math.floor(Math.abs(keyOrMask) / 2 ** (fields.length - 1 - index)) % 2 === 1;
      if (!isSet) return;
      if (keyOrMask < 0) draft.merge([...entity, ...field], next());
      else draft.set([...entity, ...field], next());
    });
  }
}
