import { showShutOut } from "../common/dialog.js";
import { WATCH_OPTIONS } from "../common/places.js";
import { enter } from "../common/session.js";
import { offerAdding } from "./adding.js";
import { showControls } from "./controls.js";
import { findProviders, offerProviders } from "./offers.js";
import { showQueue } from "./queue.js";
import { offerDeletion, showRules } from "./rules.js";
import { showScreen } from "./screen.js";
import { showViewers } from "./viewers.js";

async function main() {
  const { client, room } = await enter("watch", WATCH_OPTIONS);
  // Otherwise a reload would make another room.
  history.replaceState(null, "", `?room=${room.id}`);
  const providers = await findProviders(client);
  showScreen(room, providers && client.media);
  showControls(room);
  offerAdding(room);
  offerProviders(room, client, providers ?? []);
  showQueue(room);
  showViewers(room);
  showRules(room);
  offerDeletion(room, client);
  document.body.classList.remove("loading");
}

main().catch(showShutOut);
