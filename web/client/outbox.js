// Actions that are unanswered, or answered but not yet safe from a server crash.
import { HouseroomError } from "./errors.js";

/** @import { Ack, Reject } from "./wire.js" */

/** The server knows a repeat among a user's newest 1,000 actions, for 24 hours. */
const MAX_PENDING = 1000;
const MAX_AGE_MS = 23 * 60 * 60 * 1000;

/**
 * @typedef {object} Pending
 * @property {{ t: "action", req_id: string, action: string, args: unknown, expected_revision?: number }} message
 * @property {number} createdAtMs by the wall clock, which keeps going while a device sleeps
 * @property {object} [optimistic]
 * @property {boolean} [untilSaved]
 * @property {Ack} [ack] the answer in the current epoch
 * @property {{ resolve(result: any): void, reject(error: HouseroomError): void }} [promise] until it settles
 */

export class Outbox {
  /** @type {Map<string, Pending>} In the order they were first sent. */
  #pending = new Map();
  // `randomUUID` is missing from pages served over plain HTTP.
  #idPrefix = Array.from(crypto.getRandomValues(new Uint32Array(3)), (part) => part.toString(36)).join("");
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
   * @param {string} action
   * @param {unknown} args
   * @param {{ optimistic?: object, untilSaved?: boolean, expectedRevision?: number }} options
   * @param {Pending["promise"]} promise
   * @returns the message to send
   */
  add(action, args, { optimistic, untilSaved, expectedRevision }, promise) {
    if (this.size >= MAX_PENDING) {
      throw new HouseroomError("ERR_TOO_MANY_PENDING", `${MAX_PENDING} actions await the server`, { action });
    }
    const req_id = `${this.#idPrefix}-${(this.#count++).toString(36)}`;
    // A repeat must match the first try, whatever the caller does with `args` meanwhile.
    const copy = JSON.parse(JSON.stringify(args ?? {}));
    /** @type {Pending["message"]} */
    const message = { t: "action", req_id, action, args: copy, expected_revision: expectedRevision };
    this.#pending.set(req_id, { message, createdAtMs: Date.now(), optimistic, untilSaved, promise });
    return message;
  }

  /** @param {Ack} ack */
  acknowledge(ack) {
    const pending = this.#pending.get(ack.req_id);
    if (!pending) return;
    pending.ack = ack;
    const isSafe = ack.durable || !ack.stored;
    if (isSafe) this.#pending.delete(ack.req_id);
    if (isSafe || !pending.untilSaved) resolve(pending);
  }

  /** @param {Reject} reject */
  reject({ req_id, code, message }) {
    const pending = this.#pending.get(req_id ?? "");
    if (pending) this.#fail(pending, code, message);
    else this.#onLost(new HouseroomError(code, message));
  }

  /** @param {number} revision */
  savedThrough(revision) {
    for (const [id, pending] of this.#pending) {
      if (!pending.ack || pending.ack.revision > revision) continue;
      this.#pending.delete(id);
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
      this.#fail(pending, "ERR_TIMEOUT", "the server did not confirm the action, which may still have applied");
    }
  }

  /** @param {HouseroomError} [cause] why the room closed, unless the user left it */
  close(cause) {
    for (const { promise, message } of this.#pending.values()) {
      promise?.reject(new HouseroomError("ERR_CLOSED", "the room closed first", { action: message.action, cause }));
    }
    this.#pending.clear();
  }

  /** @param {Pending} pending @param {HouseroomError["code"]} code @param {string} why */
  #fail({ message, promise }, code, why) {
    this.#pending.delete(message.req_id);
    const error = new HouseroomError(code, why, { action: message.action });
    if (promise) promise.reject(error);
    else this.#onLost(error);
  }
}

/** @param {Pending} pending */
function resolve(pending) {
  pending.promise?.resolve(pending.ack?.result);
  pending.promise = undefined;
}
