// The bar under the house, which offers what can be done with the thing in hand.
import { byId, html, render, setText } from "../../ui/dom.js";
import { explain } from "../../ui/format.js";
import { report } from "../common/toast.js";
import { byPrice, countdown, nameOf, priceTag } from "./wares.js";

/** @import { PlacedItem, Price, Tile } from "../../client/kinds.js" */
/** @import { Game } from "./game.js" */
/** @import { Hand } from "./hand.js" */
/**
 * @typedef {{ label: string, run: () => unknown, price?: Price, disabled?: boolean }} Choice
 * @typedef {{ text: string, choices: (Choice | false)[] }} Offer
 */

/** @param {Game} game @param {Hand} hand */
export function showPrompt(game, hand) {
  /** @type {Choice[]} */
  let choices = [];
  // Buttons outlive the state that they were drawn from, so each looks its choice up afresh.
  const choose = async (/** @type {number} */ index) => choices[index].run();
  const refresh = () => {
    const offer = offerFor(game, hand);
    choices = offer.choices.filter((choice) => choice !== false);
    setText(byId("prompt-text"), offer.text);
    render(byId("prompt-choices"), choices, () =>
      choices.map(({ label, price, disabled }, index) =>
        html(
          "button",
          { disabled, "data-key": label, onclick: () => choose(index).catch(report) },
          label,
          price && priceTag(price),
        ),
      ),
    );
  };
  hand.onChange = refresh;
  game.everyMoment(refresh);
}

/** @param {Game} game @param {Hand} hand @returns {Offer} */
function offerFor(game, hand) {
  const { held, item, tile } = hand;
  const { connection, error } = game.room.status;
  if (connection === "closed") return { text: explain(error ?? "you have left the house"), choices: [] };
  if (held) {
    const choices = [
      { label: "Put here", run: () => hand.putDown(), disabled: !game.grid.fits(held) },
      { label: "Rotate", run: () => hand.rotate() },
      { label: "Cancel", run: () => hand.select() },
    ];
    return { text: `${nameOf(game.catalog, held.item_id)}: pick a spot`, choices };
  }
  if (item) return itemOffer(game, hand, item);
  if (tile) return tile.entity_type === "incubator" ? incubatorOffer(game, tile) : plotOffer(game, tile);
  const [text, subject] = hint(game);
  // On a small screen, what the hint names may be out of sight. The camera follows what is selected.
  const show = subject && { label: "Show me", run: () => hand.select({ type: "tile", id: subject.tile_id }) };
  return { text, choices: show ? [show] : [] };
}

/** @param {Game} game @param {Hand} hand @param {PlacedItem} item @returns {Offer} */
function itemOffer(game, hand, item) {
  const { item_instance_id } = item;
  const choices = [
    game.isOwner && { label: "Move", run: () => hand.hold(item) },
    game.isOwner && { label: "Rotate", run: () => hand.rotate() },
    game.isOwner && { label: "Put away", run: () => game.putAway(item_instance_id) },
    game.may("interact") && { label: "Admire", run: () => game.room.send("INTERACT", { item_instance_id }) },
  ];
  return { text: nameOf(game.catalog, item.item_id), choices };
}

/** @param {Game} game @param {Tile} tile @returns {Offer} */
function plotOffer(game, tile) {
  const { planted_item_id, watered } = tile.state;
  if (!planted_item_id) {
    if (!game.may("plant")) return { text: "An empty plot. The host has not let guests plant.", choices: [] };
    return { text: game.isOwner ? "Plant" : "Plant the host's", choices: fillings(game, tile, game.catalog.seeds) };
  }
  const name = nameOf(game.catalog, planted_item_id);
  if (game.isReady(tile)) {
    return {
      text: `${name} is ripe`,
      choices: [game.may("harvest") && { label: "Harvest", run: () => game.collect(tile) }],
    };
  }
  const water = !watered && game.may("water") && { label: "Water", run: () => game.water(tile) };
  return { text: `${name} ripens in ${countdown(game.timeLeftMs(tile))}`, choices: [water] };
}

/** @param {Game} game @param {Tile} tile @returns {Offer} */
function incubatorOffer(game, tile) {
  const {
    tile_id,
    state: { hatch_egg_type },
  } = tile;
  if (!hatch_egg_type)
    return { text: "Incubator", choices: game.isOwner ? fillings(game, tile, game.catalog.eggs) : [] };
  if (game.isReady(tile)) {
    return {
      text: "Something is tapping!",
      choices: [game.isOwner && { label: "Hatch", run: () => game.collect(tile) }],
    };
  }
  const price = { gems: game.catalog.eggs[hatch_egg_type]?.speedup_gems };
  const run = () => game.room.act("SPEEDUP_HATCH", { tile_id });
  return {
    text: `${nameOf(game.catalog, hatch_egg_type)} hatches in ${countdown(game.timeLeftMs(tile))}`,
    choices: [game.isOwner && { label: "Hurry", price, run, disabled: !game.canAfford(price) }],
  };
}

/** @param {Game} game @param {Tile} tile @param {Record<string, { price: Price }>} wares */
function fillings(game, tile, wares) {
  return Object.entries(wares)
    .sort(byPrice)
    .map(([id, ware]) => {
      const price = game.isOwner && game.owned(id) === 0 ? ware.price : undefined;
      return {
        label: nameOf(game.catalog, id),
        price,
        disabled: price && !game.canAfford(price),
        run: () => game.fill(tile, id),
      };
    });
}

/**
 * The next thing for a newcomer to try, and the tile that it is about.
 * @param {Game} game
 * @returns {[string, Tile?]}
 */
function hint(game) {
  const tiles = Object.values(game.tiles);
  const ready = tiles.find((tile) => game.isReady(tile));
  const [plot, incubator] = [game.freeTile("empty"), game.freeTile("incubator")];
  if (game.room.status.connection !== "connected")
    return [game.isOwner ? "You are offline. Move some furniture: it will catch up." : "You are offline. Reconnecting…"];
  if (!game.isOwner) return ["You are a guest here. Tap the floor to walk, and say hello."];
  if (ready) return [ready.entity_type === "crop" ? "A crop is ripe. Tap it to harvest!" : "Your egg is ready. Tap it!", ready];
  if (Object.keys(game.items).length === 0)
    return ["Tap the floor to walk. Pick something in the shop to furnish your house."];
  if (plot && !tiles.some((tile) => tile.entity_type === "crop")) return ["Tap a garden plot to plant something.", plot];
  return incubator && Object.keys(game.room.state.pets.by_pet_id).length === 0
    ? ["Tap the incubator to hatch a pet.", incubator]
    : ["Invite a friend, or cut the connection and see nothing get lost."];
}
