// Decides how long a join keeps trying.
import { abortReason, HouseroomError } from "./errors.js";

/** @import { Room } from "./room.js" */

/**
 * @typedef {object} JoinPatience
 * @property {number} [waitForPlaceMs] how long to keep trying a full room
 * @property {(error: HouseroomError) => void} [onRetry] hears at once of each failed try that another will follow
 * @property {AbortSignal} [signal] gives up
 */

/** @param {JoinPatience} patience */
export function checkPatience({ waitForPlaceMs = 0, signal }) {
  if (!(waitForPlaceMs >= 0 && waitForPlaceMs < 2 ** 31)) {
    throw new TypeError("`waitForPlaceMs` must be at least 0 and below 2^31");
  }
  if (signal?.aborted) throw abortReason(signal);
}

/**
 * Leaves the room if it fails.
 * @param {Room<any>} room
 * @param {number} timeoutMs
 * @param {JoinPatience} patience
 * @returns {Promise<void>}
 */
export function firstWelcome(room, timeoutMs, { waitForPlaceMs = 0, onRetry, signal }) {
  return new Promise((resolve, reject) => {
    let [isLate, wasFull] = [false, false];
    /** @type {HouseroomError | undefined} */
    let told;
    const expire = () => {
      isLate = true;
      check();
    };
    let timer = setTimeout(expire, timeoutMs);

    const finish = () => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", abort);
      stop();
    };
    const fail = (/** @type {unknown} */ error) => {
      finish();
      reject(error);
      room.leave();
    };
    const abort = () => signal && fail(abortReason(signal));
    const check = () => {
      const { connection, downloading, error } = room.status;
      if (connection === "connected") return resolve(finish());
      // A snapshot that keeps coming is waited for, since another try would start it over.
      if (connection === "closed" || (isLate && !downloading)) {
        return fail(error ?? new HouseroomError("ERR_TIMEOUT", "the server did not answer the join"));
      }
      if (!error || error === told) return;
      told = error;
      if (error.code === "ERR_ROOM_FULL" && !wasFull) {
        if (waitForPlaceMs === 0) return fail(error);
        wasFull = true;
        clearTimeout(timer);
        timer = setTimeout(expire, waitForPlaceMs);
      }
      onRetry?.(error);
    };
    // Two tries that fail alike leave the status's text the same, so it is compared here.
    const stop = room.subscribe(
      () => room.status,
      (_status, previous) => previous && check(),
    );
    signal?.addEventListener("abort", abort);
  });
}
