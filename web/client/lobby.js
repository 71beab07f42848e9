// Keeps a list of rooms up to date, for a lobby screen.
import { backoffMs } from "./connection.js";
import { HouseroomError } from "./errors.js";

/** @import { Settings, Socket } from "./client.js" */
/** @import { Credentials } from "./credentials.js" */

/**
 * @typedef {object} ListedRoom
 * @property {string} room_id
 * @property {string} kind
 * @property {number} players
 * @property {number} capacity
 * @property {boolean} locked
 * @property {any} listing
 */

/** @typedef {Record<string, string | number | boolean>} Filter */

/**
 * @typedef {object} LiveList
 * @property {ListedRoom[]} rooms
 * @property {boolean} more whether there are more rooms than a live list shows
 * @property {"connected" | "reconnecting" | "closed"} connection
 * @property {HouseroomError} [error] why it is not connected
 */

export class Lobby {
  /** @type {Map<string, ListedRoom>} */
  #rooms = new Map();
  #more = false;
  #failures = 0;
  #hasFreshToken = false;
  #isClosed = false;
  /** @type {Socket | undefined} */
  #socket;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #timer;
  #wish;
  #credentials;
  #settings;
  #listener;

  /**
   * @param {{ url: string, kind: string, filter?: Filter }} wish
   * @param {Credentials} credentials
   * @param {Settings} settings
   * @param {(list: LiveList) => void} listener
   */
  constructor(wish, credentials, settings, listener) {
    this.#wish = wish;
    this.#credentials = credentials;
    this.#settings = settings;
    this.#listener = listener;
    this.#dial();
  }

  close() {
    this.#isClosed = true;
    this.#hangUp();
  }

  #hangUp() {
    const socket = this.#socket;
    clearTimeout(this.#timer);
    this.#socket = undefined;
    socket?.close();
  }

  #dial() {
    const [{ url, kind, filter }, token] = [this.#wish, this.#credentials.token];
    const socket = (this.#socket = new this.#settings.WebSocket(url));
    /** @param {string} type @param {(event: any) => void} handle */
    const on = (type, handle) => socket.addEventListener(type, (event) => socket === this.#socket && handle(event));
    let isFirst = true;
    on("open", () => socket.send(JSON.stringify({ token, kind, filter })));
    on("message", ({ data }) => {
      const message = parse(data);
      if (!message) return this.#drop(new HouseroomError("ERR_PROTOCOL", "the server sent a frame that makes no sense"));
      if (message.t === "error") return this.#refused(new HouseroomError(message.code, message.message), message.retry, token);
      this.#expectWord();
      this.#apply(message, isFirst);
      isFirst = false;
    });
    for (const type of ["error", "close"]) on(type, () => this.#drop(new HouseroomError("ERR_NETWORK", "the connection ended")));
    this.#expectWord();
  }

  #expectWord() {
    clearTimeout(this.#timer);
    const giveUp = () => this.#drop(new HouseroomError("ERR_TIMEOUT", "the server is silent"));
    // A long list on a slow link looks like silence, so each failure in a row brings more patience.
    const patienceMs = this.#settings.silenceTimeoutMs * 2 ** Math.min(this.#failures, 3);
    this.#timer = setTimeout(giveUp, Math.min(patienceMs, 2 ** 31 - 1));
  }

  /**
   * @param {{ set: ListedRoom[], removed: string[], more: boolean }} changes
   * @param {boolean} isWhole
   */
  #apply({ set, removed, more }, isWhole) {
    [this.#failures, this.#hasFreshToken] = [0, false];
    if (!isWhole && set.length + removed.length === 0 && more === this.#more) return;
    if (isWhole) this.#rooms.clear();
    for (const room of set) this.#rooms.set(room.room_id, room);
    for (const roomId of removed) this.#rooms.delete(roomId);
    this.#more = more;
    this.#tell("connected");
  }

  /** @param {HouseroomError} error @param {boolean} retry @param {string} token */
  async #refused(error, retry, token) {
    this.#hangUp();
    const canRefresh = error.code === "ERR_UNAUTHENTICATED" && this.#credentials.canRefresh && !this.#hasFreshToken;
    if (!retry && !canRefresh) return this.#tell("closed", error);
    try {
      if (canRefresh) await this.#credentials.refresh(token);
      this.#hasFreshToken = canRefresh;
      this.#drop(error);
    } catch (cause) {
      this.#drop(/** @type {HouseroomError} */ (cause));
    }
  }

  /** @param {HouseroomError} error */
  #drop(error) {
    if (this.#isClosed) return;
    this.#hangUp();
    this.#timer = setTimeout(() => this.#dial(), backoffMs(this.#settings, this.#failures++));
    this.#tell("reconnecting", error);
  }

  /** @param {LiveList["connection"]} connection @param {HouseroomError} [error] */
  #tell(connection, error) {
    this.#listener({ rooms: [...this.#rooms.values()], more: this.#more, connection, error });
  }
}

/**
 * @param {string} frame
 * @returns {any} nothing unless it is an error or a list's changes
 */
function parse(frame) {
  try {
    const message = JSON.parse(frame);
    return message.t === "error" || [message.set, message.removed].every(Array.isArray) ? message : undefined;
  } catch {
    return undefined;
  }
}
