import { HouseroomError } from "./errors.js";

/** `fetch` tells nothing of how far it has got, so it gets this long for a whole part. */
const PART_TIMEOUT_MS = 600_000;
const STALL_TIMEOUT_MS = 60_000;

/**
 * @typedef {object} Part
 * @property {string} url
 * @property {Record<string, string>} headers
 * @property {Uint8Array<ArrayBuffer>} bytes
 * @property {AbortSignal} signal
 * @property {(sentBytes: number) => void} onProgress
 */

/**
 * Puts a part to the server or to S3.
 * @param {Part} part
 */
export async function sendPart(part) {
  const { status, text } = await (globalThis.XMLHttpRequest ? sendWithProgress(part) : send(part)).catch((cause) => {
    // The query is S3's signature, which has no place in a log.
    throw new HouseroomError("ERR_NETWORK", `${part.url.split("?")[0]} did not answer`, { cause });
  });
  if (status < 200 || status > 299) throw refusalIn(status, text);
}

/**
 * The server refuses in JSON, S3 in XML, and a proxy in anything.
 * @param {number} status
 * @param {string} text
 */
export function refusalIn(status, text) {
  try {
    const { code, message } = JSON.parse(text);
    if (code?.startsWith("ERR_")) return new HouseroomError(code, message);
  } catch {
    // It is not the server's.
  }
  const code = text.match(/<Code>(\w+)<\/Code>/)?.[1];
  return new HouseroomError("ERR_NETWORK", `the answer was ${status}${code ? ` ${code}` : ""}`);
}

/** @param {Part} part */
async function send({ url, headers, bytes, signal }) {
  const controller = new AbortController();
  const abort = () => controller.abort();
  const timer = setTimeout(abort, PART_TIMEOUT_MS);
  signal.addEventListener("abort", abort);
  try {
    const response = await fetch(url, { method: "PUT", headers, body: bytes, signal: controller.signal });
    return { status: response.status, text: await response.text() };
  } finally {
    clearTimeout(timer);
    signal.removeEventListener("abort", abort);
  }
}

/**
 * @param {Part} part
 * @returns {Promise<{ status: number, text: string }>}
 */
function sendWithProgress({ url, headers, bytes, signal, onProgress }) {
  return new Promise((resolve, reject) => {
    const request = new globalThis.XMLHttpRequest();
    const abort = () => request.abort();
    let timer = setTimeout(abort, STALL_TIMEOUT_MS);
    request.upload.onprogress = ({ loaded }) => {
      clearTimeout(timer);
      timer = setTimeout(abort, STALL_TIMEOUT_MS);
      onProgress(loaded);
    };
    request.onloadend = () => {
      clearTimeout(timer);
      signal.removeEventListener("abort", abort);
      if (request.status === 0) reject(new Error("the request failed, stalled or was blocked"));
      else resolve({ status: request.status, text: request.responseText });
    };
    signal.addEventListener("abort", abort);
    request.open("PUT", url);
    for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value);
    request.send(bytes);
  });
}
