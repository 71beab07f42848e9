// The demo's house, in real browsers.
import assert from "node:assert/strict";
import { test } from "node:test";
import {
  assertNoMarkup,
  enterAs,
  inviteLink,
  MARKUP,
  openPage,
  PHONE,
  press,
  untilCount,
  untilText,
} from "./support/browser.js";
import { editedCatalog } from "./support/catalog.js";
import { SLOW_SAVES } from "./support/client.js";
import { buyAndPlace, choose, clickCell, pointOf, say } from "./support/house-page.js";
import { Server, until } from "./support/server.js";

const CHAIR = "[data-item-id=chair_oak]";
const untilAt = (page, who, cell) => page.locator(`.avatar${who}[data-cell="${cell}"]`).waitFor();
const plot = (page, id) => page.locator(`[data-tile=${id}]`).last();

async function stateOf(server) {
  const { rooms } = await server.admin("rooms");
  return (await server.admin(`rooms/${rooms[0].room_id}`)).state;
}

async function wateredPlots(server) {
  return Object.values((await stateOf(server)).tile_entities.by_tile_id).filter((tile) => tile.state.watered).length;
}

/** Waits until the server has exactly these items, each as "id x,y rotation". */
function untilPlaced(server, ...expected) {
  const describe = (item) => `${item.item_id} ${item.grid_x},${item.grid_y} ${item.rotation}`;
  const placed = async () => Object.values((await stateOf(server)).placed_items.by_item_instance_id).map(describe);
  return until(async () => String((await placed()).sort()) === String(expected), `the house to hold ${expected}`);
}

async function hostAndGuest(t, server, guestName = "Bo") {
  const host = await enterAs(t, server.url, "Ada");
  return [host, await enterAs(t, await inviteLink(host), guestName)];
}

test("two browsers share a house, and markup in names and chat is only text", async (t) => {
  const [host, guest] = await hostAndGuest(t, await Server.start(t), MARKUP);
  await untilText(guest, "#title", "Ada’s house");
  await clickCell(guest, 3, 9);
  await untilAt(host, ":not(.me)", "3,9");
  await buyAndPlace(host, "Oak chair", 10, 4);
  await untilCount(guest, CHAIR, 1);
  assert.equal(await guest.locator("#wallet").isVisible(), false);

  await guest.getByLabel("heart").click();
  await untilText(host, ".emote", "❤️");
  await say(guest, MARKUP);
  await untilText(host, ".speech", MARKUP);
  await untilText(host, "#chat-log", `${MARKUP} ${MARKUP}`);
  await press(host, "Guests");
  await untilText(host, "#people", MARKUP);
  await Promise.all([host, guest].map(assertNoMarkup));
});

test("furniture is bought, turned, moved and put away, and is there after a reload", async (t) => {
  const server = await Server.start(t);
  const page = await enterAs(t, server.url, "Ada");
  await buyAndPlace(page, "Corner sofa", 2, 9, 1);
  await untilPlaced(server, "sofa_corner 2,9 90");
  await untilText(page, "#coins", "380");
  await buyAndPlace(page, "Oak chair", 3, 11);
  await untilText(page, "#toasts", "does not fit");
  await clickCell(page, 2, 11);
  await untilPlaced(server, "chair_oak 2,11 0", "sofa_corner 2,9 90");
  await untilText(page, "#pending", "all saved");

  await page.locator(CHAIR).click();
  await choose(page, "Rotate");
  await choose(page, "Move");
  await clickCell(page, 10, 3);
  await untilPlaced(server, "chair_oak 10,3 90", "sofa_corner 2,9 90");

  await page.reload();
  await page.locator(CHAIR).click();
  await untilCount(page, ".avatar", 1);
  await choose(page, "Put away");
  await untilText(page, "#shop", "1 in store");
  await untilText(page, "#coins", "360");
});

test("crops are planted, watered and harvested, and an egg hatches into a pet", async (t) => {
  const catalog = editedCatalog(t, "grow_ms = 10000", "grow_ms = 500");
  const server = await Server.start(t, { settings: { "server.catalog": catalog } });
  const page = await enterAs(t, server.url, "Ada");
  await plot(page, "tile_15_13").click();
  await choose(page, "Pumpkin");
  await untilText(page, "#prompt", /Pumpkin ripens in \d+:\d\d/);
  await choose(page, "Water");
  await until(async () => (await stateOf(server)).tile_entities.by_tile_id.tile_15_13.state.watered);

  await press(page.locator("#shop"), "Radish");
  await page.locator("[data-type=crop].ready").first().click();
  await untilText(page, "#coins", String(500 - 40 - 5 + 9));

  await plot(page, "tile_15_0").click();
  await choose(page, "Common egg");
  await untilText(page, "#scene .tag", /^[12]:\d\d$/);
  await choose(page, "Hurry");
  await choose(page, "Hatch");
  await untilCount(page, ".pet", 1);
  await untilText(page, "#gems", "7");
});

test("the host decides what guests may do, and who stays", async (t) => {
  const server = await Server.start(t);
  const [host, guest] = await hostAndGuest(t, server);
  await plot(host, "tile_15_15").click();
  await choose(host, "Pumpkin");
  await guest.locator("[data-type=crop]").first().click();
  await untilText(guest, "#prompt", "Pumpkin ripens");
  assert.equal(await guest.locator("#prompt button").count(), 0);

  await press(host, "Guests");
  await host.getByLabel("Guests may water").check();
  await choose(guest, "Water");
  await until(async () => (await stateOf(server)).tile_entities.by_tile_id.tile_15_15.state.watered);

  await press(host, "Ban");
  await untilText(guest, "dialog", "The door is shut");
  await press(host, "Forget");
  await untilCount(host, "#people li", 1);
  await press(guest, "Try again");
  await untilCount(host, ".avatar", 2);
});

test("play goes on through a cut connection and a server crash, and nothing is lost", async (t) => {
  const server = await Server.start(t, { settings: SLOW_SAVES });
  const [host, guest] = await hostAndGuest(t, server);
  await press(host, "Cut connection");
  await untilText(host, "#connection", "reconnecting");
  await buyAndPlace(host, "Oak chair", 10, 4);
  await untilCount(host, CHAIR, 1);
  await untilCount(guest, CHAIR, 1);
  await untilText(host, "#pending", "all saved");
  await untilText(host, "#round-trip", /\d+ ms/);

  await press(host.locator("#shop"), "Pumpkin");
  // The planting may share the purchase's checkpoint, but the watering comes too late for it.
  await choose(host, "Water");
  await until(async () => (await wateredPlots(server)) === 1);
  await untilText(host, "#pending", /\d to save/);
  const figure = async (id) => Number(await host.locator(id).textContent());
  await clickCell(host, 4, 4);
  await untilAt(host, ".me", "4,4");
  assert.ok((await figure("#saved")) < (await figure("#revision")));
  await server.stop("SIGKILL");
  await untilText(guest, "#connection", "reconnecting");
  await server.launch();

  for (const page of [host, guest]) await untilText(page, "#connection", /^connected/);
  await untilAt(guest, ":not(.me)", "4,4");
  await clickCell(guest, 3, 9);
  await untilAt(host, ":not(.me)", "3,9");
  await buyAndPlace(host, "Oak chair", 11, 4);
  await untilText(host, "#coins", "420");
  await untilText(host, "#pending", "all saved");
  assert.equal(await wateredPlots(server), 1);
  await guest.locator("[data-type=crop]").first().waitFor();
});

test("a tab that was frozen through a restart catches up", async (t) => {
  const server = await Server.start(t);
  const [host, guest] = await hostAndGuest(t, server);
  const tools = await guest.context().newCDPSession(guest);
  await tools.send("Debugger.enable");
  await Promise.all([new Promise((resolve) => tools.once("Debugger.paused", resolve)), tools.send("Debugger.pause")]);
  await server.restart();
  await buyAndPlace(host, "Oak chair", 10, 4);
  await untilText(host, "#coins", "480");
  await tools.send("Debugger.resume");
  await untilCount(guest, CHAIR, 1);
});

test("the keyboard alone walks, places, selects and chats", async (t) => {
  const server = await Server.start(t);
  const page = await enterAs(t, server.url, "Ada");
  await page.keyboard.down("ArrowUp");
  await untilAt(page, ".me", "7,0");
  await page.keyboard.up("ArrowUp");
  await page.getByRole("button", { name: "Oak chair" }).press("Enter");
  for (const key of ["r", "Enter"]) await page.keyboard.press(key);
  await untilPlaced(server, "chair_oak 8,1 90");
  await untilText(page, "#pending", "all saved");

  await page.keyboard.press("d");
  await untilAt(page, ".me", "8,0");
  for (const key of ["e", "r"]) await page.keyboard.press(key);
  await untilPlaced(server, "chair_oak 8,1 180");
  for (const key of ["Escape", "Enter", "w", "e", "Enter"]) await page.keyboard.press(key);
  await untilText(page, "#chat-log", "Ada we");
});

test("a phone walks and places by touch, with nothing off the side of the page", async (t) => {
  const server = await Server.start(t);
  const page = await enterAs(t, server.url, "Ada", PHONE);
  const tapCell = async (x, y) => page.touchscreen.tap(...(await pointOf(page, x, y)));
  await page.getByRole("button", { name: "Oak chair" }).tap();
  await tapCell(5, 8);
  await page.getByRole("button", { name: "Put here" }).tap();
  await untilPlaced(server, "chair_oak 5,8 0");
  await tapCell(9, 7);
  await untilAt(page, ".me", "9,7");
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 375);
});

test("a custom catalog's items are sold and drawn", async (t) => {
  const harp = `[items.harp]\nname = "${MARKUP}"\ncategory = "decor"\nprice = { coins = 1 }\ncollision_mask = "#_/#."`;
  const catalog = editedCatalog(t, "[items.chair_oak]", `${harp}\n[items.chair_oak]`);
  const page = await enterAs(t, (await Server.start(t, { settings: { "server.catalog": catalog } })).url, "Ada");
  await page.getByRole("button", { name: MARKUP }).click();
  await clickCell(page, 3, 3);
  await untilText(page, "#coins", "499");
  await untilCount(page, "[data-item-id=harp]", 3);
  await assertNoMarkup(page);
});

test("a server without guest sign-in says so", async (t) => {
  const server = await Server.start(t, { settings: { "auth.guests": false } });
  const page = await openPage(t, server.url);
  await press(page, "Come in");
  await untilText(page, "dialog", /guest/i);
});

test("on a phone the hint covers nothing, and shows the way to what it names", async (t) => {
  const page = await enterAs(t, (await Server.start(t)).url, "Ada", PHONE);
  const untilInSight = (type) =>
    until(() =>
      page.locator(`[data-type=${type}]`).evaluateAll((nodes) =>
        nodes.length > 0 && nodes.every((node) => {
          const { x, y, width, height } = node.getBoundingClientRect();
          return document.elementFromPoint(x + width / 2, y + height / 2)?.closest("[data-tile]");
        }),
      ),
    );
  await press(page.locator("#shop"), "Oak chair");
  await choose(page, "Put here");
  await untilText(page, "#prompt", "garden plot");
  await choose(page, "Show me");
  await untilInSight("empty");
  const [scene, prompt] = await Promise.all(["#scene", "#prompt"].map((id) => page.locator(id).boundingBox()));
  assert.ok(scene.y + scene.height <= prompt.y && scene.height > 200);

  await choose(page, "Pumpkin");
  await untilText(page, "#prompt", "ripens");
  await page.keyboard.press("Escape");
  await untilText(page, "#prompt", "Tap the incubator");
  await choose(page, "Show me");
  await untilInSight("incubator");
});

test("a kicked guest is told so, whatever they press", async (t) => {
  const [host, guest] = await hostAndGuest(t, await Server.start(t));
  await press(host, "Guests");
  await press(host, "Kick");
  await untilText(guest, "dialog", "removed you");
  for (let presses = 0; presses < 3; presses++) await guest.keyboard.press("Escape");
  await untilText(guest, "#prompt", "removed you");
  await guest.getByRole("link", { name: "Go to my house" }).click();
  await untilText(guest, "#title", "Bo’s house");
});
