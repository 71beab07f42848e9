// How players appear in lists, on both pages.
import { html } from "../../ui/dom.js";

/** @import { Child } from "../../ui/dom.js" */
/** @import { Player } from "../../client/kinds.js" */

const COLOURS = ["#d9543f", "#2f8f85", "#6f63d2", "#c9801a", "#cf4f8b", "#3a7fd0", "#5a9137"];

/**
 * The same choice for the same ID, in every browser.
 * @template T
 * @param {T[]} choices @param {string} id
 */
export function pickFor(choices, id) {
  return choices[[...id].reduce((hash, char) => (hash * 31 + char.charCodeAt(0)) % 1_000_003, 0) % choices.length];
}

/** @param {string} userId */
export function colourOf(userId) {
  return pickFor(COLOURS, userId);
}

/** @param {{ user_id: string, display_name: string }} player */
export function nameTag({ user_id, display_name }) {
  const tag = html("bdi", { class: "name" }, display_name);
  tag.style.color = colourOf(user_id);
  return tag;
}

/**
 * One entry for each user, however many tabs they have open.
 * @param {Record<string, Player>} sessions
 */
export function usersIn(sessions) {
  const onlineLast = Object.values(sessions).sort((a, b) => Number(a.online) - Number(b.online));
  const users = new Map(
    onlineLast.map(({ user_id, display_name, role, online }) => [user_id, { user_id, display_name, role, online }]),
  );
  return [...users.values()].sort((a, b) => b.role.localeCompare(a.role) || a.user_id.localeCompare(b.user_id));
}

/** @param {ReturnType<typeof usersIn>[number]} user @param {Child[]} controls */
export function personRow(user, ...controls) {
  const note = !user.online ? "away" : user.role === "owner" && "host";
  const who = html(
    "span",
    { class: "grow clip" },
    nameTag(user),
    note && html("span", { class: "muted" }, ` · ${note}`),
  );
  return html("li", { class: "row" }, who, ...controls);
}
