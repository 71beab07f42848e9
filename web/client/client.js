import { Credentials } from "./credentials.js";
import { abortReason, HouseroomError } from "./errors.js";
import { checkPatience, firstWelcome } from "./joining.js";
import { Lobby } from "./lobby.js";
import { Media } from "./media.js";
import { Room } from "./room.js";
import { checkStorage } from "./stored-actions.js";
import { Files } from "./uploads.js";

/** @import { JoinPatience } from "./joining.js" */
/** @import { Catalog, CreateOptions, JoinOptions, Kind, KindNamed } from "./kinds.js" */
/** @import { Filter, ListedRoom, LiveList } from "./lobby.js" */
/** @import { ActionStorage } from "./stored-actions.js" */

const REQUEST_TIMEOUT_MS = 15_000;
/** Longer than a server may keep a request waiting for other players. */
const MATCH_TIMEOUT_MS = 250_000;
const DEFAULT_TIMES = {
  joinTimeoutMs: 20_000,
  actionTimeoutMs: 600_000,
  silenceTimeoutMs: 5000,
  retryFirstMs: 250,
  retryCapMs: 10_000,
};

/**
 * What the library needs of a WebSocket.
 * @typedef {{ binaryType: string, send(frame: any): void, close(): void,
 *   addEventListener(type: any, listener: (event: any) => void): void }} Socket
 */

/**
 * @typedef {object} Settings
 * @property {"json" | "msgpack"} encoding
 * @property {new (url: string) => Socket} WebSocket Node 20 has none: pass that of the `ws` package
 * @property {ActionStorage} [storage] where unsaved actions are kept across a reload
 * @property {number} joinTimeoutMs how long `join` keeps trying
 * @property {number} actionTimeoutMs how long the promise of an action may stay unsettled
 * @property {number} silenceTimeoutMs a server that says nothing for this long is dialled again
 * @property {number} retryFirstMs the first back-off, which doubles with each failure
 * @property {number} retryCapMs the longest back-off
 */

/**
 * @typedef {{ url: string, token: string, refreshToken?: () => string | Promise<string> }
 *   & Partial<Settings>} ClientOptions
 */

/**
 * Makes a new user. Keep the token: it is their only way back.
 * @param {string} url of the players' port
 * @param {string} [displayName]
 * @returns {Promise<{ token: string, userId: string }>}
 */
export async function signInAsGuest(url, displayName) {
  const { token, user_id } = await request(routeOf(url, "auth/guest"), { display_name: displayName });
  return { token, userId: user_id };
}

/**
 * One user's way into the rooms of a server.
 * @template {Record<string, Kind>} [Kinds={}] the server's kinds by name, as `houseroom schema` prints them
 */
export class Client {
  #url;
  #credentials;
  /** @type {Settings} */
  #settings;

  /** @param {ClientOptions} options */
  constructor({ url, token, refreshToken, storage, encoding = "msgpack", WebSocket = globalThis.WebSocket, ...given }) {
    const times = { ...DEFAULT_TIMES };
    for (const [name, value] of Object.entries(given)) {
      if (!Object.hasOwn(times, name)) throw new TypeError(`there is no option \`${name}\``);
      if (value === undefined) continue;
      if (!(value > 0 && value < 2 ** 31)) throw new TypeError(`\`${name}\` must be above 0 and below 2^31`);
      Object.assign(times, { [name]: value });
    }
    if (!/^https?:\/\//.test(url)) throw new TypeError("`url` must start with http:// or https://");
    if (encoding !== "json" && encoding !== "msgpack") throw new TypeError('`encoding` must be "json" or "msgpack"');
    if (!WebSocket) throw new TypeError("this runtime has no WebSocket: pass one as the `WebSocket` option");
    if (storage !== undefined) checkStorage(storage);
    this.#url = url;
    this.#credentials = new Credentials(token, refreshToken);
    this.#settings = { ...times, encoding, WebSocket, storage };
    this.media = new Media(url, (route, body, options) => this.#request(route, body, options));
    this.files = new Files({ url, credentials: this.#credentials, settings: this.#settings, request: this.#request.bind(this) });
  }

  /** @returns {Promise<Catalog>} */
  catalog() {
    return this.#request("catalog");
  }

  /**
   * Makes a room without joining it, or finds the user's one room of that kind.
   * @template {string} Name
   * @param {Name} kind
   * @param {CreateOptions<KindNamed<Name, Kinds>>} [options]
   * @param {{ listed?: boolean }} [how]
   * @returns {Promise<{ roomId: string, inviteCode: string }>}
   */
  async createRoom(kind, options, { listed } = {}) {
    const { room_id, invite_code } = await this.#request("rooms", { kind, options, listed });
    return { roomId: room_id, inviteCode: invite_code };
  }

  /**
   * Deletes a room of the user's for good, unless it is their one room of its kind.
   * @param {string} roomId
   * @returns {Promise<void>}
   */
  async deleteRoom(roomId) {
    await this.#request(`rooms/${encodeURIComponent(roomId)}`, undefined, { method: "DELETE" });
  }

  /**
   * Makes this client's account the user that the guest was, with all its rooms. Call it before the account
   * makes a room of its own.
   * @param {string} guestToken from `signInAsGuest`
   * @returns {Promise<{ userId: string }>}
   */
  async link(guestToken) {
    const { user_id } = await this.#request("auth/link", { guest_token: guestToken });
    return { userId: user_id };
  }

  /**
   * @param {string} roomId
   * @returns {Promise<string>}
   */
  async inviteCode(roomId) {
    return (await this.#request(`rooms/${encodeURIComponent(roomId)}/invite`, {})).invite_code;
  }

  /**
   * @param {string} inviteCode as the player typed it
   * @returns {Promise<{ roomId: string, kind: string }>}
   */
  async findInvite(inviteCode) {
    const { room_id, kind } = await this.#request(`invites/${encodeURIComponent(inviteCode)}`);
    return { roomId: room_id, kind };
  }

  /**
   * One page of the listed rooms. Pass its `cursor` on for the next.
   * @param {string} kind
   * @param {{ filter?: Filter, limit?: number, cursor?: string }} [page]
   * @returns {Promise<{ rooms: ListedRoom[], cursor?: string }>}
   */
  listRooms(kind, { filter = {}, limit, cursor } = {}) {
    const filters = Object.entries(filter).map(([name, value]) => [`filter.${name}`, value]);
    // React Native's `URLSearchParams` cannot be edited.
    const pairs = [...Object.entries({ kind, limit, cursor }), ...filters];
    const query = pairs.map((pair) => pair.map((part) => encodeURIComponent(part ?? "")).join("="));
    return this.#request(`rooms?${query.join("&")}`);
  }

  /**
   * Calls `listener` with the listed rooms, and again whenever they or the connection change.
   * @param {string} kind
   * @param {(list: LiveList) => void} listener
   * @param {{ filter?: Filter }} [which]
   * @returns {() => void} stops it
   */
  watchRooms(kind, listener, { filter } = {}) {
    const wish = { url: this.#socketUrl("lobby"), kind, filter: { ...filter } };
    const lobby = new Lobby(wish, this.#credentials, this.#settings, listener);
    return () => lobby.close();
  }

  /**
   * Joins a listed room that fits the options, or a new one. With a party or a queue it waits for
   * the others, until `signal` aborts.
   * @template {string} Name
   * @param {Name} kind
   * @param {JoinOptions<KindNamed<Name, Kinds>>} [options]
   * @param {{ create?: boolean, party?: { id: string, size: number } } & JoinPatience} [how]
   * @returns {Promise<Room<KindNamed<Name, Kinds>>>}
   */
  async matchmake(kind, options, { create, party, ...patience } = {}) {
    checkPatience(patience);
    const { signal } = patience;
    const body = { kind, options: copyOf(options), create, party };
    for (;;) {
      const { room_id, seat } = await this.#request("matchmake", body, { timeoutMs: MATCH_TIMEOUT_MS, signal });
      if (seat) return this.#enter(kind, room_id, { options: body.options, seat }, patience);
    }
  }

  /**
   * Joins the room `roomId`. Without one, it first calls `createRoom` with the same options.
   * @template {string} Name
   * @param {Name} kind
   * @param {string} [roomId]
   * @param {JoinOptions<KindNamed<Name, Kinds>>} [options]
   * @param {JoinPatience} [patience]
   * @returns {Promise<Room<KindNamed<Name, Kinds>>>}
   */
  async join(kind, roomId, options, patience = {}) {
    checkPatience(patience);
    const copy = copyOf(options);
    const id = roomId ?? (await this.#request("rooms", { kind, options: copy }, { signal: patience.signal })).room_id;
    return this.#enter(kind, id, { options: copy }, patience);
  }

  /**
   * @template {string} Name
   * @param {Name} kind
   * @param {string} id
   * @param {{ options?: object, seat?: string }} claim
   * @param {JoinPatience} patience
   * @returns {Promise<Room<KindNamed<Name, Kinds>>>}
   */
  async #enter(kind, id, claim, patience) {
    const url = this.#socketUrl(`rooms/${encodeURIComponent(id)}/ws`);
    /** @type {Room<KindNamed<Name, Kinds>>} */
    const room = new Room(id, { url, ...claim }, this.#credentials, this.#settings);
    await firstWelcome(room, this.#settings.joinTimeoutMs, patience);
    if (room.state.room.kind !== kind) {
      room.leave();
      throw new HouseroomError("ERR_ROOM_NOT_FOUND", `that is a ${room.state.room.kind} room, not a ${kind} room`);
    }
    return room;
  }

  /** @param {string} route */
  #socketUrl(route) {
    return routeOf(this.#url, route).replace(/^http/, "ws");
  }

  /** @param {string} route @param {object} [body] @param {RequestOptions} [options] */
  async #request(route, body, options) {
    const [url, token] = [routeOf(this.#url, route), this.#credentials.token];
    try {
      return await request(url, body, token, options);
    } catch (error) {
      const isRefused = error instanceof HouseroomError && error.code === "ERR_UNAUTHENTICATED";
      if (!isRefused || !this.#credentials.canRefresh) throw error;
      await this.#credentials.refresh(token);
      return request(url, body, this.#credentials.token, options);
    }
  }
}

/**
 * Each reconnection sends the options again, whatever the caller does with the object meanwhile.
 * @param {unknown} options
 */
function copyOf(options) {
  return options && JSON.parse(JSON.stringify(options));
}

/** @param {string} url @param {string} route */
function routeOf(url, route) {
  return `${url.replace(/\/$/, "")}/v1/${route}`;
}

/** @typedef {{ method?: string, timeoutMs?: number, signal?: AbortSignal }} RequestOptions */

/**
 * A GET, or a POST if there is a body.
 * @param {string} url
 * @param {object} [body]
 * @param {string} [token]
 * @param {RequestOptions} [options]
 */
async function request(url, body, token, options = {}) {
  const { method = body ? "POST" : "GET", timeoutMs = REQUEST_TIMEOUT_MS, signal: callers } = options;
  if (callers?.aborted) throw abortReason(callers);
  // React Native has neither `AbortSignal.timeout` nor `AbortSignal.any`.
  const controller = new AbortController();
  const [{ signal }, abort] = [controller, () => controller.abort()];
  const timer = setTimeout(abort, timeoutMs);
  callers?.addEventListener("abort", abort);
  const headers = {
    ...(body && { "content-type": "application/json" }),
    ...(token && { authorization: `Bearer ${token}` }),
  };
  let response, answer;
  try {
    response = await fetch(url, { method, headers, body: JSON.stringify(body), signal });
    answer = await response.json();
  } catch (cause) {
    if (callers?.aborted) throw abortReason(callers);
    const why = response ? `answered ${response.status} without JSON` : "did not answer";
    throw new HouseroomError(signal.aborted ? "ERR_TIMEOUT" : "ERR_NETWORK", `${url} ${why}`, { cause });
  } finally {
    clearTimeout(timer);
    callers?.removeEventListener("abort", abort);
  }
  if (response.ok) return answer;
  throw new HouseroomError(answer?.code ?? "ERR_NETWORK", answer?.message ?? `${url} answered ${response.status}`);
}
