// Reads the Prometheus text of /metrics.

/** @typedef {ReturnType<typeof parseMetrics>} Metrics */

/**
 * Sums each metric over its labels, none of which the console needs.
 * @param {string} text
 */
export function parseMetrics(text) {
  /** @type {Map<string, number>} */
  const sums = new Map();
  for (const [, name, value] of text.matchAll(/^houseroom_(\w+)(?:\{.*\})? (\S+)$/gm)) {
    sums.set(name, (sums.get(name) ?? 0) + Number(value));
  }
  const get = (/** @type {string} */ name) => {
    const sum = sums.get(name);
    if (sum === undefined) throw new TypeError(`/metrics has no houseroom_${name}`);
    return sum;
  };
  return {
    atMs: performance.now(),
    rooms: get("rooms"),
    connections: get("connections"),
    actions: get("actions_total"),
    checkpoints: get("checkpoint_duration_seconds_count"),
    checkpointSeconds: get("checkpoint_duration_seconds_sum"),
    failures: get("persist_failures_total"),
    failingRooms: get("rooms_persist_failed"),
    oldestUnsavedMs: get("persist_oldest_unpersisted_age_seconds") * 1000,
    stalledThreads: get("room_threads_stalled"),
    isStoreUp: get("store_up") === 1,
  };
}

/**
 * What happened between two readings. A restart sets counters back, which counts as nothing happening.
 * @param {Metrics} before @param {Metrics} after
 */
export function ratesBetween(before, after) {
  /** @param {"actions" | "checkpoints" | "checkpointSeconds" | "failures" | "atMs"} counter */
  const rise = (counter) => Math.max(0, after[counter] - before[counter]);
  const seconds = rise("atMs") / 1000;
  return {
    actionsPerSecond: rise("actions") / seconds,
    failuresPerSecond: rise("failures") / seconds,
    checkpointMs: rise("checkpoints") ? (rise("checkpointSeconds") * 1000) / rise("checkpoints") : undefined,
  };
}
