import { SERVER_URL } from "../../ui/address.js";
import { button, html } from "../../ui/dom.js";
import { explain } from "../../ui/format.js";

/** @import { Child } from "../../ui/dom.js" */

/** @param {string} title @param {Child[]} content */
export function showDialog(title, ...content) {
  const logo = html("img", { src: `${SERVER_URL}web/ui/logo.svg`, alt: "", width: 64, height: 64 });
  const dialog = html("dialog", { "aria-label": title }, logo, html("h2", {}, title), ...content);
  dialog.addEventListener("close", () => dialog.open || dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/**
 * Resolves once a form in the dialog is submitted. Escape does not close it, since the page behind
 * is of no use without an answer.
 * @param {string} title @param {Child[]} content
 * @returns {Promise<void>}
 */
export function ask(title, ...content) {
  const dialog = showDialog(title, ...content);
  dialog.setAttribute("closedby", "none");
  return new Promise((resolve) => {
    // For browsers that lack `closedby`. Capturing puts this before the removal.
    const reopen = () => dialog.showModal();
    dialog.addEventListener("close", reopen, { capture: true });
    dialog.addEventListener("submit", (event) => {
      event.preventDefault();
      dialog.removeEventListener("close", reopen, { capture: true });
      dialog.close();
      resolve();
    });
  });
}

export function retryButton() {
  return button("Try again", () => location.reload());
}

export function homeLink() {
  return html("a", { class: "button", href: SERVER_URL }, "Go to my house");
}

/** @param {unknown} error why the visitor cannot be in the room */
export function showShutOut(error) {
  ask("The door is shut", html("p", {}, explain(error)), html("div", { class: "row" }, homeLink(), retryButton()));
}
