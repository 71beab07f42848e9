import { byId, setText } from "../ui/dom.js";
import { keepFocus } from "../ui/focus.js";
import { explain } from "../ui/format.js";
import { Api, ApiError } from "./api.js";
import { watchHealth } from "./health.js";
import { Inspector } from "./inspector.js";
import { watchOutbox } from "./outbox.js";
import { offerRemoval } from "./removal.js";
import { watchRooms } from "./rooms.js";
import { watchStoredRooms } from "./stored-rooms.js";

/** The token lasts as long as the tab. */
const STORAGE_KEY = "houseroom.admin-token";
const form = byId("sign-in", HTMLFormElement);

function showForm() {
  form.hidden = form.inert = false;
  byId("token", HTMLInputElement).select();
  byId("token").focus();
}

/** @param {string} token */
async function signIn(token) {
  const api = new Api(token);
  form.inert = true;
  try {
    await api.rooms({ search: "", offset: 0, limit: 0 });
  } catch (error) {
    showForm();
    const hasLapsed = error instanceof ApiError && error.status === 401 && token === sessionStorage.getItem(STORAGE_KEY);
    return setText(byId("refusal"), hasLapsed ? "The server no longer accepts your token." : explain(error));
  }
  // The metrics need no token, so the page would go on looking healthy. A reload ends every poll, and asks again.
  api.onRefused = () => location.reload();
  sessionStorage.setItem(STORAGE_KEY, token);
  form.hidden = true;
  byId("console").hidden = false;
  byId("console").focus();
  watchHealth(api);
  watchRooms(api);
  watchOutbox(api);
  const inspector = new Inspector(api);
  offerRemoval(api, watchStoredRooms(api));
  const follow = () => inspector.open(location.hash.slice(1));
  addEventListener("hashchange", () => {
    follow();
    byId("inspector").focus();
  });
  follow();
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  signIn(byId("token", HTMLInputElement).value.trim());
});
byId("sign-out").addEventListener("click", () => {
  sessionStorage.removeItem(STORAGE_KEY);
  location.reload();
});

keepFocus();
const stored = sessionStorage.getItem(STORAGE_KEY);
if (stored) signIn(stored);
else showForm();
