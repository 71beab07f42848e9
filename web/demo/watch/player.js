// Puts a source into a video element, and says why if it cannot be played. It knows nothing of rooms.

/** @typedef {{ url: string }} Source */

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

  /** @param {HTMLVideoElement} video */
  constructor(video) {
    this.#video = video;
    // A hidden tab may put off loading until it is shown.
    document.addEventListener("visibilitychange", () => (this.#loadedAtMs = performance.now()));
  }

  /** @param {Source} [source] without one, the screen goes blank */
  load(source) {
    this.#loadedAtMs = performance.now();
    if (source) this.#video.src = source.url;
    else this.#video.removeAttribute("src");
    this.#video.load();
  }

  /** Why the source cannot be played, if it cannot. */
  get failure() {
    const { error, src, readyState, HAVE_NOTHING } = this.#video;
    if (error) return FAILURES[error.code] ?? "its address does not lead to a video file that this browser plays";
    const isOverdue = !document.hidden && performance.now() - this.#loadedAtMs > ANSWER_TIMEOUT_MS;
    return src && readyState === HAVE_NOTHING && isOverdue ? "its host does not answer" : undefined;
  }
}
