import { Credentials } from "./credentials.js";
import { HouseroomError } from "./errors.js";
import { Room } from "./room.js";

/** @import { Catalog, KindNamed, OptionsOf } from "./kinds.js" */

const REQUEST_TIMEOUT_MS = 15_000;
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

/** One user's way into the rooms of a server. */
export class Client {
  #url;
  #credentials;
  /** @type {Settings} */
  #settings;

  /** @param {ClientOptions} options */
  constructor({ url, token, refreshToken, encoding = "msgpack", WebSocket = globalThis.WebSocket, ...given }) {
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
    this.#url = url;
    this.#credentials = new Credentials(token, refreshToken);
    this.#settings = { ...times, encoding, WebSocket };
  }

  /** @returns {Promise<Catalog>} */
  catalog() {
    return this.#request("catalog");
  }

  /**
   * Makes a room without joining it, or finds the user's one room of that kind.
   * @template {string} Name
   * @param {Name} kind
   * @param {OptionsOf<Name>} [options]
   * @returns {Promise<{ roomId: string }>}
   */
  async createRoom(kind, options) {
    return { roomId: (await this.#request("rooms", { kind, options })).room_id };
  }

  /**
   * Joins the room `roomId`. Without one, it first calls `createRoom` with the same options.
   * @template {string} Name
   * @param {Name} kind
   * @param {string} [roomId]
   * @param {OptionsOf<Name>} [options]
   * @returns {Promise<Room<KindNamed<Name>>>}
   */
  async join(kind, roomId, options) {
    // Each reconnection sends them again, whatever the caller does with the object meanwhile.
    const copy = options && JSON.parse(JSON.stringify(options));
    const id = roomId ?? (await this.createRoom(kind, copy)).roomId;
    const url = routeOf(this.#url, `rooms/${encodeURIComponent(id)}/ws`).replace(/^http/, "ws");
    /** @type {Room<KindNamed<Name>>} */
    const room = new Room(id, { url, options: copy }, this.#credentials, this.#settings);
    await firstWelcome(room, this.#settings.joinTimeoutMs);
    if (room.state.room.kind !== kind) {
      room.leave();
      throw new HouseroomError("ERR_ROOM_NOT_FOUND", `that is a ${room.state.room.kind} room, not a ${kind} room`);
    }
    return room;
  }

  /** @param {string} route @param {object} [body] */
  async #request(route, body) {
    const [url, token] = [routeOf(this.#url, route), this.#credentials.token];
    try {
      return await request(url, body, token);
    } catch (error) {
      const isRefused = error instanceof HouseroomError && error.code === "ERR_UNAUTHENTICATED";
      if (!isRefused || !this.#credentials.canRefresh) throw error;
      await this.#credentials.refresh(token);
      return request(url, body, this.#credentials.token);
    }
  }
}

/**
 * @param {Room<any>} room
 * @param {number} timeoutMs
 * @returns {Promise<void>}
 */
function firstWelcome(room, timeoutMs) {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      reject(room.status.error ?? new HouseroomError("ERR_TIMEOUT", "the server did not answer the join"));
      room.leave();
    }, timeoutMs);
    const stop = room.onStatus(({ connection, error }) => {
      if (connection === "reconnecting") return;
      clearTimeout(timer);
      stop();
      if (connection === "connected") resolve();
      else reject(error);
    });
  });
}

/** @param {string} url @param {string} route */
function routeOf(url, route) {
  return `${url.replace(/\/$/, "")}/v1/${route}`;
}

/**
 * A GET, or a POST if there is a body.
 * @param {string} url
 * @param {object} [body]
 * @param {string} [token]
 */
async function request(url, body, token) {
  const signal = AbortSignal.timeout(REQUEST_TIMEOUT_MS);
  const headers = {
    ...(body && { "content-type": "application/json" }),
    ...(token && { authorization: `Bearer ${token}` }),
  };
  let response, answer;
  try {
    response = await fetch(url, { method: body ? "POST" : "GET", headers, body: JSON.stringify(body), signal });
    answer = await response.json();
  } catch (cause) {
    const why = response ? `answered ${response.status} without JSON` : "did not answer";
    throw new HouseroomError(signal.aborted ? "ERR_TIMEOUT" : "ERR_NETWORK", `${url} ${why}`, { cause });
  }
  if (response.ok) return answer;
  throw new HouseroomError(answer?.code ?? "ERR_NETWORK", answer?.message ?? `${url} answered ${response.status}`);
}
