// Keeps a socket joined to one room: dials, resumes, notices silence, and backs off.
import { HouseroomError } from "./errors.js";
import { PIECES, Pieces } from "./pieces.js";
import { Replica, sizeOf, toFrame } from "./wire.js";

/** @import { Settings } from "./client.js" */
/** @import { Credentials } from "./credentials.js" */
/** @import { ServerMessage } from "./wire.js" */

/** Silence is counted in ticks and not in time, so a tab that was frozen does not blame the server. */
const SILENT_TICKS = 5;
/** A join may have to wait for its room to load. */
const SILENT_TICKS_WHILE_JOINING = 15;

/**
 * The options go with every join, since the server may have to start a new session.
 * @typedef {{ url: string, options?: object, seat?: string }} Destination
 */

/**
 * @typedef {object} Observer
 * @property {(message: ServerMessage) => void} received
 * @property {(error: HouseroomError) => void} dropped another try will follow
 * @property {(error?: HouseroomError) => void} closed
 * @property {() => void} ticked
 */

/**
 * Jitter keeps the players of a restarted server from all returning at once.
 * @param {Settings} settings
 * @param {number} failures in a row, before this one
 */
export function backoffMs({ retryFirstMs, retryCapMs }, failures) {
  return Math.min(retryCapMs, retryFirstMs * 2 ** failures) * (0.5 + Math.random() / 2);
}

export class Connection {
  replica = new Replica();
  isJoined = false;
  isClosed = false;
  #url;
  #claim;
  #credentials;
  #settings;
  #observer;
  #ticker;
  /** @type {import("./client.js").Socket | undefined} */
  #socket;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #retryTimer;
  /** @type {string | undefined} */
  #sessionToken;
  /** @type {Pieces | undefined} */
  #pieces;
  /** The largest message that the server says it takes, and the smallest that has closed a socket. */
  #limit = { toldBytes: Infinity, fatalBytes: Infinity };
  /** On this socket. */
  #sent = { joinBytes: 0, largestBytes: 0 };
  #failures = 0;
  #silentTicks = 0;
  /** The token of the latest join, and whether it was fetched for that join. */
  #token = { value: "", isFresh: false, isRefused: false };

  /**
   * @param {Destination} destination
   * @param {Credentials} credentials
   * @param {Settings} settings
   * @param {Observer} observer
   */
  constructor({ url, ...claim }, credentials, settings, observer) {
    this.#url = url;
    this.#claim = claim;
    this.#credentials = credentials;
    this.#settings = settings;
    this.#observer = observer;
    this.#ticker = setInterval(() => this.#tick(), settings.silenceTimeoutMs / SILENT_TICKS);
    globalThis.addEventListener?.("online", this.#wake);
    globalThis.document?.addEventListener("visibilitychange", this.#wake);
    this.#dial();
  }

  /** Whether a large message has begun to arrive. */
  get isDownloading() {
    return this.#pieces !== undefined;
  }

  /**
   * Throws if the server would close the socket on this message.
   * @param {{ t: string, action?: string } & Record<string, unknown>} message
   */
  encode(message) {
    const frame = toFrame(message, this.#settings.encoding);
    const [bytes, maxBytes] = [sizeOf(frame), Math.min(this.#limit.toldBytes, this.#limit.fatalBytes - 1)];
    if (bytes <= maxBytes) return { frame, bytes };
    const why = `a message of ${bytes} bytes is too large: the server takes at most ${maxBytes}`;
    throw new HouseroomError("ERR_BAD_REQUEST", why, { action: message.action });
  }

  /**
   * Throws as `encode` does.
   * @param {Parameters<Connection["encode"]>[0]} message
   * @returns whether there was a joined socket to send it on
   */
  send(message) {
    if (!this.isJoined) return false;
    const { frame, bytes } = this.encode(message);
    this.#sent.largestBytes = Math.max(this.#sent.largestBytes, bytes);
    this.#socket?.send(frame);
    return true;
  }

  /**
   * @param {HouseroomError} error
   * @param {number} delayMs until the next try
   */
  drop(error, delayMs = backoffMs(this.#settings, this.#failures++)) {
    if (this.isClosed) return;
    this.#hangUp();
    this.#retryTimer = setTimeout(() => this.#dial(), delayMs);
    this.#observer.dropped(error);
  }

  /** @param {HouseroomError} [error] */
  close(error) {
    if (this.isClosed) return;
    this.isClosed = true;
    this.#hangUp();
    clearInterval(this.#ticker);
    globalThis.removeEventListener?.("online", this.#wake);
    globalThis.document?.removeEventListener("visibilitychange", this.#wake);
    this.#observer.closed(error);
  }

  /** A player who comes back to the tab, or to the network, should not sit out a back-off. */
  #wake = () => {
    if (this.#retryTimer !== undefined && !globalThis.document?.hidden) this.#dial();
  };

  async #dial() {
    this.#hangUp();
    const { value, isRefused } = this.#token;
    try {
      if (isRefused) await this.#credentials.refresh(value);
    } catch (error) {
      return this.drop(/** @type {HouseroomError} */ (error));
    }
    // A close, or another try, may have come during the refresh.
    if (this.isClosed || this.#socket || this.#retryTimer !== undefined) return;
    this.#token = { value: this.#credentials.token, isFresh: isRefused, isRefused: false };
    try {
      this.#open();
    } catch (cause) {
      // Browsers throw for a URL that can never work, such as ws: from an https: page.
      // The observer hears of it later, since it may still be constructing us.
      const error = new HouseroomError("ERR_NETWORK", `no socket can be opened to ${this.#url}`, { cause });
      queueMicrotask(() => this.close(error));
    }
  }

  #open() {
    const socket = (this.#socket = new this.#settings.WebSocket(this.#url));
    /** @param {string} type @param {(event: any) => void} handle */
    const on = (type, handle) => socket.addEventListener(type, (event) => socket === this.#socket && handle(event));
    this.#silentTicks = 0;
    socket.binaryType = "arraybuffer";
    on("open", () => {
      const resume = this.#sessionToken && {
        session_token: this.#sessionToken,
        client_revision: this.replica.revision,
      };
      const join = { t: "join", v: 1, token: this.#token.value, ...PIECES, ...this.#claim, ...resume };
      const frame = toFrame(join, this.#settings.encoding);
      this.#sent = { joinBytes: sizeOf(frame), largestBytes: 0 };
      socket.send(frame);
    });
    on("message", ({ data }) => this.#receive(data));
    on("error", ({ error }) => this.drop(new HouseroomError("ERR_NETWORK", "the connection failed", { cause: error })));
    on("close", ({ code }) => {
      if (code === 1009) this.#tooLarge(new HouseroomError("ERR_BAD_REQUEST", "a message was too large for the server"));
      else this.drop(new HouseroomError("ERR_NETWORK", `the connection closed with code ${code}`));
    });
  }

  /**
   * A proxy, or a server that names no limit, has closed the socket on a message. Nothing as large is sent again.
   * @param {HouseroomError} error
   */
  #tooLarge(error) {
    const { joinBytes, largestBytes } = this.#sent;
    if (largestBytes <= joinBytes) return this.close(error);
    this.#limit.fatalBytes = largestBytes;
    this.drop(error);
  }

  #hangUp() {
    const socket = this.#socket;
    clearTimeout(this.#retryTimer);
    this.#socket = this.#retryTimer = this.#pieces = undefined;
    this.isJoined = false;
    socket?.close();
  }

  /** @param {string | ArrayBuffer} frame */
  #receive(frame) {
    this.#silentTicks = 0;
    let message;
    try {
      const whole = this.#assemble(frame);
      if (whole === undefined) return;
      message = this.replica.read(whole);
    } catch (cause) {
      // The replica is in doubt, and a join without a session gets a snapshot.
      this.#sessionToken = undefined;
      return this.drop(new HouseroomError("ERR_PROTOCOL", "the server sent a frame that makes no sense", { cause }));
    }
    if (message.t === "error") return this.#refused(new HouseroomError(message.code, message.message), message.retry);
    if (message.t === "pieces") return void (this.#pieces = new Pieces(message.count));
    if (message.t === "welcome") {
      this.#limit.toldBytes = message.max_message_bytes ?? Infinity;
      this.isJoined = true;
      this.#sessionToken = message.session_token;
    }
    // A welcome alone is no success: a server that drops us right after it still needs a back-off.
    if (message.t === "heartbeat") this.#failures = 0;
    this.#observer.received(message);
  }

  /** @param {string | ArrayBuffer} frame */
  #assemble(frame) {
    if (!this.#pieces) return frame;
    this.#socket?.send(toFrame({ t: "next" }, this.#settings.encoding));
    const whole = this.#pieces.add(frame);
    if (whole !== undefined) this.#pieces = undefined;
    return whole;
  }

  /** @param {HouseroomError} error @param {boolean} retry */
  #refused(error, retry) {
    if (this.isJoined && error.code === "ERR_BAD_REQUEST") return this.#tooLarge(error);
    const token = this.#token;
    token.isRefused = error.code === "ERR_UNAUTHENTICATED" && this.#credentials.canRefresh && !token.isFresh;
    if (token.isRefused) this.drop(error, 0);
    else if (retry) this.drop(error);
    else this.close(error);
  }

  #tick() {
    const limit = this.isJoined ? SILENT_TICKS : SILENT_TICKS_WHILE_JOINING;
    if (this.#socket && ++this.#silentTicks > limit)
      this.drop(new HouseroomError("ERR_TIMEOUT", "the server is silent"));
    if (!this.isClosed) this.#observer.ticked();
  }
}
