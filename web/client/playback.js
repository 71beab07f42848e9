// Holds a media element to a watch room's clock, or to the edge of a live stream.
import { nearestSeekableMs, rangesOf, Seeker } from "./seeker.js";

/** @import { Playback, Watch } from "./kinds.js" */
/** @import { Room } from "./room.js" */
/** @import { Media, Obstacle } from "./seeker.js" */

const CHECK_INTERVAL_MS = 200;
const SNAP_PAST_MS = 400;
/** About a frame. Chasing less would only make the sound waver. */
const CLOSE_ENOUGH_MS = 30;
const CATCH_UP_OVER_MS = 2000;
const MAX_NUDGE = 0.1;
/** A player that cannot seek makes up this much by its rate alone. */
const NUDGE_UP_TO_MS = 2000;
/** An edge that moves in whole segments needs more than this. */
const LIVE_CUSHION_MS = 2000;
const LIVE_SNAP_PAST_MS = 5000;
const LONGEST_SEGMENT_MS = 10_000;

/**
 * @typedef {object} PlaybackListeners
 * @property {(error: Error) => void} [onPlayRefused] called once per run of refusals, as when autoplay is blocked
 * @property {(reason: Obstacle | undefined) => void} [onOutOfStep] called when the player cannot be where the room
 *   is, and with undefined when that is over
 */

/**
 * Where the room is in its current entry, in milliseconds.
 * @param {Playback} playback
 * @param {number} serverTimeMs
 */
export function playbackPosition({ playing_since_ms, paused_progress_ms = 0, duration_ms = Infinity }, serverTimeMs) {
  const positionMs = playing_since_ms === undefined ? paused_progress_ms : serverTimeMs - playing_since_ms;
  return Math.max(0, Math.min(positionMs, duration_ms));
}

/**
 * Plays, pauses, seeks and nudges `media` until the room closes. Choosing its source is up to the caller.
 * @param {Room<Watch>} room
 * @param {Media} media
 * @param {PlaybackListeners | PlaybackListeners["onPlayRefused"]} [listeners]
 * @returns {() => void} stops following
 */
export function followPlayback(room, media, listeners = {}) {
  /** @type {PlaybackListeners} */
  const given = typeof listeners === "function" ? { onPlayRefused: listeners } : listeners;
  const { onPlayRefused = console.error, onOutOfStep = warn } = given;
  const follower = new Follower(media, onPlayRefused);
  /** @type {Obstacle | undefined} */
  let told;

  const correct = () => {
    if (room.status.connection === "closed") return stop();
    const obstacle = follower.correct(room.state.playback, room.serverTime());
    if (obstacle !== told) onOutOfStep((told = obstacle));
  };

  const timer = setInterval(correct, CHECK_INTERVAL_MS);
  let unsubscribe = () => {};
  const stop = () => {
    clearInterval(timer);
    unsubscribe();
    media.playbackRate = 1;
  };
  unsubscribe = room.subscribe((state) => state.playback, correct);
  return stop;
}

/** @param {Obstacle | undefined} reason */
function warn(reason) {
  if (reason) console.warn(`the player cannot follow the room: ${reason}`);
}

class Follower {
  #media;
  #seeker;
  #onPlayRefused;
  #isRefused = false;
  /** @type {Playback | undefined} */
  #playback;
  /** Where a live stream ends, and how far that last moved. */
  #edge = { atMs: Infinity, stepMs: 0 };

  /** @param {Media} media @param {(error: Error) => void} onPlayRefused */
  constructor(media, onPlayRefused) {
    this.#media = media;
    this.#seeker = new Seeker(media);
    this.#onPlayRefused = onPlayRefused;
  }

  /**
   * @param {Playback} playback
   * @param {number} nowMs
   * @returns {Obstacle | undefined}
   */
  correct(playback, nowMs) {
    const media = this.#media;
    if (playback !== this.#playback || media.readyState === 0) this.#seeker = new Seeker(media);
    if (playback.entry_id !== this.#playback?.entry_id) this.#edge = { atMs: Infinity, stepMs: 0 };
    this.#playback = playback;
    if (media.readyState === 0) return undefined;
    if (playback.state !== "playing" && !media.paused) media.pause();
    return playback.live ? this.#followEdge(playback, nowMs) : this.#followClock(playback, nowMs);
  }

  /** @param {Playback} playback @param {number} nowMs */
  #followClock(playback, nowMs) {
    const [media, seeker, isPlaying] = [this.#media, this.#seeker, playback.state === "playing"];
    const endMs = media.duration * 1000 || Infinity;
    const targetMs = Math.min(playbackPosition(playback, nowMs), endMs);
    const reachableMs = nearestSeekableMs(media, targetMs);
    const canReach = Math.abs(reachableMs - targetMs) <= SNAP_PAST_MS;
    // `play()` on media that has ended would start it over.
    const hasMore = targetMs < endMs - SNAP_PAST_MS && (canReach || !media.ended);
    if (isPlaying && hasMore && media.paused) this.#play();
    if (seeker.isBusy(nowMs)) return seeker.obstacle;

    const aheadMs = media.currentTime * 1000 - targetMs;
    // A paused picture cannot be nudged, so it snaps for any visible difference.
    const toleranceMs = isPlaying ? SNAP_PAST_MS : CLOSE_ENOUGH_MS;
    if (Math.abs(aheadMs) <= toleranceMs) {
      this.#nudge(aheadMs);
      return seeker.arrived(nowMs);
    }
    const isWorthSeeking = canReach && Math.abs(media.currentTime * 1000 - reachableMs) > toleranceMs;
    const hasSought = isWorthSeeking && seeker.seek(reachableMs + (isPlaying ? seeker.leadMs : 0), nowMs);
    const isNear = Math.abs(aheadMs) <= NUDGE_UP_TO_MS;
    this.#nudge(isNear && !hasSought ? aheadMs : 0);
    if (canReach) return isNear && !hasSought ? undefined : seeker.obstacle;
    return isNear ? undefined : rangesOf(media.seekable).length > 0 ? "out_of_range" : "not_seekable";
  }

  /** @param {Playback} playback @param {number} nowMs */
  #followEdge(playback, nowMs) {
    const [media, seeker] = [this.#media, this.#seeker];
    if (playback.state !== "playing") return undefined;
    if (media.paused && !media.ended) this.#play();
    const newest = [media.seekable, media.buffered].map((it) => rangesOf(it).at(-1));
    const range = newest.find((it) => it && it.endMs < Infinity);
    if (!range) return void this.#nudge(0);
    const movedMs = range.endMs - this.#edge.atMs;
    this.#edge = { atMs: range.endMs, stepMs: movedMs > 0 ? Math.min(movedMs, LONGEST_SEGMENT_MS) : this.#edge.stepMs };
    if (seeker.isBusy(nowMs)) return seeker.obstacle;

    // Any closer, and it would run dry before the next segment comes.
    const targetMs = Math.max(range.startMs, range.endMs - LIVE_CUSHION_MS - this.#edge.stepMs);
    const positionMs = media.currentTime * 1000;
    const behindMs = targetMs - positionMs;
    const isLost = behindMs > LIVE_SNAP_PAST_MS || (positionMs < range.startMs - SNAP_PAST_MS && range === newest[0]);
    const canReach = nearestSeekableMs(media, targetMs) === targetMs;
    const hasSought = isLost && canReach && seeker.seek(targetMs, nowMs);
    this.#nudge(!hasSought && behindMs > SNAP_PAST_MS ? -behindMs : 0);
    if (!isLost) return seeker.arrived(nowMs);
    return canReach ? seeker.obstacle : "not_seekable";
  }

  /** @param {number} aheadMs */
  #nudge(aheadMs) {
    const nudge = Math.abs(aheadMs) <= CLOSE_ENOUGH_MS ? 0 : -aheadMs / CATCH_UP_OVER_MS;
    this.#media.playbackRate = 1 + Math.max(-MAX_NUDGE, Math.min(nudge, MAX_NUDGE));
  }

  async #play() {
    try {
      await this.#media.play();
      this.#isRefused = false;
    } catch (error) {
      // A pause or a new source aborts a play that has not begun, which is no failure.
      if (!(error instanceof Error) || error.name === "AbortError" || this.#isRefused) return;
      this.#isRefused = true;
      this.#onPlayRefused(error);
    }
  }
}
