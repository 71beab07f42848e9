// Puts a source into a video element, and says why if it cannot be played. It knows nothing of rooms.
import { engineFor } from "./engines.js";

/** @typedef {{ url: string, format: string, isLive?: boolean }} Source */
/** @typedef {{ source?: Source, failure?: string, stop?: () => void }} Attempt */

/** A browser waits for minutes on a host that accepts the connection and then says nothing. */
const ANSWER_TIMEOUT_MS = 20_000;
/** @type {Record<number, string>} */
const FAILURES = {
  [MediaError.MEDIA_ERR_NETWORK]: "its download broke off",
  [MediaError.MEDIA_ERR_DECODE]: "its file is damaged",
};

export class Player {
  #video;
  #loadedAtMs = 0;
  /** @type {Attempt} */
  #attempt = {};

  /** @param {HTMLVideoElement} video */
  constructor(video) {
    this.#video = video;
    // A hidden tab may put off loading until it is shown.
    document.addEventListener("visibilitychange", () => (this.#loadedAtMs = performance.now()));
  }

  /** @param {Source} [source] without one, the screen goes blank */
  async load(source) {
    this.#attempt.stop?.();
    this.#video.removeAttribute("src");
    this.#video.load();
    this.#loadedAtMs = performance.now();
    /** @type {Attempt} */
    const attempt = (this.#attempt = { source });
    if (!source) return;
    const fail = (/** @type {string} */ why) => void (attempt.failure ??= why);
    try {
      const engine = await engineFor(source.format);
      if (attempt === this.#attempt) attempt.stop = engine(this.#video, source, fail);
    } catch (error) {
      fail(error instanceof Error ? error.message : String(error));
    }
  }

  /** The source's length, once it is known. FLV's only says how much has arrived. */
  get durationMs() {
    const { duration } = this.#video;
    return Number.isFinite(duration) && duration > 0 && this.#attempt.source?.format !== "flv" ? duration * 1000 : undefined;
  }

  /** Why the source cannot be played, if it cannot. */
  get failure() {
    const { error, readyState, HAVE_NOTHING } = this.#video;
    const { source, failure } = this.#attempt;
    if (!source || failure) return failure;
    if (error) return FAILURES[error.code] ?? "its address does not lead to a video file that this browser plays";
    const isOverdue = !document.hidden && performance.now() - this.#loadedAtMs > ANSWER_TIMEOUT_MS;
    return readyState === HAVE_NOTHING && isOverdue ? "its host does not answer" : undefined;
  }
}
