// The dialog with a room's link and invite code.
import { SERVER_URL } from "../../ui/address.js";
import { button, html, setText } from "../../ui/dom.js";
import { explain } from "../../ui/format.js";
import { showDialog } from "./dialog.js";

const TIMEOUT_MS = 15_000;

/** @param {string} roomId @param {string} token */
export function showInvitation(roomId, token) {
  const value = new URL(`?room=${roomId}`, location.href).href;
  const field = html("input", { class: "grow", "aria-label": "Invite link", value, readonly: true });
  const code = html("output", { id: "invite-code", "aria-label": "Invite code" }, "…");
  const outcome = html("p", { role: "status" });
  const fail = (/** @type {unknown} */ error) => setText(outcome, explain(error));
  const copy = () => navigator.clipboard.writeText(value).then(() => setText(outcome, "Link copied."), fail);
  const dialog = showDialog(
    "Invite a friend",
    html("p", {}, "Send them this link. To be your own guest, open it in a private window."),
    // Only secure pages have a clipboard; elsewhere the selected link can be copied by hand.
    html("div", { class: "row" }, field, isSecureContext && button("Copy", copy, { class: "primary" })),
    html("p", {}, "Or read out this code, which they enter under “Find others”.", code),
    outcome,
    button("Close", () => dialog.close()),
  );
  field.select();
  fetchCode(roomId, token).then((text) => setText(code, text), fail);
}

/** @param {string} roomId @param {string} token @returns {Promise<string>} */
async function fetchCode(roomId, token) {
  const response = await fetch(`${SERVER_URL}v1/rooms/${roomId}/invite`, {
    method: "POST",
    headers: { authorization: `Bearer ${token}` },
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  if (!response.ok) throw new Error(`there is no code just now: the server answered ${response.status}`);
  return (await response.json()).invite_code;
}
