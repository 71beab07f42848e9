// A browser drops the keyboard's focus when its element is removed, hidden or disabled.

/**
 * Hands such a focus to the element that now has the same `data-key`, or else to what was around
 * it. It never goes to a neighbour, where a second Enter might kick or remove the wrong thing.
 */
export function keepFocus() {
  /** @type {HTMLElement[]} The focused element, and then its ancestors. */
  let trail = [];
  addEventListener("focusin", (event) => (trail = event.composedPath().filter((it) => it instanceof HTMLElement)));
  const rescue = () => {
    const [lost, ...around] = trail;
    if (!lost || isUsable(lost) || (document.activeElement !== lost && document.activeElement !== document.body)) return;
    const parent = around.find(isUsable);
    trail = [];
    if (!parent || parent === document.body) return;
    const twin = lost.dataset.key && parent.querySelector(`[data-key="${CSS.escape(lost.dataset.key)}"]`);
    if (twin instanceof HTMLElement && isUsable(twin)) return twin.focus();
    if (!parent.hasAttribute("tabindex")) parent.tabIndex = -1;
    parent.focus({ preventScroll: true });
  };
  const changes = { subtree: true, childList: true, attributeFilter: ["disabled", "hidden", "inert"] };
  new MutationObserver(rescue).observe(document.body, changes);
}

/** @param {HTMLElement} element */
function isUsable(element) {
  return element.getClientRects().length > 0 && !element.matches(":disabled") && !element.closest("[inert]");
}
