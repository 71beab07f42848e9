/**
 * The server's codes, then those that the library raises itself.
 * @typedef {"ERR_BAD_REQUEST" | "ERR_UNAUTHENTICATED" | "ERR_PERMISSION_DENIED" | "ERR_PRECONDITION_FAILED"
 *   | "ERR_STALE_REVISION" | "ERR_PERSISTENCE_UNAVAILABLE" | "ERR_RATE_LIMITED" | "ERR_ROOM_NOT_FOUND"
 *   | "ERR_ROOM_FULL" | "ERR_ROOM_UNAVAILABLE" | "ERR_SESSION_REPLACED" | "ERR_ROOM_LOCKED" | "ERR_ROOM_ENDED"
 *   | "ERR_JOB_FAILED" | "ERR_INTERNAL" | "ERR_SOURCE_NOT_FOUND" | "ERR_SOURCE_FAILED"
 *   | "ERR_FILE_NOT_FOUND" | "ERR_QUOTA_EXCEEDED"
 *   | "ERR_NETWORK" | "ERR_TIMEOUT" | "ERR_PROTOCOL" | "ERR_CLOSED" | "ERR_TOO_MANY_PENDING"
 *   | "ERR_STORAGE"} ErrorCode
 */

export class HouseroomError extends Error {
  name = "HouseroomError";

  /**
   * @param {ErrorCode} code
   * @param {string} message
   * @param {{ action?: string, cause?: unknown }} [details]
   */
  constructor(code, message, details = {}) {
    super(message, details);
    this.code = code;
    /** The action that failed, if it is known. */
    this.action = details.action;
  }
}

/**
 * Why `signal` aborted. React Native's signals carry no reason.
 * @param {AbortSignal} signal
 */
export function abortReason(signal) {
  return signal.reason ?? Object.assign(new Error("it was aborted"), { name: "AbortError" });
}
