// The messages between rooms that have not arrived yet.
import { byId, html, isolated, render, setText } from "../ui/dom.js";
import { explain, span } from "../ui/format.js";
import { Poll } from "./poll.js";
import { count, number, shortId, table, timeOfDay } from "./table.js";

/** @import { Api, Outbox, WaitingMessage } from "./api.js" */

/** The age at which the alert HouseroomMessagesStuck begins to count. */
const STUCK_MS = 60_000;
/** The server counts no further. */
const MAX_COUNTED = 100_000;

/** @param {Api} api */
export function watchOutbox(api) {
  new Poll({
    everyMs: 2000,
    fetch: () => api.outbox(),
    show: showOutbox,
    fail: (error) => summarize(explain(error), true),
  }).run();
}

/** @param {Outbox} outbox */
function showOutbox({ server_time_ms, total, messages }) {
  const ageMs = Math.max(0, ...messages.map((message) => server_time_ms - message.at_ms));
  const waiting = `${total >= MAX_COUNTED ? "At least " : ""}${count(total, "message")} waiting`;
  const listed = total > messages.length ? ` These are the first ${number(messages.length)}.` : "";
  if (messages.length === 0) summarize("None are waiting.", false);
  else summarize(`${waiting}, the oldest for ${span(ageMs)}.${listed}`, ageMs > STUCK_MS);
  byId("messages").hidden = messages.length === 0;
  render(byId("messages"), messages, () => [
    messages.length > 0 && table(["Sent", "Message", "From", "To", "Returning because"], messages.map(cellsOf)),
  ]);
}

/** @param {WaitingMessage} message */
function cellsOf({ at_ms, name, sender_id, sender_kind, room_id, to_kind, to_name, refusal }) {
  const receiver = html("span", {}, to_kind, ...(to_name ? [" “", isolated(to_name), "”"] : []));
  // A message that has turned back is addressed to its sender.
  const to = refusal === null ? roomLink(receiver, room_id) : roomLink(`back to ${sender_kind}`, sender_id);
  return [timeOfDay(at_ms), name, roomLink(sender_kind, sender_id), to, refusal];
}

/** @param {string | Node} label @param {string | null} roomId null until the server has found the room */
function roomLink(label, roomId) {
  return html("span", {}, label, " ", roomId && html("a", { href: `#${roomId}` }, shortId(roomId)));
}

/** @param {string} text @param {boolean} isTrouble */
function summarize(text, isTrouble) {
  setText(byId("backlog"), text);
  byId("backlog").className = isTrouble ? "trouble" : "muted";
}
