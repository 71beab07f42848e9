import { byId, setText } from "../ui/dom.js";
import { explain } from "../ui/format.js";
import { Api } from "./api.js";
import { watchHealth } from "./health.js";
import { Inspector } from "./inspector.js";
import { watchOutbox } from "./outbox.js";
import { offerRemoval } from "./removal.js";
import { watchRooms } from "./rooms.js";
import { watchStoredRooms } from "./stored-rooms.js";

/** The token lasts as long as the tab. */
const STORAGE_KEY = "houseroom.admin-token";
const form = byId("sign-in", HTMLFormElement);

/** @param {string} token */
async function signIn(token) {
  const api = new Api(token);
  form.inert = true;
  try {
    await api.rooms({ search: "", offset: 0, limit: 0 });
  } catch (error) {
    form.hidden = form.inert = false;
    return setText(byId("refusal"), explain(error));
  }
  sessionStorage.setItem(STORAGE_KEY, token);
  form.hidden = true;
  byId("console").hidden = false;
  watchHealth(api);
  watchRooms(api);
  watchOutbox(api);
  const inspector = new Inspector(api);
  offerRemoval(api, watchStoredRooms(api));
  const follow = () => inspector.open(location.hash.slice(1));
  addEventListener("hashchange", follow);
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

const stored = sessionStorage.getItem(STORAGE_KEY);
if (stored) signIn(stored);
else form.hidden = false;
