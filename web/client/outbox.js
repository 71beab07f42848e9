// Actions that are unanswered, or answered but not yet safe from a server crash.
import { HouseroomError } from "./errors.js";
import { MAX_AGE_MS } from "./stored-actions.js";

/** @import { ActionMessage, FirstSent, StoredActions } from "./stored-actions.js" */
/** @import { Ack, Reject } from "./wire.js" */

/** The server knows a repeat among a user's newest 1,000 actions. */
const MAX_PENDING = 1000;

/**
 * @typedef {object} Pending
 * @property {ActionMessage} message
 * @property {FirstSent} [firstSent] if it is in storage, from where another page may send it too
 * @property {number} createdAtMs by the wall clock, which keeps going while a device sleeps
 * @property {object} [optimistic]
 * @property {boolean} [untilSaved]
 * @property {Ack} [ack] the answer in the current epoch
 * @property {{ resolve(result: any): void, reject(error: HouseroomError): void }} [promise] until it settles
 */

export class Outbox {
  /** @type {Map<string, Pending>} In the order they were first sent. */
  #pending = new Map();
  /** @type {StoredActions | undefined} */
  #stored;
  #idPrefix = Array.from(randomNumbers(), (part) => part.toString(36)).join("");
  #count = 0;
  #onLost;

  /** @param {(error: HouseroomError) => void} onLost hears of actions that fail after their promise resolved */
  constructor(onLost) {
    this.#onLost = onLost;
  }

  get size() {
    return this.#pending.size;
  }

  get unanswered() {
    return [...this.#pending.values()].filter((pending) => !pending.ack);
  }

  /**
   * Takes up the actions that an earlier page left in `stored`, and copies later ones there.
   * @param {StoredActions} stored
   * @param {number} serverTimeMs
   */
  restore(stored, serverTimeMs) {
    this.#stored = stored;
    for (const { message, firstSent, atMs } of stored.load(serverTimeMs).slice(0, MAX_PENDING)) {
      this.#pending.set(message.req_id, { message, firstSent, createdAtMs: Date.now() - (serverTimeMs - atMs) });
    }
  }

  /**
   * @param {string} action
   * @param {unknown} args
   * @param {{ optimistic?: object, untilSaved?: boolean, expectedRevision?: number }} options
   * @param {Pending["promise"]} promise
   * @param {{ firstSent: FirstSent, atMs: number }} moment
   */
  add(action, args, { optimistic, untilSaved, expectedRevision }, promise, moment) {
    if (this.size >= MAX_PENDING) {
      throw new HouseroomError("ERR_TOO_MANY_PENDING", `${MAX_PENDING} actions await the server`, { action });
    }
    const req_id = `${this.#idPrefix}-${(this.#count++).toString(36)}`;
    // A repeat must match the first try, whatever the caller does with `args` meanwhile.
    const copy = JSON.parse(JSON.stringify(args ?? {}));
    /** @type {Pending["message"]} */
    const message = { t: "action", req_id, action, args: copy, expected_revision: expectedRevision };
    const firstSent = this.#stored && moment.firstSent;
    const pending = { message, firstSent, createdAtMs: Date.now(), optimistic, untilSaved, promise };
    this.#pending.set(req_id, pending);
    this.#stored?.add({ message, ...moment });
    return pending;
  }

  /** @param {Ack} ack */
  acknowledge(ack) {
    const pending = this.#pending.get(ack.req_id);
    if (!pending) return;
    pending.ack = ack;
    const isSafe = ack.durable || !ack.stored;
    if (isSafe) this.#forget(ack.req_id);
    if (isSafe || !pending.untilSaved) resolve(pending);
  }

  /** @param {Reject} reject */
  reject({ req_id, code, message }) {
    const pending = this.#pending.get(req_id ?? "");
    if (pending) this.fail(pending, code, message);
    else this.#onLost(new HouseroomError(code, message));
  }

  /** @param {number} revision */
  savedThrough(revision) {
    for (const [id, pending] of this.#pending) {
      if (!pending.ack || pending.ack.revision > revision) continue;
      this.#forget(id);
      resolve(pending);
    }
  }

  /** The room was loaded anew, so whatever it had not saved may be gone. */
  forgetAnswers() {
    for (const pending of this.#pending.values()) pending.ack = undefined;
  }

  /** @param {number} timeoutMs how long a promise may stay unsettled */
  expire(timeoutMs) {
    for (const pending of this.#pending.values()) {
      const limitMs = pending.promise ? Math.min(timeoutMs, MAX_AGE_MS) : MAX_AGE_MS;
      if (Date.now() - pending.createdAtMs < limitMs) continue;
      this.fail(pending, "ERR_TIMEOUT", "the server did not confirm the action, which may still have applied");
    }
  }

  /** The token has been refreshed into another user's. What is in storage stays there for the first. */
  disown() {
    this.#stored = undefined;
    for (const pending of this.#pending.values()) {
      this.fail(pending, "ERR_UNAUTHENTICATED", "the action is not sent again, since the token is now another user's");
    }
  }

  /**
   * What is in storage stays there, since a page that reloads leaves its room first.
   * @param {HouseroomError} [cause] why the room closed, unless the user left it
   */
  close(cause) {
    for (const { promise, message } of this.#pending.values()) {
      promise?.reject(new HouseroomError("ERR_CLOSED", "the room closed first", { action: message.action, cause }));
    }
    this.#pending.clear();
  }

  /** @param {Pending} pending @param {HouseroomError["code"]} code @param {string} why */
  fail({ message, promise }, code, why) {
    this.#forget(message.req_id);
    const error = new HouseroomError(code, why, { action: message.action });
    if (promise) promise.reject(error);
    else this.#onLost(error);
  }

  /** @param {string} reqId */
  #forget(reqId) {
    this.#pending.delete(reqId);
    this.#stored?.remove(reqId);
  }
}

/** IDs must differ, but need not be secret. React Native has no `crypto`, and plain HTTP no `randomUUID`. */
function randomNumbers() {
  const roll = () => Math.floor(Math.random() * 2 ** 32);
  return globalThis.crypto?.getRandomValues?.(new Uint32Array(3)) ?? [Date.now(), roll(), roll(), roll()];
}

/** @param {Pending} pending */
function resolve(pending) {
  pending.promise?.resolve(pending.ack?.result);
  pending.promise = undefined;
}
