import { byId, html } from "../../ui/dom.js";
import { explain } from "../../ui/format.js";

const SHOWN_MS = 4000;
const MAX_SHOWN = 3;

/** @param {string | Node} text */
export function toast(text, tone = "news") {
  const [list, note] = [byId("toasts"), html("p", { class: tone }, text)];
  for (const old of list.children) if (old.textContent === note.textContent) old.remove();
  list.append(note);
  if (list.childElementCount > MAX_SHOWN) list.firstElementChild?.remove();
  setTimeout(() => note.remove(), SHOWN_MS);
}

/** @param {unknown} error */
export function report(error) {
  toast(explain(error), "trouble");
}
