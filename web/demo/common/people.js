// How players appear in lists, on both pages.
import { button, html, isolated } from "../../ui/dom.js";
import { report } from "./toast.js";

/** @import { Child } from "../../ui/dom.js" */
/** @import { Player } from "../../client/kinds.js" */
/** @typedef {ReturnType<typeof usersIn>[number]} User */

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
  // Text needs more contrast than clothes do.
  tag.style.color = `color-mix(in srgb, ${colourOf(user_id)} 75%, black)`;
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

/** @param {User} user @param {Child[]} controls @param {(string | false)[]} [notes] */
export function personRow(user, controls, notes = []) {
  const said = [user.role === "owner" && "host", ...notes, !user.online && "away"].filter(Boolean);
  const who = html("span", {}, nameTag(user), html("span", { class: "muted" }, said.map((it) => ` · ${it}`).join("")));
  return html("li", { class: "person" }, who, html("span", { class: "row" }, ...controls));
}

/**
 * Someone on one of the room's lists, who need not be here.
 * @param {string} list @param {string} name @param {Child} control
 */
export function listedRow(list, name, control) {
  return html("li", { class: "row" }, html("span", { class: "grow clip muted" }, `${list}: `, isolated(name)), control);
}

/** @param {string} label @param {string} userId @param {() => Promise<unknown>} run */
export function userControl(label, userId, run) {
  return button(label, () => run().catch(report), { class: "small", "data-key": `${label} ${userId}` });
}
