import { byId, isolated, render, setText } from "../../ui/dom.js";
import { showShutOut } from "../common/dialog.js";
import { enter } from "../common/session.js";
import { showAvatars } from "./avatars.js";
import { Game } from "./game.js";
import { showGifts } from "./gifts.js";
import { Hand } from "./hand.js";
import { showHousehold } from "./household.js";
import { listenToKeys, listenToPointer } from "./input.js";
import { offerOuting } from "./outing.js";
import { showPets } from "./pets.js";
import { showPrompt } from "./prompt.js";
import { Scene } from "./scene.js";
import { showShop } from "./shop.js";
import { showThings } from "./things.js";

/** @import { Cell } from "../../client/kinds.js" */

async function main() {
  const { client, room } = await enter("house");
  const game = new Game(room, await client.catalog());
  const scene = new Scene(game.catalog.house);
  const hand = new Hand(game, scene);
  showThings(game, scene);
  showAvatars(game, scene);
  showPets(game, scene);
  showPrompt(game, hand);
  showShop(game, hand);
  showHousehold(game);
  showGifts(game, client);
  offerOuting(room, client);
  showHeader(game);
  showTabs(game);
  listenToPointer(game, scene, hand);
  listenToKeys(game, hand);
  keepMyPlace(game);
  document.body.classList.remove("loading");
}

/**
 * Every session starts on the same cell. A newcomer steps out of the crowd there, and a player
 * whose session was lost with the server walks back to where they stood.
 * @param {Game} game
 */
function keepMyPlace(game) {
  const { room, grid } = game;
  let place = game.me?.pos;
  room.subscribe(
    () => room.sessionId,
    () => {
      const others = Object.values(room.state.players.by_session_id).filter((player) => player !== game.me);
      const isFree = (/** @type {Cell} */ { x, y }) => others.every(({ pos }) => pos.x !== x || pos.y !== y);
      const { x, y } = place ?? { x: 0, y: 0 };
      const choices = [0, 1, -1, 2, -2].map((aside) => ({ x: x + aside, y: y - aside }));
      const cell = choices.find((choice) => grid.isWalkable(choice) && isFree(choice));
      if (cell) game.walkTo(cell);
    },
  );
  room.subscribe(
    () => game.me?.pos,
    (pos) => (place = pos ?? place),
  );
}

/** @param {Game} game */
function showHeader(game) {
  byId("wallet").hidden = !game.isOwner;
  byId("home").hidden = game.isOwner;
  game.room.subscribe(
    () => game.owner?.display_name,
    (name) => render(byId("title"), name, () => (name ? [isolated(name), "’s house"] : ["The host is out"])),
  );
  game.room.subscribe(
    (state) => state.wallet,
    (wallet) => {
      setText(byId("coins"), String(wallet?.coins ?? ""));
      setText(byId("gems"), String(wallet?.gems ?? ""));
    },
  );
}

/** @param {Game} game */
function showTabs({ isOwner }) {
  const panes = ["shop", "household"];
  const open = (/** @type {string} */ wanted) => {
    for (const pane of panes) {
      byId(pane).hidden = pane !== wanted;
      byId(`${pane}-tab`).ariaPressed = String(pane === wanted);
    }
  };
  for (const pane of panes) byId(`${pane}-tab`).addEventListener("click", () => open(pane));
  byId("shop-tab").hidden = !isOwner;
  open(isOwner ? "shop" : "household");
}

main().catch(showShutOut);
