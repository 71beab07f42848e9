// Puts a message together that the server sends in pieces.

/** Each piece shows both ends that the other is alive, and takes under a second at 50 kbit/s. */
export const PIECES = { piece_bytes: 4096, piece_window: 16 };

export class Pieces {
  /** @type {any[]} */
  #received = [];
  #count;

  /** @param {number} count */
  constructor(count) {
    this.#count = count;
  }

  /**
   * @param {string | ArrayBuffer} piece
   * @returns {string | Uint8Array | undefined} the whole frame, after the last piece
   */
  add(piece) {
    const pieces = this.#received;
    if (pieces.push(piece) < this.#count) return undefined;
    if (typeof piece === "string") return pieces.join("");
    const whole = new Uint8Array(pieces.reduce((sum, it) => sum + it.byteLength, 0));
    let offset = 0;
    for (const it of pieces) {
      whole.set(new Uint8Array(it), offset);
      offset += it.byteLength;
    }
    return whole;
  }
}
