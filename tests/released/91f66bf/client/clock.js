const MAX_SAMPLES = 12;
/** Server times are whole milliseconds, and browsers blur their own. */
const SLACK_MS = 5;

/** Estimates the server's time. It counts from `performance.now()`, so the device's date plays no part. */
export class ServerClock {
  /** @type {{ offsetMs: number, roundTripMs: number }[]} */
  #samples = [];
  #offsetMs = 0;

  now() {
    return performance.now() + this.#offsetMs;
  }

  get sampleCount() {
    return this.#samples.length;
  }

  get roundTripMs() {
    return this.#samples.at(-1)?.roundTripMs;
  }

  /**
   * Takes a time that the server stamped a moment ago. That is a lower bound, so it only corrects
   * an estimate that has fallen behind, as it does when the device sleeps.
   * @param {number} serverTimeMs
   */
  catchUp(serverTimeMs) {
    const uncertaintyMs = Math.min(...this.#samples.map((sample) => sample.roundTripMs)) / 2;
    if (this.#samples.length > 0 && serverTimeMs <= this.now() + uncertaintyMs + SLACK_MS) return;
    this.#samples = [];
    this.#offsetMs = serverTimeMs - performance.now();
  }

  /**
   * @param {number} sentAtMs when the ping left, by `performance.now()`
   * @param {number} serverTimeMs
   */
  addSample(sentAtMs, serverTimeMs) {
    const roundTripMs = performance.now() - sentAtMs;
    const offsetMs = serverTimeMs - (sentAtMs + roundTripMs / 2);
    // A sample is right to half its round trip. One that contradicts the newest predates a jump.
    const consistent = this.#samples.filter(
      (old) => Math.abs(old.offsetMs - offsetMs) <= (old.roundTripMs + roundTripMs) / 2 + SLACK_MS,
    );
    this.#samples = [...consistent, { offsetMs, roundTripMs }].slice(-MAX_SAMPLES);
    this.#offsetMs = this.#samples.reduce((best, it) => (it.roundTripMs < best.roundTripMs ? it : best)).offsetMs;
  }
}
