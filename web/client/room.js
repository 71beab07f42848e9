import { ServerClock } from "./clock.js";
import { Connection } from "./connection.js";
import { HouseroomError } from "./errors.js";
import { Listeners } from "./listeners.js";
import { Outbox } from "./outbox.js";
import { StoredActions } from "./stored-actions.js";
import { mergePatch } from "./tree.js";

/** @import { Settings } from "./client.js" */
/** @import { Destination } from "./connection.js" */
/** @import { Credentials } from "./credentials.js" */
/** @import { Kind, Patch } from "./kinds.js" */
/** @import { Pending } from "./outbox.js" */
/** @import { ServerMessage, Welcome } from "./wire.js" */

const PING_INTERVAL_MS = 3000;
/** Until the clock has this many samples, each pong is followed by another ping. */
const FIRST_SAMPLES = 5;

/**
 * @typedef {object} RoomStatus
 * @property {"connected" | "reconnecting" | "closed"} connection
 * @property {boolean} downloading whether a large message, such as a snapshot, is on its way
 * @property {number} epoch
 * @property {number} revision
 * @property {number} savedRevision
 * @property {number} pendingActions those that are unanswered, or not yet saved
 * @property {number} [roundTripMs]
 * @property {HouseroomError} [error] why it is not connected; absent after `leave()`
 */

/**
 * A seat in a room, from `Client.join`.
 * @template {Kind} K
 */
export class Room {
  #id;
  #connection;
  #clock = new ServerClock();
  #outbox = new Outbox((error) => this.#report(error));
  /** @type {K["state"]} */
  #state = {};
  /** @type {unknown[]} The server's tree and the optimistic patches that `#state` was made from. */
  #layers = [];
  #sessionId = "";
  /** @type {string | undefined} */
  #userId;
  #epoch = 0;
  #savedRevision = 0;
  #pingedAtMs = 0;
  /** @type {HouseroomError | undefined} */
  #error;
  /** @type {Listeners<void>} */
  #changes = new Listeners();
  /** @type {Listeners<{ name: string, data: any }>} */
  #events = new Listeners();
  /** @type {Listeners<HouseroomError>} */
  #errors = new Listeners();
  #settings;
  /** @type {HouseroomError[] | undefined} Failures from before the app could have a listener. */
  #early = [];

  /**
   * @param {string} id
   * @param {Destination} destination
   * @param {Credentials} credentials
   * @param {Settings} settings
   */
  constructor(id, destination, credentials, settings) {
    this.#id = id;
    this.#settings = settings;
    this.#connection = new Connection(destination, credentials, settings, {
      received: (message) => this.#receive(message),
      ticked: () => this.#tick(),
      dropped: (error) => {
        this.#error = error;
        this.#publish();
      },
      closed: (error) => {
        this.#error = error;
        this.#outbox.close(error);
        this.#publish();
      },
    });
  }

  get id() {
    return this.#id;
  }

  /** This client's key in `players.by_session_id`. It changes when a session cannot be resumed. */
  get sessionId() {
    return this.#sessionId;
  }

  /**
   * The server's state with the optimistic patches on top. Each change makes a new tree; never edit one.
   * @returns {K["state"]}
   */
  get state() {
    return this.#state;
  }

  /** @returns {RoomStatus} */
  get status() {
    const { isClosed, isJoined, isDownloading, replica } = this.#connection;
    return {
      connection: isClosed ? "closed" : isJoined ? "connected" : "reconnecting",
      downloading: isDownloading,
      epoch: this.#epoch,
      revision: replica.revision,
      savedRevision: this.#savedRevision,
      pendingActions: this.#outbox.size,
      roundTripMs: this.#clock.roundTripMs,
      error: this.#error,
    };
  }

  /** The server's clock, in epoch milliseconds. */
  serverTime() {
    return this.#clock.now();
  }

  /**
   * Calls `listener` now, and whenever `select` returns something else, by `Object.is`.
   * @template T
   * @param {(state: K["state"]) => T} select
   * @param {(value: T, previous: T | undefined) => void} listener
   * @returns {() => void} unsubscribes
   */
  subscribe(select, listener) {
    let value = select(this.#state);
    listener(value, undefined);
    return this.#changes.add(() => {
      const previous = value;
      value = select(this.#state);
      if (!Object.is(value, previous)) listener(value, previous);
    });
  }

  /**
   * Calls `listener` now, and whenever a field of `status` changes.
   * @param {(status: RoomStatus) => void} listener
   */
  onStatus(listener) {
    return this.subscribe(
      () => JSON.stringify(this.status),
      () => listener(this.status),
    );
  }

  /**
   * @template {keyof K["events"] & string} Name
   * @param {Name} name
   * @param {(data: K["events"][Name]) => void} listener
   */
  onEvent(name, listener) {
    return this.#events.add((event) => event.name === name && listener(event.data));
  }

  /**
   * Hears of failures that have no promise to reject: a refused `send`, or an action that was
   * acknowledged, lost in a crash and refused when sent again. With no listener they are logged.
   * @param {(error: HouseroomError) => void} listener
   */
  onError(listener) {
    return this.#errors.add(listener);
  }

  /**
   * Performs an action once, whatever drops and restarts come between.
   * @template {keyof K["actions"] & string} Name
   * @param {Name} action
   * @param {K["actions"][Name]["args"]} args
   * @param {object} [options]
   * @param {Patch<K["state"]> & object} [options.optimistic] a merge patch to show until the server answers
   * @param {boolean} [options.untilSaved] resolve when it is committed, and not when it is applied
   * @param {number} [options.expectedRevision] fail if what it touches has changed since
   * @returns {Promise<K["actions"][Name]["result"]>}
   */
  act(action, args, options = {}) {
    return new Promise((resolve, reject) => {
      if (this.#connection.isClosed) {
        throw new HouseroomError("ERR_CLOSED", "the room is closed", { action, cause: this.#error });
      }
      const moment = { firstSent: { epoch: this.#epoch, saved_revision: this.#savedRevision }, atMs: this.serverTime() };
      this.#offer(this.#outbox.add(action, args, options, { resolve, reject }, moment), false);
      this.#publish();
    });
  }

  /**
   * Sends an unstored action that is worthless when late, such as a step. It is never sent again.
   * @template {keyof K["actions"] & string} Name
   * @param {Name} action
   * @param {K["actions"][Name]["args"]} args
   * @returns {boolean} false if there is no connection, or it is too large
   */
  send(action, args) {
    try {
      return this.#connection.send({ t: "action", action, args });
    } catch (error) {
      if (!(error instanceof HouseroomError)) throw error;
      this.#report(error);
      return false;
    }
  }

  /** Cuts the connection as a network fault would, and resumes after `delayMs`. */
  reconnect(delayMs = 0) {
    this.#connection.drop(new HouseroomError("ERR_NETWORK", "the connection was cut on request"), delayMs);
  }

  /** Gives up the seat. Unsettled actions fail with `ERR_CLOSED`. */
  leave() {
    this.#connection.send({ t: "leave" });
    this.#connection.close();
  }

  /** @param {ServerMessage} message */
  #receive(message) {
    switch (message.t) {
      case "welcome":
        this.#welcome(message);
        break;
      case "heartbeat":
        this.#clock.catchUp(message.server_time_ms);
        this.#saved(message.last_persisted_revision);
        break;
      case "ack":
        this.#outbox.acknowledge(message);
        if (message.durable) this.#saved(message.revision);
        break;
      case "reject":
        this.#outbox.reject(message);
        break;
      case "event":
        this.#events.emit(message);
        break;
      case "pong":
        this.#clock.addSample(message.client_time_ms, message.server_time_ms);
        if (this.#clock.sampleCount < FIRST_SAMPLES) this.#ping();
        break;
    }
    this.#publish();
  }

  /** @param {Welcome} welcome */
  #welcome({ session_id, epoch, server_time_ms, state }) {
    if (epoch !== this.#epoch) {
      this.#outbox.forgetAnswers();
      this.#savedRevision = 0;
    }
    this.#sessionId = session_id;
    this.#epoch = epoch;
    this.#error = undefined;
    this.#clock.catchUp(server_time_ms);
    this.#ping();
    if (state) this.#identify(state, server_time_ms);
    if (state) this.#saved(state.room.last_persisted_revision);
    this.#outbox.expire(this.#settings.actionTimeoutMs);
    for (const pending of this.#outbox.unanswered) this.#offer(pending, true);
    if (this.#early) setTimeout(() => this.#reportEarly());
  }

  /**
   * Who the user is comes from the server, since a token may be linked, or refreshed into someone else's.
   * @param {any} snapshot @param {number} serverTimeMs
   */
  #identify({ room, players }, serverTimeMs) {
    const [{ user_id }, { storage }] = [players.by_session_id[this.#sessionId], this.#settings];
    if (user_id === this.#userId) return;
    this.#userId = user_id;
    this.#outbox.disown();
    const owner = `${user_id} ${room.room_id} ${room.created_at_ms}`;
    if (storage) this.#outbox.restore(new StoredActions(storage, owner, (it) => this.#report(it)), serverTimeMs);
  }

  /** @param {Pending} pending @param {boolean} mayBeRepeat */
  #offer(pending, mayBeRepeat) {
    const repeat = { ...pending.message, first_sent: pending.firstSent };
    try {
      // What could not be sent again is not sent at all.
      this.#connection.encode(repeat);
    } catch (error) {
      return this.#outbox.fail(pending, "ERR_BAD_REQUEST", /** @type {Error} */ (error).message);
    }
    this.#connection.send(mayBeRepeat ? repeat : pending.message);
  }

  /** @param {number} revision */
  #saved(revision) {
    this.#savedRevision = Math.max(this.#savedRevision, revision);
    this.#outbox.savedThrough(this.#savedRevision);
  }

  #tick() {
    if (performance.now() - this.#pingedAtMs >= PING_INTERVAL_MS) this.#ping();
    this.#outbox.expire(this.#settings.actionTimeoutMs);
    this.#publish();
  }

  #ping() {
    this.#pingedAtMs = performance.now();
    this.#connection.send({ t: "ping", client_time_ms: this.#pingedAtMs });
  }

  #publish() {
    const patches = this.#outbox.unanswered.flatMap((pending) => pending.optimistic ?? []);
    const layers = [this.#connection.replica.state, ...patches];
    if (layers.length !== this.#layers.length || layers.some((layer, index) => layer !== this.#layers[index])) {
      this.#layers = layers;
      this.#state = layers.reduce(mergePatch);
    }
    this.#changes.emit();
  }

  /** @param {HouseroomError} error */
  #report(error) {
    if (!this.#errors.isEmpty) this.#errors.emit(error);
    else if (this.#early) this.#early.push(error);
    else console.error(error);
  }

  #reportEarly() {
    const errors = this.#early ?? [];
    this.#early = undefined;
    for (const error of errors) this.#report(error);
  }
}
