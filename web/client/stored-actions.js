// A copy of a room's unsaved actions that outlasts the page. Each action has a key of its own, so
// tabs that share a storage never overwrite each other's.
import { HouseroomError } from "./errors.js";

const PREFIX = "houseroom.action.";
/** The server knows a repeat for 24 hours. */
export const MAX_AGE_MS = 23 * 60 * 60 * 1000;

/**
 * What the library needs of `sessionStorage` or `localStorage`.
 * @typedef {{ readonly length: number, key(index: number): string | null, getItem(key: string): string | null,
 *   setItem(key: string, value: string): void, removeItem(key: string): void }} ActionStorage
 * @typedef {{ t: "action", req_id: string, action: string, args: unknown, expected_revision?: number }} ActionMessage
 * @typedef {{ epoch: number, saved_revision: number }} FirstSent
 * @typedef {{ message: ActionMessage, firstSent: FirstSent, atMs: number }} StoredAction `atMs` is server time
 */

/** @param {any} storage */
export function checkStorage(storage) {
  const hasMethods = ["key", "getItem", "setItem", "removeItem"].every((name) => typeof storage?.[name] === "function");
  if (hasMethods && typeof storage.length === "number") return;
  throw new TypeError("`storage` must be like `sessionStorage`, with `length` and `key`, and not asynchronous");
}

export class StoredActions {
  #storage;
  #owner;
  #onError;
  #newestMs = 0;
  #isFailing = false;

  /**
   * @param {ActionStorage} storage
   * @param {string} owner names the user and the room
   * @param {(error: HouseroomError) => void} onError
   */
  constructor(storage, owner, onError) {
    this.#storage = storage;
    this.#owner = owner;
    this.#onError = onError;
  }

  /**
   * The owner's actions, oldest first. It also clears out those of others that have expired.
   * @param {number} nowMs
   */
  load(nowMs) {
    /** @type {StoredAction[]} */
    const own = [];
    this.#attempt("stored actions could not be read", () => {
      const storage = this.#storage;
      const keys = Array.from({ length: storage.length }, (_, index) => storage.key(index) ?? "");
      for (const key of keys.filter((it) => it.startsWith(PREFIX))) {
        const text = storage.getItem(key);
        // Another tab has just settled it.
        if (text === null) continue;
        const entry = parse(text, key);
        if (!entry) this.#onError(new HouseroomError("ERR_STORAGE", "a stored action was unreadable, and is dropped"));
        if (entry?.owner === this.#owner) own.push(entry);
        else if (!entry || nowMs - entry.atMs > MAX_AGE_MS) storage.removeItem(key);
      }
    });
    own.sort((a, b) => a.atMs - b.atMs);
    this.#newestMs = own.at(-1)?.atMs ?? 0;
    return own;
  }

  /** @param {StoredAction} action */
  add({ message, firstSent, atMs }) {
    // The time gives the order too, and an estimate of the server's clock can step back.
    this.#newestMs = Math.max(atMs, this.#newestMs + 1);
    const text = JSON.stringify({ owner: this.#owner, message, firstSent, atMs: this.#newestMs });
    const write = () => {
      this.#storage.setItem(PREFIX + message.req_id, text);
      this.#isFailing = false;
    };
    this.#attempt("the action could not be stored, so a reload would forget it", write, message.action);
  }

  /** @param {string} reqId */
  remove(reqId) {
    this.#attempt("a settled action could not be taken out of storage", () => this.#storage.removeItem(PREFIX + reqId));
  }

  /**
   * Reports the first of a run of failures.
   * @param {string} problem @param {() => void} task @param {string} [action]
   */
  #attempt(problem, task, action) {
    try {
      task();
    } catch (cause) {
      if (!this.#isFailing) this.#onError(new HouseroomError("ERR_STORAGE", problem, { action, cause }));
      this.#isFailing = true;
    }
  }
}

/**
 * @param {string} text @param {string} key
 * @returns {StoredAction & { owner: string } | undefined}
 */
function parse(text, key) {
  try {
    const { owner, message, firstSent, atMs } = JSON.parse(text);
    const isWhole =
      [owner, message.action, message.req_id].every((it) => typeof it === "string") &&
      [firstSent.epoch, firstSent.saved_revision, atMs].every(Number.isFinite) &&
      message.t === "action" &&
      PREFIX + message.req_id === key;
    return isWhole ? { owner, message, firstSent, atMs } : undefined;
  } catch {
    return undefined;
  }
}
