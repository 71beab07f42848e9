// A bare RTMP client and FLV reader, for what ffmpeg cannot be made to do or to time.
import { once } from "node:events";
import { connect } from "node:net";

export const [AUDIO, VIDEO] = [8, 9];
export const NGINX_RTMP = `load_module ${process.env.NGINX_RTMP_MODULE ?? "/usr/lib/nginx/modules/ngx_rtmp_module.so"};`;
const HANDSHAKE_BYTES = 1536;
const CHUNK_BYTES = 4096;

/**
 * @typedef {{kind: number, timeMs: number, body: Buffer}} Tag
 * @typedef {string | number | null | Record<string, string>} Amf
 */

/** @param {Tag} tag */
export const isFrame = ({ kind, body }) => (kind === AUDIO || kind === VIDEO) && body[1] === 1;

/** Gives a function that takes the next bytes of an FLV stream, and returns the tags that they complete. */
export function flvReader() {
  let [held, skipped] = [Buffer.alloc(0), 13];
  return (/** @type {Buffer} */ bytes) => {
    held = Buffer.concat([held, bytes]);
    /** @type {Tag[]} */
    const tags = [];
    for (let rest; (rest = held.subarray(skipped)).length >= 11 && rest.length >= rest.readUIntBE(1, 3) + 15; skipped = 0) {
      const end = 11 + rest.readUIntBE(1, 3);
      tags.push({ kind: rest[0], timeMs: rest.readUIntBE(4, 3) + rest[7] * 2 ** 24, body: rest.subarray(11, end) });
      held = rest.subarray(end + 4);
    }
    return tags;
  };
}

/** @param {number} value @param {number} bytes */
function integer(value, bytes) {
  const buffer = Buffer.alloc(bytes);
  buffer.writeUIntBE(value, 0, bytes);
  return buffer;
}

/** @param {Amf} value @returns {Buffer} */
function amf(value) {
  const text = (/** @type {string} */ it) => [integer(it.length, 2), Buffer.from(it)];
  if (value === null) return Buffer.of(5);
  if (typeof value === "string") return Buffer.concat([Buffer.of(2), ...text(value)]);
  if (typeof value === "object") {
    const fields = Object.entries(value).flatMap(([name, field]) => [...text(name), amf(field)]);
    return Buffer.concat([Buffer.of(3), ...fields, Buffer.of(0, 0, 9)]);
  }
  const number = Buffer.alloc(9);
  number.writeDoubleBE(value, 1);
  return number;
}

export class Rtmp {
  /** The start of what the server has sent after the handshake, without the marks between its chunks. */
  heard = "";

  /** @param {URL} url */
  constructor(url) {
    this.socket = connect({ host: url.hostname, port: Number(url.port), noDelay: true });
    this.socket.on("error", () => this.socket.destroy());
    this.closed = new Promise((resolve) => this.socket.on("close", resolve));
  }

  /**
   * Resolves once the server has agreed, and rejects with what it said if it hangs up.
   * @param {"publish" | "play"} verb
   * @param {string} target
   */
  static async open(verb, target) {
    const url = new URL(target);
    const [client, [, app, name]] = [new Rtmp(url), url.pathname.split("/")];
    client.socket.write(Buffer.concat([Buffer.of(3), Buffer.alloc(HANDSHAKE_BYTES)]));
    client.socket.on("data", (bytes) => {
      if (client.heard.length < 8192) client.heard += bytes.toString("latin1").replaceAll("\xc3", "");
    });
    await client.#until(() => client.socket.bytesRead > 2 * HANDSHAKE_BYTES);
    client.heard = "";
    client.socket.write(Buffer.alloc(HANDSHAKE_BYTES));
    client.send({ kind: 1, timeMs: 0, body: integer(CHUNK_BYTES, 4) }, 0);
    client.#command(0, "connect", 1, { app });
    client.#command(0, "createStream", 2, null);
    client.#command(1, verb, 3, null, name);
    await client.#until(() => /NetStream\.\w+\.Start/.test(client.heard));
    return client;
  }

  /** @param {() => boolean} condition */
  async #until(condition) {
    while (!condition()) {
      if (this.socket.closed) throw new Error(`the server hung up after ${JSON.stringify(this.heard)}`);
      await Promise.race([once(this.socket, "data").catch(() => this.closed), this.closed]);
    }
  }

  /** @param {number} streamId @param {Amf[]} values */
  #command(streamId, ...values) {
    this.send({ kind: 20, timeMs: 0, body: Buffer.concat(values.map(amf)) }, streamId);
  }

  /** @param {Tag} tag */
  send({ kind, timeMs, body }, streamId = 1) {
    const parts = [Buffer.of(4), integer(timeMs, 3), integer(body.length, 3), Buffer.of(kind, streamId, 0, 0, 0)];
    for (let at = 0; at < body.length; at += CHUNK_BYTES) {
      parts.push(Buffer.from(at > 0 ? [0xc4] : []), Buffer.from(body.subarray(at, at + CHUNK_BYTES)));
    }
    this.socket.write(Buffer.concat(parts));
  }

  close() {
    this.socket.destroy();
    return this.closed;
  }
}
