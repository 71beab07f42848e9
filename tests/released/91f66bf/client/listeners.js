/** @template T */
export class Listeners {
  /** @type {Set<{ listener: (value: T) => void }>} */
  #entries = new Set();

  get isEmpty() {
    return this.#entries.size === 0;
  }

  /**
   * @param {(value: T) => void} listener
   * @returns {() => void} removes it
   */
  add(listener) {
    const entry = { listener };
    this.#entries.add(entry);
    return () => void this.#entries.delete(entry);
  }

  /** @param {T} value */
  emit(value) {
    for (const entry of [...this.#entries]) {
      try {
        if (this.#entries.has(entry)) entry.listener(value);
      } catch (error) {
        // It surfaces as uncaught, but only once the room has finished with the message.
        queueMicrotask(() => {
          throw error;
        });
      }
    }
  }
}
