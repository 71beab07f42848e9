// Finds a way to play an entry: it tries the server's modes in order, and asks again when links run out.
import { isSample, sourceOf } from "./sources.js";

/** @import { Client, HouseroomError, Playable } from "../../client/index.js" */
/** @import { Entry } from "../../client/kinds.js" */
/** @import { Player } from "./player.js" */

const RETRY_MS = 1500;
/** A source that played for this long before it failed deserves new links. */
const PROVEN_SECONDS = 3;
/** Giving up at once would skip through a whole queue while a provider restarts. */
const PROVIDER_PATIENCE_MS = 60_000;
const PASSING_ERRORS = ["ERR_NETWORK", "ERR_RATE_LIMITED", "ERR_ROOM_UNAVAILABLE", "ERR_PERSISTENCE_UNAVAILABLE"];

/**
 * @typedef {object} Tuning What is known of one entry.
 * @property {Entry} [entry]
 * @property {Playable} [playable]
 * @property {string[]} modes the one that is being tried, and those after it
 * @property {string} [failure] set once every mode has failed
 * @property {string} [holdUp] why nothing plays yet
 * @property {number} [retryAtMs]
 * @property {number} [failingSinceMs]
* @property {number} [explainAtMs]
 * @property {boolean} [hasPlayed]
 */

/** The server, and not the viewers, says when such an entry is over. @param {Entry} [entry] */
export const isBroadcast = (entry) => entry?.provider === "live" || entry?.provider === "live_proxy";

export class Tuner {
  #player;
  #video;
  #media;
  #roomId;
  /** @type {Tuning} */
  #tuning = { modes: [] };

  /**
   * @param {Player} player @param {HTMLVideoElement} video @param {string} roomId
   * @param {Client["media"]} [media] if the server has it
   */
  constructor(player, video, roomId, media) {
    this.#player = player;
    this.#video = video;
    this.#roomId = roomId;
    this.#media = media;
  }

  /** @returns {Readonly<Tuning>} */
  get tuning() {
    return this.#tuning;
  }

  /** @param {Entry} [entry] */
  show(entry) {
    this.#tuning = { entry, modes: [] };
    this.#player.load();
    if (!entry) return;
    if (entry.provider && !this.#media) this.#tuning.failure = "this server no longer has its provider";
    else if (entry.folder) this.#tuning.holdUp = "Looking for the next video in the folder…";
    else if (this.#media && !isSample(entry)) this.#ask();
    else this.#player.load(sourceOf(entry));
  }

  /** Tries this mode now, and then the others. @param {string} name */
  prefer(name) {
    const others = this.#tuning.playable?.mode_order.filter((it) => it !== name) ?? [];
    this.#try([name, ...others]);
  }

  /** Call it often. */
  check() {
    const [tuning, failure, { played }] = [this.#tuning, this.#player.failure, this.#video];
    if (tuning.retryAtMs !== undefined && performance.now() > tuning.retryAtMs) return void this.#ask();
    for (let at = 0; at < played.length; at++) tuning.hasPlayed ||= played.end(at) - played.start(at) > PROVEN_SECONDS;
    if (isBroadcast(tuning.entry)) this.#explainSilence();
    if (!failure || tuning.failure) return;
    if (tuning.modes.length > 1) this.#try(tuning.modes.slice(1));
    else if (tuning.playable && (tuning.hasPlayed || isBroadcast(tuning.entry))) this.#wait("Connecting again…");
    else tuning.failure = failure;
  }

  async #ask() {
    const [tuning, media] = [this.#tuning, /** @type {Client["media"]} */ (this.#media)];
    const entryId = tuning.entry?.entry_id;
    [tuning.retryAtMs, tuning.hasPlayed] = [undefined, false];
    try {
      const playable = await media.playback(this.#roomId, entryId);
      if (tuning !== this.#tuning) return;
      [tuning.playable, tuning.failingSinceMs] = [playable, undefined];
      // A page may not set the headers that a host asks for.
      this.#try(playable.mode_order.filter((name) => !playable.modes[name].headers));
    } catch (error) {
      if (tuning !== this.#tuning) return;
      const { code, message } = /** @type {Partial<HouseroomError>} */ (error);
      const failingMs = performance.now() - (tuning.failingSinceMs ??= performance.now());
      if (PASSING_ERRORS.includes(code ?? "") || isBroadcast(tuning.entry)) this.#wait("Waiting for the server…");
      else if (code === "ERR_SOURCE_FAILED" && failingMs < PROVIDER_PATIENCE_MS) this.#wait(`Trying again: ${message}.`);
      else tuning.failure = message ?? String(error);
    }
  }

  /** Asks why a live stream gives no pictures, for as long as it gives none. */
  async #explainSilence() {
    const [tuning, { readyState, HAVE_FUTURE_DATA }] = [this.#tuning, this.#video];
    if (readyState >= HAVE_FUTURE_DATA) return void (tuning.holdUp = undefined);
    if (performance.now() < (tuning.explainAtMs ?? 0)) return;
    tuning.explainAtMs = Infinity;
    tuning.holdUp = await this.#media?.streamInfo(this.#roomId, tuning.entry?.entry_id).then(
      ({ problem }) => problem && `Nothing is on air: ${problem}.`,
      () => "Waiting for the server…",
    );
    tuning.explainAtMs = performance.now() + RETRY_MS;
  }

  /** @param {string[]} modes */
  #try(modes) {
    const tuning = this.#tuning;
    const mode = tuning.playable?.modes[modes[0]];
    Object.assign(tuning, { modes, holdUp: undefined, failure: mode ? undefined : "it has no mode that a browser can play" });
    this.#player.load(mode && { ...mode, isLive: tuning.playable?.live });
  }

  /** @param {string} holdUp */
  #wait(holdUp) {
    Object.assign(this.#tuning, { holdUp, modes: [], retryAtMs: performance.now() + RETRY_MS });
    this.#player.load();
  }
}
