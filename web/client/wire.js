// Turns messages into frames and back, so that nothing else knows which encoding is in use.
import { CompactState } from "./compact.js";
import { HouseroomError } from "./errors.js";
import { decode, encode } from "./msgpack.js";
import { mergePatch } from "./tree.js";
import { toUtf8 } from "./utf8.js";

/** @import { ErrorCode } from "./errors.js" */
/** @import { Tree } from "./tree.js" */

/**
 * @typedef {"json" | "msgpack"} Encoding
 * @typedef {{ t: "welcome", session_id: string, session_token: string, epoch: number, revision: number,
 *   server_time_ms: number, max_message_bytes?: number, state?: Tree }} Welcome
 * @typedef {{ t: "ack", req_id: string, revision: number, stored: boolean, durable: boolean, result?: unknown }} Ack
 * @typedef {{ t: "reject", req_id?: string, code: ErrorCode, message: string }} Reject
 * @typedef {Welcome | Ack | Reject
 *   | { t: "patch" }
 *   | { t: "pieces", count: number }
 *   | { t: "heartbeat", server_time_ms: number, revision: number, last_persisted_revision: number }
 *   | { t: "event", name: string, data: unknown }
 *   | { t: "pong", client_time_ms: number, server_time_ms: number }
 *   | { t: "error", code: ErrorCode, message: string, retry: boolean }} ServerMessage
 */

/**
 * @param {object} message
 * @param {Encoding} encoding
 */
export function toFrame(message, encoding) {
  const json = JSON.stringify(message);
  // Going through JSON gives `undefined`, dates and the like one meaning in both encodings.
  return encoding === "json" ? json : encode(JSON.parse(json));
}

/** @param {string | Uint8Array} frame */
export function sizeOf(frame) {
  return (typeof frame === "string" ? toUtf8(frame) : frame).length;
}

/** The server's state, as far as its frames have told it. */
export class Replica {
  /** @type {Tree} */
  state = {};
  revision = 0;
  /** @type {CompactState | undefined} */
  #compact;

  /**
   * Applies any state in the frame, and returns its message.
   * @param {string | ArrayBuffer | Uint8Array} frame
   * @returns {ServerMessage}
   */
  read(frame) {
    const message = typeof frame === "string" ? JSON.parse(frame) : decode(new Uint8Array(frame));
    if (Array.isArray(message)) return this.#readCompact(message);
    if (message.t === "welcome" && message.state) {
      this.#compact = message.schema && new CompactState(message.schema);
      this.state = this.#compact ? this.#compact.snapshot(message.state) : message.state;
      this.revision = message.revision;
      return { ...message, state: this.state };
    }
    if (message.t === "welcome") this.#requireRevision(message.revision);
    if (message.t === "patch") {
      this.#requireRevision(message.from);
      this.state = mergePatch(this.state, message.changes);
      this.revision = message.to;
    }
    return message;
  }

  /**
   * @param {any[]} message
   * @returns {ServerMessage}
   */
  #readCompact([span, ...rest]) {
    if (span === 0) {
      const [server_time_ms, revision, last_persisted_revision] = rest;
      return { t: "heartbeat", server_time_ms, revision, last_persisted_revision };
    }
    if (!this.#compact) throw new HouseroomError("ERR_PROTOCOL", "a patch came before any schema");
    this.state = this.#compact.patch(this.state, rest);
    this.revision += span;
    return { t: "patch" };
  }

  /** @param {number} revision */
  #requireRevision(revision) {
    if (revision === this.revision) return;
    throw new HouseroomError("ERR_PROTOCOL", `the server continues from ${revision}, not ${this.revision}`);
  }
}
