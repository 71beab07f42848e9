// MessagePack for the values that JSON has. The protocol uses no binaries or extensions.
import { HouseroomError } from "./errors.js";
import { fromUtf8, toUtf8 } from "./utf8.js";

const MAX_DEPTH = 64;

/** @typedef {null | boolean | number | string | unknown[] | object} Json */

/**
 * Spells each value in its shortest form.
 * @param {Json} value
 */
export function encode(value) {
  const writer = new Writer();
  writer.value(value);
  return Uint8Array.from(writer.bytes);
}

/**
 * @param {Uint8Array} bytes
 * @returns {any}
 */
export function decode(bytes) {
  const reader = new Reader(bytes);
  const value = reader.value(0);
  if (reader.offset !== bytes.length) throw malformed("bytes follow the value");
  return value;
}

/** @param {string} why */
function malformed(why) {
  return new HouseroomError("ERR_PROTOCOL", `bad MessagePack: ${why}`);
}

/**
 * Reads a 32-bit float as JSON shows it: 0.1, not 0.10000000149011612.
 * @param {number} float
 */
function shortestDecimal(float) {
  if (Number.isInteger(float)) return float;
  // Rounding to six digits also finds any shorter decimal, and nine are always enough.
  for (let digits = 6; digits <= 9; digits++) {
    const decimal = Number(float.toPrecision(digits));
    if (Math.fround(decimal) === float) return decimal;
  }
  return float;
}

class Writer {
  /** @type {number[]} */
  bytes = [];

  /** @param {any} value */
  value(value) {
    if (value === null) this.bytes.push(0xc0);
    else if (typeof value === "boolean") this.bytes.push(value ? 0xc3 : 0xc2);
    else if (typeof value === "number") this.#number(value);
    else if (typeof value === "string") this.#string(value);
    else if (Array.isArray(value)) {
      this.#length(value.length, 0x90, 16, 0xdc);
      for (const item of value) this.value(item);
    } else {
      const entries = Object.entries(value);
      this.#length(entries.length, 0x80, 16, 0xde);
      for (const item of entries.flat()) this.value(item);
    }
  }

  /** @param {number} value */
  #number(value) {
    if (!Number.isSafeInteger(value)) {
      const view = new DataView(new ArrayBuffer(8));
      view.setFloat64(0, value);
      this.bytes.push(0xcb, ...new Uint8Array(view.buffer));
    } else if (value >= -32 && value < 128) {
      this.bytes.push(value & 0xff);
    } else {
      const fits = (/** @type {number} */ size) => value < 256 ** size && value >= -(256 ** size) / 2;
      const sizeIndex = [1, 2, 4, 8].findIndex(fits);
      this.#tagged((value < 0 ? 0xd0 : 0xcc) + sizeIndex, 2 ** sizeIndex, value);
    }
  }

  /** @param {string} value */
  #string(value) {
    const text = toUtf8(value);
    if (text.length >= 32 && text.length < 256) this.#tagged(0xd9, 1, text.length);
    else this.#length(text.length, 0xa0, 32, 0xda);
    for (const byte of text) this.bytes.push(byte);
  }

  /**
   * @param {number} length
   * @param {number} shortTag holds lengths below `shortLimit` in its low bits
   * @param {number} shortLimit
   * @param {number} tag16 is followed by the tag for 32 bits
   */
  #length(length, shortTag, shortLimit, tag16) {
    if (length < shortLimit) this.bytes.push(shortTag + length);
    else if (length < 2 ** 16) this.#tagged(tag16, 2, length);
    else this.#tagged(tag16 + 1, 4, length);
  }

  /** @param {number} tag @param {number} size @param {number} integer */
  #tagged(tag, size, integer) {
    this.bytes.push(tag);
    for (let byte = size - 1; byte >= 0; byte--) this.bytes.push(Math.floor(integer / 256 ** byte) & 0xff);
  }
}

class Reader {
  offset = 0;
  #bytes;
  #view;

  /** @param {Uint8Array} bytes */
  constructor(bytes) {
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  /**
   * @param {number} depth
   * @returns {Json}
   */
  value(depth) {
    if (depth > MAX_DEPTH) throw malformed("it is nested too deeply");
    const tag = this.#integer(1);
    if (tag < 0x80) return tag;
    if (tag < 0x90) return this.#map(tag - 0x80, depth);
    if (tag < 0xa0) return this.#array(tag - 0x90, depth);
    if (tag < 0xc0) return this.#string(tag - 0xa0);
    if (tag === 0xc0) return null;
    if (tag === 0xc2 || tag === 0xc3) return tag === 0xc3;
    if (tag === 0xca) return shortestDecimal(this.#view.getFloat32(this.#take(4)));
    if (tag === 0xcb) return this.#view.getFloat64(this.#take(8));
    if (tag >= 0xcc && tag <= 0xcf) return this.#integer(1 << (tag - 0xcc));
    if (tag >= 0xd0 && tag <= 0xd3) return this.#integer(1 << (tag - 0xd0), true);
    if (tag >= 0xd9 && tag <= 0xdb) return this.#string(this.#integer(1 << (tag - 0xd9)));
    if (tag === 0xdc || tag === 0xdd) return this.#array(this.#integer(2 << (tag - 0xdc)), depth);
    if (tag === 0xde || tag === 0xdf) return this.#map(this.#integer(2 << (tag - 0xde)), depth);
    if (tag >= 0xe0) return tag - 0x100;
    throw malformed(`the protocol has no type 0x${tag.toString(16)}`);
  }

  /**
   * Moves past `size` bytes, and returns where they start.
   * @param {number} size
   */
  #take(size) {
    if (this.offset + size > this.#bytes.length) throw malformed("it ends early");
    this.offset += size;
    return this.offset - size;
  }

  /** @param {number} size */
  #integer(size, signed = false) {
    const start = this.#take(size);
    let value = signed ? this.#view.getInt8(start) : this.#bytes[start];
    for (let at = start + 1; at < this.offset; at++) value = value * 256 + this.#bytes[at];
    return value;
  }

  /** @param {number} size */
  #string(size) {
    return fromUtf8(this.#bytes.subarray(this.#take(size), this.offset));
  }

  /** @param {number} length @param {number} depth */
  #array(length, depth) {
    const items = [];
    while (items.length < length) items.push(this.value(depth + 1));
    return items;
  }

  /** @param {number} length @param {number} depth */
  #map(length, depth) {
    const entries = [];
    while (entries.length < length) entries.push([this.value(depth + 1), this.value(depth + 1)]);
    return Object.fromEntries(entries);
  }
}
