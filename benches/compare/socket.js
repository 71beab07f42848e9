// A WebSocket client that costs little more than its system calls, for load that shares cores with a server.
import { randomBytes } from "node:crypto";
import { connect } from "node:net";

const [TEXT, BINARY, CLOSE, PING, PONG] = [1, 2, 8, 9, 10];
const FINAL = 0x80;
const MASKED = 0x80;
const PATIENCE_MS = 30_000;
const NOTHING = Buffer.alloc(0);
/** Every socket reads into this, so a message is good only until its handler returns. */
const inbox = Buffer.alloc(1 << 16);

/**
 * The mask is zero, which leaves the payload as it is. A server unmasks all the same.
 * @param {number} opcode
 * @param {string | Uint8Array} payload Of less than 64 KiB.
 */
function frame(opcode, payload) {
  const length = Buffer.byteLength(payload);
  const start = length < 126 ? 6 : 8;
  const bytes = Buffer.allocUnsafe(start + length).fill(0, 0, start);
  [bytes[0], bytes[1]] = [FINAL | opcode, MASKED | Math.min(length, 126)];
  if (length >= 126) bytes.writeUInt16BE(length, 2);
  if (typeof payload === "string") bytes.write(payload, start);
  else bytes.set(payload, start);
  return bytes;
}

export class Socket {
  /** @type {(message: Buffer) => void} */
  onMessage = () => {};
  #tcp;
  #greeting;
  #unread = NOTHING;
  #isUpgraded = false;
  #isOpen = true;

  /**
   * A socket that the server closes, or that fails, ends the benchmark: its figures would be wrong.
   * @param {number} port
   * @param {string} path
   * @param {string | Uint8Array} [greeting] The first message.
   */
  constructor(port, path, greeting) {
    this.#greeting = greeting;
    const onread = { buffer: inbox, callback: (/** @type {number} */ length) => (this.#read(length), true) };
    this.#tcp = connect({ host: "127.0.0.1", port, noDelay: true, onread }).setTimeout(PATIENCE_MS);
    this.#tcp.once("timeout", () => this.#fail("was never upgraded")).on("close", () => this.#fail("was closed"));
    const upgrade = ["Connection: Upgrade", "Upgrade: websocket", "Sec-WebSocket-Version: 13", `Sec-WebSocket-Key: ${randomBytes(16).toString("base64")}`];
    this.#tcp.write([`GET ${path} HTTP/1.1`, `Host: 127.0.0.1:${port}`, ...upgrade, "", ""].join("\r\n"));
  }

  /** WebSocket headers count too. */
  get bytesRead() {
    return this.#tcp.bytesRead;
  }

  /** @param {string | Uint8Array} message */
  send(message) {
    this.#tcp.write(frame(typeof message === "string" ? TEXT : BINARY, message));
  }

  /** @param {() => void} send What it sends leaves in one write. */
  together(send) {
    this.#tcp.cork();
    send();
    this.#tcp.uncork();
  }

  close() {
    this.#isOpen = false;
    this.#tcp.destroy();
  }

  /** @param {string} what */
  #fail(what) {
    if (this.#isOpen) throw new Error(`a socket ${what}`);
  }

  /** @param {number} length */
  #read(length) {
    const bytes = this.#unread.length > 0 ? Buffer.concat([this.#unread, inbox.subarray(0, length)]) : inbox.subarray(0, length);
    let at = this.#isUpgraded ? 0 : this.#readUpgrade(bytes);
    while (this.#isUpgraded && at + 2 <= bytes.length) {
      const short = bytes[at + 1];
      const start = at + (short < 126 ? 2 : short === 126 ? 4 : 10);
      if (start > bytes.length) break;
      const end = start + (short < 126 ? short : short === 126 ? bytes.readUInt16BE(at + 2) : bytes.readUInt32BE(at + 6));
      if (end > bytes.length) break;
      this.#handle(bytes[at], bytes.subarray(start, end));
      at = end;
    }
    this.#unread = at < bytes.length ? Buffer.from(bytes.subarray(at)) : NOTHING;
  }

  /**
   * Returns how many of the bytes were the answer's headers.
   * @param {Buffer} bytes
   */
  #readUpgrade(bytes) {
    const end = bytes.indexOf("\r\n\r\n");
    if (end < 0) return 0;
    if (!bytes.toString("latin1", 0, end).startsWith("HTTP/1.1 101")) this.#fail(`was refused: ${bytes}`);
    this.#isUpgraded = true;
    this.#tcp.setTimeout(0);
    if (this.#greeting) this.send(this.#greeting);
    return end + 4;
  }

  /** @param {number} head @param {Buffer} payload */
  #handle(head, payload) {
    const opcode = head ^ FINAL;
    if (opcode === TEXT || opcode === BINARY) this.onMessage(payload);
    else if (opcode === PING) this.#tcp.write(frame(PONG, payload));
    else this.#fail(opcode === CLOSE ? `was closed: ${payload.subarray(2)}` : `got a frame that starts with ${head}`);
  }
}
