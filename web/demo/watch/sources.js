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
  if (!url || !/^(https?|rtmp):$/.test(url.protocol)) throw new Error("enter a whole address, which starts with https:// or http://");
// The end of an RTMP address is often its key.
  return { url: url.href, title: title.trim() || (url.protocol === "rtmp:" ? "Live" : titleFrom(url)) };
}

/** @param {Entry} entry */
export function isSample({ url }) {
  return url.endsWith(`/${SAMPLE_PATH}`);
}

/** For an entry that the server need not be asked about. @param {Entry} entry @returns {Source} */
export function sourceOf(entry) {
  // Whoever added the sample may know this server by a name that others cannot reach, such as localhost.
  return { url: isSample(entry) ? SAMPLE.url : entry.url, format: "file" };
}

/** @param {URL} url */
function titleFrom({ pathname, host }) {
  const file = pathname.split("/").at(-1) ?? "";
  // Unlike decodeURIComponent, this forgives a stray percent sign.
  const decoded = new URLSearchParams(`name=${file.replace(/[+&]/g, encodeURIComponent)}`).get("name") ?? "";
  return [...(decoded.replace(/\p{Cc}/gu, " ").trim() || host)].slice(0, MAX_TITLE_FROM_URL).join("");
}
