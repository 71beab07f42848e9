// Tables, and the words and figures in them.
import { html, isolated } from "../ui/dom.js";

/** @import { Child } from "../ui/dom.js" */

/** @param {number} value */
export function number(value) {
  return value.toLocaleString("en", { maximumFractionDigits: value < 10 ? 1 : 0 });
}

/** @param {number} value @param {string} noun */
export function count(value, noun) {
  return `${number(value)} ${noun}${value === 1 ? "" : "s"}`;
}

/** @param {string} id */
export function shortId(id) {
  return html("code", { title: id }, id.slice(0, 8));
}

/** @param {number} ms */
export function timeOfDay(ms) {
  const date = new Date(ms);
  return html("time", { title: date.toISOString() }, date.toLocaleTimeString("en-GB"));
}

/** @param {string[]} headings @param {Child[][]} rows */
export function table(headings, rows) {
  if (rows.length === 0) return html("p", { class: "muted" }, "None.");
  /** @type {(tag: "th" | "td", cells: Child[]) => Node} */
  const row = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, typeof cell === "string" ? isolated(cell) : cell)));
  return html(
    "table",
    {},
    html("thead", {}, row("th", headings)),
    html("tbody", {}, ...rows.map((cells) => row("td", cells))),
  );
}
