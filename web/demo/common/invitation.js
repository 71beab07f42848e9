// The dialog with a room's link and invite code.
import { button, html, setText } from "../../ui/dom.js";
import { explain } from "../../ui/format.js";
import { showDialog } from "./dialog.js";

/** @param {string} roomId @param {import("../../client/index.js").Client} client */
export function showInvitation(roomId, client) {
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
  client.inviteCode(roomId).then((text) => setText(code, text), fail);
}
