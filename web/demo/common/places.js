// The addresses of the demo's rooms.
import { SERVER_URL } from "../../ui/address.js";

/** @type {Record<string, string>} */
const PAGES = { house: "", watch: "web/demo/watch.html" };

/** A watch room of the demo stays usable without its host, and waits for viewers who come back. */
export const WATCH_OPTIONS = { pass_control: true, pause_when_empty: true };

/** @param {{ kind: string, roomId: string }} room */
export function linkTo({ kind, roomId }) {
  if (!Object.hasOwn(PAGES, kind)) throw new Error(`the demo has no page for a room of the kind “${kind}”`);
  return `${SERVER_URL}${PAGES[kind]}?room=${encodeURIComponent(roomId)}`;
}
