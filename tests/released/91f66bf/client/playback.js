// Holds a media element to a watch room's clock.

/** @import { Playback, Watch } from "./kinds.js" */
/** @import { Room } from "./room.js" */

const CHECK_INTERVAL_MS = 200;
const SNAP_PAST_MS = 400;
/** About a frame. Chasing less would only make the sound waver. */
const CLOSE_ENOUGH_MS = 30;
const CATCH_UP_OVER_MS = 2000;
const MAX_NUDGE = 0.1;

/**
 * What the helper needs of a `<video>`. Wrap any other player in this shape. Times are seconds.
 * @typedef {{ currentTime: number, playbackRate: number, readonly duration: number, readonly paused: boolean,
 *   readonly seeking: boolean, readonly readyState: number, play(): Promise<void>, pause(): void }} Media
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
 * @param {(error: Error) => void} [onPlayRefused] called once per run of refusals, as when autoplay is blocked
 * @returns {() => void} stops following
 */
export function followPlayback(room, media, onPlayRefused = console.error) {
  let isRefused = false;
  const play = async () => {
    try {
      await media.play();
      isRefused = false;
    } catch (error) {
      // A pause or a new source aborts a play that has not begun, which is no failure.
      if (!(error instanceof Error) || error.name === "AbortError" || isRefused) return;
      isRefused = true;
      onPlayRefused(error);
    }
  };

  const correct = () => {
    if (room.status.connection === "closed") return stop();
    if (media.readyState === 0) return;
    const { playback } = room.state;
    const endMs = media.duration * 1000 || Infinity;
    const targetMs = Math.min(playbackPosition(playback, room.serverTime()), endMs);
    // `play()` on media that has ended would start it over.
    const shouldPlay = playback.state === "playing" && targetMs < endMs - SNAP_PAST_MS;
    if (shouldPlay && media.paused) play();
    if (playback.state !== "playing" && !media.paused) media.pause();
    if (media.seeking) return;

    const aheadMs = media.currentTime * 1000 - targetMs;
    // A paused picture cannot be nudged, so it snaps for any visible difference.
    const snaps = Math.abs(aheadMs) > (playback.state === "playing" ? SNAP_PAST_MS : CLOSE_ENOUGH_MS);
    if (snaps) media.currentTime = targetMs / 1000;
    const nudge = snaps || Math.abs(aheadMs) <= CLOSE_ENOUGH_MS ? 0 : -aheadMs / CATCH_UP_OVER_MS;
    media.playbackRate = 1 + Math.max(-MAX_NUDGE, Math.min(nudge, MAX_NUDGE));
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
