// Seeks a player, and stops when seeking does not help.

const HAVE_FUTURE_DATA = 3;
const SEEKS_IN_A_ROW = 3;
/** After those have failed, one more is tried this often. */
const REST_MS = 10_000;
/** A player that stays in step this long has all its seeks again. */
const STEADY_MS = 2000;
const SLOW_SEEK_MS = 5000;
const LANDED_WITHIN_MS = 1000;

/**
 * What `followPlayback` needs of a `<video>`. Wrap any other player in this shape. Times are seconds.
 * One without `seekable` is taken to seek anywhere.
 * @typedef {{ currentTime: number, playbackRate: number, readonly duration: number, readonly paused: boolean,
 *   readonly seeking: boolean, readonly readyState: number, play(): Promise<void>, pause(): void,
 *   readonly ended?: boolean, readonly seekable?: Ranges, readonly buffered?: Ranges }} Media
 * @typedef {{ readonly length: number, start(index: number): number, end(index: number): number }} Ranges
 * @typedef {"not_seekable" | "out_of_range" | "too_slow"} Obstacle
 */

/**
 * Leaves out empty ranges: Chromium reports one from 0 to 0 for a file that it cannot seek in.
 * @param {Ranges | undefined} ranges
 */
export function rangesOf(ranges) {
  return allOf(ranges).filter(({ startMs, endMs }) => endMs > startMs);
}

/** @param {Ranges | undefined} ranges */
function allOf(ranges) {
  if (!ranges) return [];
  return Array.from({ length: ranges.length }, (_, at) => ({
    startMs: ranges.start(at) * 1000,
    endMs: ranges.end(at) * 1000,
  }));
}

/**
 * Where a seek would land, or Infinity if nowhere.
 * @param {Media} media @param {number} targetMs
 */
export function nearestSeekableMs({ seekable }, targetMs) {
  if (!seekable) return targetMs;
  return allOf(seekable)
    .map(({ startMs, endMs }) => Math.max(startMs, Math.min(targetMs, endMs)))
    .reduce((best, it) => (Math.abs(it - targetMs) < Math.abs(best - targetMs) ? it : best), Infinity);
}

/** The seeks made towards one position of the room. */
export class Seeker {
  /** @type {Obstacle | undefined} */
  obstacle;
  /** How long the last seek took. The clock runs on meanwhile, so the next aims that far ahead. */
  leadMs = 0;
  #media;
  #count = 0;
  #last = { atMs: 0, toMs: 0, isOver: true, hasLanded: true };
  #inStepSinceMs = Infinity;

  /** @param {Media} media */
  constructor(media) {
    this.#media = media;
  }

  /**
   * Whether a seek is under way. Another would throw away what this one has fetched.
   * @param {number} nowMs
   */
  isBusy(nowMs) {
    const [{ seeking, paused, readyState, currentTime }, last] = [this.#media, this.#last];
    if (last.isOver) return seeking;
    if (seeking || (!paused && readyState < HAVE_FUTURE_DATA)) {
      if (nowMs - last.atMs > SLOW_SEEK_MS) this.obstacle = "too_slow";
      return true;
    }
    const tookMs = nowMs - last.atMs;
    const pastMs = currentTime * 1000 - last.toMs;
    last.isOver = true;
    last.hasLanded = pastMs > -LANDED_WITHIN_MS && pastMs < tookMs + LANDED_WITHIN_MS;
    // What it has played since the seek ended is no part of the wait.
    this.leadMs = last.hasLanded ? Math.max(0, Math.min(tookMs - pastMs, SLOW_SEEK_MS)) : 0;
    return false;
  }

  /**
   * @param {number} toMs @param {number} nowMs
   * @returns whether it was tried
   */
  seek(toMs, nowMs) {
    this.#inStepSinceMs = Infinity;
    if (this.#count >= SEEKS_IN_A_ROW) {
      this.obstacle = this.#last.hasLanded ? "too_slow" : "not_seekable";
      if (nowMs - this.#last.atMs < REST_MS) return false;
    }
    this.#count++;
    this.#last = { atMs: nowMs, toMs, isOver: false, hasLanded: false };
    this.#media.currentTime = toMs / 1000;
    return true;
  }

  /**
   * The player is where it should be.
   * @param {number} nowMs
   * @returns {undefined}
   */
  arrived(nowMs) {
    this.obstacle = undefined;
    this.#inStepSinceMs = Math.min(this.#inStepSinceMs, nowMs);
    if (nowMs - this.#inStepSinceMs >= STEADY_MS) this.#count = this.leadMs = 0;
  }
}
