import { backoffMs } from "./connection.js";
import { abortReason, HouseroomError } from "./errors.js";
import { refusalIn, sendPart } from "./send-part.js";
import { sha256 } from "./sha256.js";

/** @import { Settings } from "./client.js" */
/** @import { Credentials } from "./credentials.js" */

/** One is hashed while the other is on its way. */
const PARTS_AT_ONCE = 2;
const COMPLETE_TIMEOUT_MS = 250_000;
const PASSING_ERRORS = ["ERR_NETWORK", "ERR_TIMEOUT", "ERR_RATE_LIMITED", "ERR_PERSISTENCE_UNAVAILABLE"];

/**
 * @typedef {object} FileInfo
 * @property {string} file_id
 * @property {string} owner_user_id
 * @property {string} name
 * @property {number} size
 * @property {string} content_type
 * @property {number} created_at_ms
 * @property {number} part_size_bytes
 * @property {string | null} manifest_sha256 null for an upload that is not complete
 * @property {string[]} [room_ids] the rooms that it is shared with; only `info` tells, and only its owner
 */

/** @typedef {{ uploadId: string, sentBytes: number, totalBytes: number }} UploadProgress */

/**
 * @typedef {object} UploadOptions
 * @property {string} [name] by default that of the `File`
 * @property {string} [contentType] by default that of the `Blob`
 * @property {string} [uploadId] resumes this upload
 * @property {(progress: UploadProgress) => void} [onProgress] first called before any byte is sent
 * @property {AbortSignal} [signal] stops it, and leaves it to be resumed or deleted
 * @property {boolean} [throughServer] true never tries S3 itself, and false never gives up on it
 * @property {number} [retryMs] how long a step may keep failing; two minutes by default
 */

/**
 * What files need of their client.
 * @typedef {object} Link
 * @property {string} url
 * @property {Credentials} credentials
 * @property {Settings} settings
 * @property {(route: string, body?: object, options?: { method?: string, timeoutMs?: number, signal?: AbortSignal })
 *   => Promise<any>} request
 */

/** A user's files: `client.files`. */
export class Files {
  #link;

  /** @param {Link} link */
  constructor(link) {
    this.#link = { ...link, url: link.url.replace(/\/$/, "") };
  }

  /**
   * @param {Blob & { name?: string }} blob
   * @param {UploadOptions} [options]
   * @returns {Promise<FileInfo>}
   */
  async upload(blob, options = {}) {
    if (typeof blob?.arrayBuffer !== "function") throw new TypeError("only a Blob or a File can be uploaded");
    const stop = new AbortController();
    const { signal } = options;
    const abort = () => stop.abort(signal?.reason);
    if (signal?.aborted) abort();
    signal?.addEventListener("abort", abort);
    try {
      return await new Upload(this.#link, blob, options, stop.signal).run();
    } finally {
      // If one part has failed, the other is still on its way.
      stop.abort();
      signal?.removeEventListener("abort", abort);
    }
  }

  /**
   * @param {string} fileId
   * @param {{ range?: string, signal?: AbortSignal }} [how] `range` is like "bytes=0-99"
   * @returns {Promise<Response>} whose body has yet to be read
   */
  async download(fileId, { range, signal } = {}) {
    const { url, credentials } = this.#link;
    const get = (/** @type {string} */ token) => {
      const headers = { authorization: `Bearer ${token}`, ...(range && { range }) };
      return fetch(`${url}/v1/${routeOf(fileId)}`, { headers, signal }).catch((cause) => {
        throw signal?.aborted ? cause : new HouseroomError("ERR_NETWORK", `${url} did not answer`, { cause });
      });
    };
    const { token } = credentials;
    let response = await get(token);
    if (response.status === 401 && credentials.canRefresh) {
      await credentials.refresh(token);
      response = await get(credentials.token);
    }
    if (!response.ok) throw refusalIn(response.status, await response.text());
    return response;
  }

  /**
   * @param {string} fileId
   * @returns {Promise<FileInfo>}
   */
  info(fileId) {
    return this.#link.request(`${routeOf(fileId)}/info`);
  }

  /**
   * One page of the user's files and unfinished uploads. Pass its `cursor` on for the next.
   * @param {{ cursor?: string | null }} [page]
   * @returns {Promise<{ files: FileInfo[], cursor: string | null }>}
   */
  list({ cursor } = {}) {
    return this.#link.request(cursor ? `files?cursor=${encodeURIComponent(cursor)}` : "files");
  }

  /**
   * Lets whoever is in the room read the file.
   * @param {string} fileId
   * @param {string} roomId
   */
  async share(fileId, roomId) {
    await this.#link.request(routeOf(fileId, roomId), undefined, { method: "PUT" });
  }

  /** @param {string} fileId @param {string} roomId */
  async unshare(fileId, roomId) {
    await this.#link.request(routeOf(fileId, roomId), undefined, { method: "DELETE" });
  }

  /** @param {string} id of a file, or of an upload that is to be given up */
  async delete(id) {
    await this.#link.request(routeOf(id), undefined, { method: "DELETE" });
  }
}

/** @param {string} fileId @param {string} [roomId] */
function routeOf(fileId, roomId) {
  return `files/${encodeURIComponent(fileId)}${roomId === undefined ? "" : `/rooms/${encodeURIComponent(roomId)}`}`;
}

class Upload {
  #link;
  #blob;
  #options;
  #signal;
  #id = "";
  #throughServer;
  /** How much of each part has been sent. @type {number[]} */
  #sent = [];
  #sentBytes = 0;

  /**
   * @param {Link} link
   * @param {Blob & { name?: string }} blob
   * @param {UploadOptions} options
   * @param {AbortSignal} signal
   */
  constructor(link, blob, options, signal) {
    this.#link = link;
    this.#blob = blob;
    this.#options = options;
    this.#signal = signal;
    this.#throughServer = options.throughServer;
  }

  async run() {
    const { upload_id, size, part_size_bytes, parts_done, parts_sha256 } = await this.#open();
    if (size !== this.#blob.size) {
      throw new HouseroomError("ERR_PRECONDITION_FAILED", `that upload is of another file, with ${size} bytes`);
    }
    this.#id = upload_id;
    this.#report(0, 0);
    /** @type {Map<number, string>} */
    const stored = new Map(parts_done.map((/** @type {number} */ number, /** @type {number} */ at) => [number, parts_sha256[at]]));
    /** @type {string[]} */
    const digests = [];
    let next = 0;
    const work = async () => {
      while (next * part_size_bytes < size && !this.#signal.aborted) {
        const index = next++;
        const slice = this.#blob.slice(index * part_size_bytes, (index + 1) * part_size_bytes);
        const bytes = new Uint8Array(await slice.arrayBuffer());
        const digest = (digests[index] = await sha256(bytes));
        if (stored.get(index + 1) !== digest) await this.#persist(() => this.#send(index, bytes, digest));
        this.#report(index, bytes.length);
      }
    };
    await Promise.all(Array.from({ length: PARTS_AT_ONCE }, work));
    const joined = Uint8Array.from(digests.join("").match(/../g) ?? [], (pair) => parseInt(pair, 16));
    const body = { manifest_sha256: await sha256(joined) };
    return this.#persist(() => this.#request(`uploads/${this.#id}/complete`, body, COMPLETE_TIMEOUT_MS));
  }

  #open() {
    const { uploadId, name = this.#blob.name ?? "file", contentType = this.#blob.type } = this.#options;
    if (uploadId) return this.#persist(() => this.#request(`uploads/${encodeURIComponent(uploadId)}`));
    // A repeat could reserve the space twice.
    return this.#request("uploads", { name, size: this.#blob.size, content_type: contentType });
  }

  /**
   * @param {number} index
   * @param {Uint8Array<ArrayBuffer>} bytes
   * @param {string} digest
   * @returns {Promise<void>}
   */
  async #send(index, bytes, digest) {
    const body = { sha256: digest, through_server: this.#throughServer };
    const { url, headers } = await this.#request(`uploads/${this.#id}/parts/${index + 1}`, body);
    const isOurs = url.startsWith("/");
    const onProgress = (/** @type {number} */ sentBytes) => this.#report(index, sentBytes);
    try {
      if (this.#signal.aborted) throw abortReason(this.#signal);
      await sendPart({ url: isOurs ? this.#link.url + url : url, headers, bytes, signal: this.#signal, onProgress });
    } catch (error) {
      if (isOurs || this.#throughServer === false || this.#signal.aborted) throw error;
      // This network may not reach S3, or the bucket may not allow this page's origin.
      this.#throughServer = true;
      await this.#send(index, bytes, digest);
    }
  }

  /** @param {string} route @param {object} [body] @param {number} [timeoutMs] */
  #request(route, body, timeoutMs) {
    return this.#link.request(route, body, { timeoutMs, signal: this.#signal });
  }

  /**
   * Progress never goes back, though a part may have to be sent again.
   * @param {number} index
   * @param {number} sentBytes
   */
  #report(index, sentBytes) {
    if (this.#signal.aborted) return;
    const before = this.#sent[index] ?? 0;
    this.#sent[index] = Math.max(before, sentBytes);
    this.#sentBytes += this.#sent[index] - before;
    this.#options.onProgress?.({ uploadId: this.#id, sentBytes: this.#sentBytes, totalBytes: this.#blob.size });
  }

  /**
   * Repeats a step while it fails for a reason that may pass.
   * @template T
   * @param {() => Promise<T>} step
   */
  async #persist(step) {
    let deadline;
    for (let failures = 0; ; failures++) {
      try {
        return await step();
      } catch (error) {
        if (this.#signal.aborted) throw abortReason(this.#signal);
        const code = error instanceof HouseroomError ? error.code : "";
        // A token can expire between asking where a part goes and sending it.
        const mayPass = PASSING_ERRORS.includes(code) || (code === "ERR_UNAUTHENTICATED" && failures === 0);
        deadline ??= Date.now() + (this.#options.retryMs ?? 120_000);
        if (!mayPass || Date.now() >= deadline) throw error;
        await this.#pause(backoffMs(this.#link.settings, failures));
      }
    }
  }

  /** @param {number} ms */
  #pause(ms) {
    return new Promise((resolve) => {
      const end = () => {
        clearTimeout(timer);
        resolve(this.#signal.removeEventListener("abort", end));
      };
      const timer = setTimeout(end, ms);
      this.#signal.addEventListener("abort", end);
    });
  }
}
