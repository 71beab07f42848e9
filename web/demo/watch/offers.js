// The ways to add something that depend on what the server has turned on.
import { HouseroomError } from "../../client/index.js";
import { button, byId, html } from "../../ui/dom.js";
import { showDialog } from "../common/dialog.js";
import { report } from "../common/toast.js";
import { showLibrary } from "./library.js";
import { offerUploading } from "./uploading.js";

/** @import { Client, Room, Watch } from "../../client/index.js" */

/**
 * The names of the providers that this user may use, or nothing if the server plays no media.
 * @param {Client} client
 */
export async function findProviders(client) {
  try {
    return (await client.media.providers()).map(({ name }) => name);
  } catch (error) {
    // It is turned off, or was left out of the build.
    if (error instanceof HouseroomError && ["ERR_PRECONDITION_FAILED", "ERR_BAD_REQUEST"].includes(error.code)) return undefined;
    throw error;
  }
}

/** @param {Room<Watch>} room @param {Client} client @param {string[]} providers */
export function offerProviders(room, client, providers) {
  for (const name of providers) {
    if (name === "files") offerUploading(room, client);
    else if (name === "live") byId("providers").append(button("Go live", () => goLive(room, client).catch(report)));
    else byId("providers").append(button(`Browse ${name}`, () => showLibrary(room, client.media, name)));
  }
}

/** @param {Room<Watch>} room @param {Client} client */
async function goLive(room, client) {
  const title = byId("add-title", HTMLInputElement).value.trim() || "Live";
  const { serverUrl, streamKey } = await client.media.goLive(room.id, title);
  const field = (/** @type {string} */ label, /** @type {string} */ value) =>
    html("label", { class: "list" }, label, html("input", { value, readonly: true, onfocus: (event) => event.target.select() }));
  const dialog = showDialog(
    "Go live",
    html("p", {}, "Give these to OBS, and stream H.264 and AAC. Keep the key to yourself: it is shown only now."),
    field("Server", serverUrl),
    field("Stream key", streamKey),
    button("Close", () => dialog.close()),
  );
}
