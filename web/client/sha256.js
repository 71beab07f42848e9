// SHA-256. Browsers withhold their own from pages on plain http, except on localhost.

const PRIMES = Array.from({ length: 310 }, (_, index) => index + 2).filter((number, _, all) =>
  all.every((divisor) => divisor >= number || number % divisor !== 0),
);
/** @param {number} root */
const fractionBits = (root) => (root % 1) * 2 ** 32;
/** @param {number} word @param {number} bits */
const rotated = (word, bits) => (word >>> bits) | (word << (32 - bits));

/**
 * @param {Uint8Array<ArrayBuffer>} bytes
 * @returns {Promise<string>} in hex
 */
export async function sha256(bytes) {
  const digest = (await globalThis.crypto?.subtle?.digest("SHA-256", bytes)) ?? computed(bytes);
  return Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

/**
 * As FIPS 180-4 defines it.
 * @param {Uint8Array} bytes
 */
function computed(bytes) {
  const padded = new Uint8Array(Math.ceil((bytes.length + 9) / 64) * 64);
  padded.set(bytes);
  padded[bytes.length] = 0x80;
  const input = new DataView(padded.buffer);
  input.setUint32(padded.length - 8, bytes.length / 2 ** 29);
  input.setUint32(padded.length - 4, bytes.length * 8);

  const constants = Int32Array.from(PRIMES, (prime) => fractionBits(Math.cbrt(prime)));
  const state = Int32Array.from(PRIMES.slice(0, 8), (prime) => fractionBits(Math.sqrt(prime)));
  const words = new Int32Array(64);
  for (let start = 0; start < padded.length; start += 64) {
    for (let at = 0; at < 16; at++) words[at] = input.getInt32(start + 4 * at);
    mix(state, words, constants);
  }
  const digest = new DataView(new ArrayBuffer(32));
  state.forEach((word, at) => digest.setInt32(4 * at, word));
  return digest.buffer;
}

/**
 * Takes one block, which is the first 16 of `words`, into `state`.
 * @param {Int32Array} state
 * @param {Int32Array} words
 * @param {Int32Array} constants
 */
function mix(state, words, constants) {
  for (let at = 16; at < 64; at++) {
    const far = words[at - 15];
    const near = words[at - 2];
    const spread = (rotated(far, 7) ^ rotated(far, 18) ^ (far >>> 3)) + (rotated(near, 17) ^ rotated(near, 19) ^ (near >>> 10));
    words[at] = words[at - 16] + words[at - 7] + spread;
  }
  let [a, b, c, d, e, f, g, h] = state;
  for (let at = 0; at < 64; at++) {
    const first = (h + (rotated(e, 6) ^ rotated(e, 11) ^ rotated(e, 25)) + ((e & f) ^ (~e & g)) + constants[at] + words[at]) | 0;
    const second = (rotated(a, 2) ^ rotated(a, 13) ^ rotated(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
    h = g;
    g = f;
    f = e;
    e = (d + first) | 0;
    d = c;
    c = b;
    b = a;
    a = (first + second) | 0;
  }
  [a, b, c, d, e, f, g, h].forEach((word, at) => (state[at] += word));
}
