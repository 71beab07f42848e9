// Finding others: by an invite code, in the public list, or by opening a room for them to find.
import { byId, setText } from "../../ui/dom.js";
import { keepFocus } from "../../ui/focus.js";
import { explain } from "../../ui/format.js";
import { showShutOut } from "../common/dialog.js";
import { signIn } from "../common/identity.js";
import { linkTo, WATCH_OPTIONS } from "../common/places.js";
import { showList } from "./list.js";

/** @param {string} id */
const input = (id) => byId(id, HTMLInputElement);

async function main() {
  const client = await signIn();
  keepFocus();
  showList(client);
  goOnSubmit("by-code", () => client.findInvite(input("code").value));
  goOnSubmit("create", async () => {
    const [name, topic] = ["name", "topic"].map((id) => input(id).value.trim());
    const options = { ...WATCH_OPTIONS, name, topic, password: input("password").value };
    const { roomId } = await client.createRoom("watch", options, { listed: input("listed").checked });
    return { kind: "watch", roomId };
  });
  document.body.classList.remove("loading");
}

/** @param {string} formId @param {() => Promise<{ kind: string, roomId: string }>} findRoom */
function goOnSubmit(formId, findRoom) {
  const form = byId(formId, HTMLFormElement);
  const problem = /** @type {Element} */ (form.querySelector("[role=alert]"));
  let isBusy = false;
  // The browser's Back button may bring the page back as it was left.
  addEventListener("pageshow", () => (isBusy = false));
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (isBusy) return;
    isBusy = true;
    setText(problem, "");
    try {
      location.assign(linkTo(await findRoom()));
    } catch (error) {
      setText(problem, explain(error));
      isBusy = false;
    }
  };
}

main().catch(showShutOut);
