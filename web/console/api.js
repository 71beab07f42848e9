// The operators' routes.
import { SERVER_URL } from "../ui/address.js";

const TIMEOUT_MS = 8000;
/** A removal may wait for a dead server, and a user may have many rooms. */
const LONG_TIMEOUT_MS = 600_000;

/**
 * @typedef {{ room_id: string, kind: string, owner_user_id: string, epoch: number, players: number,
 *   revision: number, last_persisted_revision: number, dirty_persist_failed: boolean,
 *   unsaved_since_ms: number | null }} RoomStatus
 * @typedef {{ node_id: string, server_time_ms: number, total: number, rooms: RoomStatus[] }} Listing
 * @typedef {{ room_id: string, kind: string, owner_user_id: string, created_at_ms: number,
 *   last_persisted_revision: number, node_id: string | null }} StoredRoom
 * @typedef {{ name: string, issuer: string }} UserName
 * @typedef {{ at_ms: number, actor_user_id: string, action: string, reason_code: string, message: string }} Rejection
 * @typedef {RoomStatus & { recent_rejections: Rejection[],
 *   state: { players: { by_session_id: Record<string, import("../client/kinds.js").Player> } } }} Inspection
 * @typedef {{ revision: number, at_ms: number, reason: string, asset: string, delta: number,
 *   balance: number }} JournalLine
 * @typedef {{ at_ms: number, name: string, sender_id: string, sender_kind: string, room_id: string | null,
 *   to_kind: string | null, to_name: string | null, refusal: string | null }} WaitingMessage
 * @typedef {{ server_time_ms: number, total: number, messages: WaitingMessage[] }} Outbox
 */

export class ApiError extends Error {
  /** @param {number} status @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export class Api {
  #token;
  /** Called whenever the server refuses the token. */
  onRefused = () => {};

  /** @param {string} token */
  constructor(token) {
    this.#token = token;
  }

  async metrics() {
    return (await this.#fetch("metrics")).text();
  }

  /** @param {{ search: string, offset: number, limit: number }} page @returns {Promise<Listing>} */
  rooms({ search, offset, limit }) {
    return this.#admin(`rooms?${new URLSearchParams({ search, offset: String(offset), limit: String(limit) })}`);
  }

  /** @returns {Promise<Outbox>} */
  outbox() {
    return this.#admin("outbox");
  }

  /** @param {string} roomId @returns {Promise<Inspection>} */
  inspect(roomId) {
    return this.#admin(`rooms/${roomId}`);
  }

  /** @param {string} roomId @param {number} limit @returns {Promise<JournalLine[]>} */
  async journal(roomId, limit) {
    return (await this.#admin(`rooms/${roomId}/journal?limit=${limit}`)).lines;
  }

  /** @param {string} roomId @param {"kick" | "save" | "unload"} command */
  command(roomId, command, body = {}) {
    return this.#admin(`rooms/${roomId}/${command}`, { method: "POST", body: JSON.stringify(body) });
  }

  /**
   * @param {{ owner: string, loaded: boolean, cursor?: string, limit: number }} page
   * @returns {Promise<{ rooms: StoredRoom[], cursor: string | null }>}
   */
  storedRooms(page) {
    return this.#admin(`stored-rooms?${queryOf(page)}`);
  }

  /** @param {string} roomId */
  deleteRoom(roomId) {
    return this.#admin(`rooms/${roomId}`, slowly("DELETE"));
  }

  /** @param {UserName} user */
  async exportUser(user) {
    return (await this.#authorized(userRoute(user), slowly("GET"))).blob();
  }

  /** @param {UserName} user @returns {Promise<{ rooms_deleted: number }>} */
  eraseUser(user) {
    return this.#admin(userRoute(user), slowly("DELETE"));
  }

  /** @param {string} route @param {RequestInit} [options] */
  async #admin(route, options) {
    return (await this.#authorized(route, options)).json();
  }

  /** @param {string} route @param {RequestInit} [options] */
  #authorized(route, options) {
    const headers = { authorization: `Bearer ${this.#token}`, "content-type": "application/json" };
    return this.#fetch(`admin/v1/${route}`, { ...options, headers });
  }

  /** @param {string} path @param {RequestInit} [options] */
  async #fetch(path, options) {
    const response = await fetch(SERVER_URL + path, { signal: AbortSignal.timeout(TIMEOUT_MS), ...options });
    if (response.ok) return response;
    if (response.status === 401) this.onRefused();
    const isJson = response.headers.get("content-type")?.includes("json");
    throw new ApiError(
      response.status,
      isJson ? (await response.json()).message : `/${path} answered ${response.status}`,
    );
  }
}

/** Leaves out what is empty or false. @param {Record<string, string | number | boolean | undefined>} fields */
function queryOf(fields) {
  return new URLSearchParams(Object.entries(fields).flatMap(([name, value]) => (value ? [[name, String(value)]] : [])));
}

/** @param {UserName} user */
function userRoute({ name, issuer }) {
  return `users/${encodeURIComponent(name)}?${queryOf({ issuer })}`;
}

/** @param {string} method */
function slowly(method) {
  return { method, signal: AbortSignal.timeout(LONG_TIMEOUT_MS) };
}
