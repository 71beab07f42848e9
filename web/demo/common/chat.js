import { byId, html, isolated } from "../../ui/dom.js";
import { nameTag } from "./people.js";
import { report } from "./toast.js";

/** @import { House, Room, Watch } from "../../client/index.js" */

const MAX_LINES = 100;

/** @param {Room<House | Watch>} room */
export function connectChat(room) {
  const log = html("div", { id: "chat-log", role: "log", "aria-label": "Chat" });
  const field = html("input", {
    id: "chat-text",
    class: "grow",
    dir: "auto",
    "aria-label": "Message",
    placeholder: "Say something…",
    maxlength: 500,
    autocomplete: "off",
  });
  const form = html("form", { class: "row" }, field, html("button", {}, "Send"));
  byId("chat").append(log, form);

  room.onEvent("chat", (chat) => {
    log.append(html("p", {}, nameTag(chat), " ", isolated(chat.text)));
    // The keyboard can only scroll what it can reach.
    log.tabIndex = 0;
    if (log.childElementCount > MAX_LINES) log.firstElementChild?.remove();
    log.scrollTop = log.scrollHeight;
  });
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const text = field.value.trim();
    field.value = "";
    if (!text) return document.getElementById("scene")?.focus();
    room.act("CHAT", { text }).catch((error) => {
      report(error);
      field.value ||= text;
    });
  });
}
