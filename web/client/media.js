// The routes for what watch rooms play.

/**
 * @typedef {{ url: string, format: "file" | "hls" | "dash" | "flv", headers?: Record<string, string> }} Mode
 * @typedef {{ label: string, language?: string, url: string }} Subtitle
 * @typedef {{ path: string, title: string, folder: boolean, duration_ms?: number }} Item
 * @typedef {{ title: string, folder: boolean, total: number, items: Item[] }} Listing
 * @typedef {{ status: string, problem?: string, viewers: number } & Record<string, unknown>} StreamInfo
 */

/**
 * How to play an entry. Its URLs are whole.
 * @typedef {object} Playable
 * @property {string} entry_id
 * @property {string} version
 * @property {string} default_mode
 * @property {string[]} mode_order
 * @property {Record<string, Mode>} modes
 * @property {Subtitle[]} subtitles
 * @property {string} [thumbnail_url]
 * @property {string} [danmaku_url]
 * @property {number} [duration_ms]
 * @property {boolean} live
 * @property {number} expires_at_ms
 */

/** Longer than a provider may take by default, so that its own error arrives. */
const TIMEOUT_MS = 45_000;

/** Providers, playback and live streams: `client.media`. */
export class Media {
  #url;
  #send;

  /** @param {string} url @param {(route: string, body?: object, options?: { timeoutMs: number }) => Promise<any>} request */
  constructor(url, request) {
    this.#url = url.replace(/\/$/, "");
    this.#send = request;
  }

  /** @param {string} route @param {object} [body] */
  #request(route, body) {
    return this.#send(route, body, { timeoutMs: TIMEOUT_MS });
  }

  /** @returns {Promise<{ name: string, type?: string }[]>} those that this user may use */
  async providers() {
    return (await this.#request("providers")).providers;
  }

  /**
   * @param {string} provider
   * @param {string} [path] by default the top folder
   * @param {{ offset?: number, limit?: number }} [page]
   * @returns {Promise<Listing>}
   */
  browse(provider, path, { offset, limit } = {}) {
    return this.#request(`providers/${encodeURIComponent(provider)}/items${queryOf({ path, offset, limit })}`);
  }

  /**
   * @param {string} roomId of a room that this user is in
   * @param {string} [entryId] by default the current entry
   * @returns {Promise<Playable>}
   */
  async playback(roomId, entryId) {
    /** @type {Playable} */
    const playable = await this.#request(`rooms/${encodeURIComponent(roomId)}/playback${queryOf({ entry_id: entryId })}`);
    const whole = (/** @type {string} */ url) => (url.startsWith("/") ? this.#url + url : url);
    for (const linked of [...Object.values(playable.modes), ...playable.subtitles]) linked.url = whole(linked.url);
    playable.thumbnail_url &&= whole(playable.thumbnail_url);
    playable.danmaku_url &&= whole(playable.danmaku_url);
    return playable;
  }

  /**
   * Queues a live entry. Whoever has `publishUrl` can stream to it.
   * @param {string} roomId
   * @param {string} title
   * @returns {Promise<{ entryId: string, publishUrl: string, serverUrl: string, streamKey: string }>}
   */
  async goLive(roomId, title) {
    const made = await this.#request(`rooms/${encodeURIComponent(roomId)}/live`, { title });
    return { entryId: made.entry_id, publishUrl: made.publish_url, serverUrl: made.server_url, streamKey: made.stream_key };
  }

  /**
   * What is arriving for a live entry, or why nothing plays.
   * @param {string} roomId
   * @param {string} [entryId] by default the current entry
   * @returns {Promise<StreamInfo>}
   */
  streamInfo(roomId, entryId) {
    return this.#request(`rooms/${encodeURIComponent(roomId)}/live${queryOf({ entry_id: entryId })}`);
  }
}

/** @param {Record<string, string | number | undefined>} values */
function queryOf(values) {
  const pairs = Object.entries(values).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${encodeURIComponent(value)}`));
  return pairs.length > 0 ? `?${pairs.join("&")}` : "";
}
