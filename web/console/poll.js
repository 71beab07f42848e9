/**
 * Repeats a request, one at a time, and drops an answer that a newer request has made stale.
 * @template T
 */
export class Poll {
  #task;
  #round = 0;
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #timer;

  /**
   * @param {{ everyMs: number, fetch: () => Promise<T>, show: (answer: T) => void,
   *   fail: (error: unknown) => void }} task
   */
  constructor(task) {
    this.#task = task;
  }

  /** Starts, or refreshes at once. */
  async run() {
    this.stop();
    const { everyMs, fetch, show, fail } = this.#task;
    const round = this.#round;
    try {
      const answer = await fetch();
      if (round === this.#round) show(answer);
    } catch (error) {
      if (round === this.#round) fail(error);
    }
    if (round === this.#round) this.#timer = setTimeout(() => this.run(), everyMs);
  }

  stop() {
    this.#round++;
    clearTimeout(this.#timer);
  }
}
