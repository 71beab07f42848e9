// From what a viewer types to an entry of the queue, and from an entry to the player's source.
import { SERVER_URL } from "../../ui/address.js";

/** @import { Entry, Video } from "../../client/kinds.js" */
/** @import { Source } from "./player.js" */

const MAX_TITLE_FROM_URL = 100;
const SAMPLE_PATH = "web/demo/watch/sample.webm";

/** @type {Video} */
export const SAMPLE = { url: SERVER_URL + SAMPLE_PATH, title: "A day at the house" };

/**
 * Parsing drops the spaces around an address, and encodes those in it.
 * @param {string} address @param {string} title
 * @returns {Video}
 */
export function videoFrom(address, title) {
  const url = URL.canParse(address.trim()) ? new URL(address.trim()) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) throw new Error("enter a whole address, which starts with https:// or http://");
  return { url: url.href, title: title.trim() || titleFrom(url) };
}

/** @param {Entry} entry @returns {Source} */
export function sourceOf({ url }) {
  // Whoever added the sample may know this server by a name that others cannot reach, such as localhost.
  return { url: url.endsWith(`/${SAMPLE_PATH}`) ? SAMPLE.url : url };
}

/** @param {URL} url */
function titleFrom({ pathname, host }) {
  const file = pathname.split("/").at(-1) ?? "";
  // Unlike decodeURIComponent, this forgives a stray percent sign.
  const decoded = new URLSearchParams(`name=${file.replace(/[+&]/g, encodeURIComponent)}`).get("name") ?? "";
  return [...(decoded.replace(/\p{Cc}/gu, " ").trim() || host)].slice(0, MAX_TITLE_FROM_URL).join("");
}
