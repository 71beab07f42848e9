// UTF-8, also where `TextEncoder` or `TextDecoder` is missing, as in React Native.

const encoder = globalThis.TextEncoder && new TextEncoder();
const decoder = strictDecoder();

function strictDecoder() {
  try {
    return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
  } catch {
    // It is missing, or it is a polyfill that refuses these options.
    return undefined;
  }
}

/**
 * Half of a surrogate pair becomes U+FFFD.
 * @param {string} text
 */
export function toUtf8(text) {
  if (encoder) return encoder.encode(text);
  const escaped = encodeURIComponent(text.replace(/[\ud800-\udfff]/gu, "\ufffd"));
  const byteOf = (/** @type {string} */ part) => (part.length === 3 ? parseInt(part.slice(1), 16) : part.charCodeAt(0));
  return Uint8Array.from(escaped.match(/%..|./g) ?? [], byteOf);
}

/**
 * Throws on bytes that are not UTF-8.
 * @param {Uint8Array} bytes
 */
export function fromUtf8(bytes) {
  if (decoder) return decoder.decode(bytes);
  return decodeURIComponent(Array.from(bytes, (byte) => `%${byte.toString(16).padStart(2, "0")}`).join(""));
}
