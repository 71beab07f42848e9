// The arena example's page, in real browsers.
import assert from "node:assert/strict";
import { test } from "node:test";
import { assertNoMarkup, MARKUP, openPage, press, untilText } from "./support/browser.js";
import { Server, until } from "./support/server.js";

async function enter(page, name) {
  await page.getByLabel("Your name").fill(name);
  await press(page, "Play");
  return page;
}

/** Where a point of the field is in the window. */
async function onScreen(page, x, y) {
  const box = await page.locator("canvas").boundingBox();
  return { x: box.x + (x * box.width) / 800, y: box.y + (y * box.height) / 450 };
}

async function fighterOf(server, page, team) {
  const { state } = await server.admin(`rooms/${new URL(page.url()).searchParams.get("room")}`);
  return Object.values(state.fighters).find((fighter) => fighter.team === team);
}

test("two players, one with a mouse and one with fingers, play a whole match", async (t) => {
  const server = await Server.start(t, { example: "arena" });
  const red = await openPage(t, server.url);
  await untilText(red, "#fee", "Entry costs 25 coins");
  await red.getByLabel("Hits to win").fill("8");
  await enter(red, "Ada");
  await press(red, "Start");
  await untilText(red, "#problem", "each team needs a player");
  const link = await red.getByLabel("Link to share").inputValue();
  const blue = await enter(await openPage(t, link, { hasTouch: true, viewport: { width: 400, height: 700 } }), MARKUP);
  await untilText(red, "#blue", MARKUP);
  await untilText(red, "#pot", "50 coins in the pot");
  await untilText(blue, "#coins", "You have 475 coins");

  const touch = await blue.context().newCDPSession(blue);
  const drag = async (from, to, isDone) => {
    await touch.send("Input.dispatchTouchEvent", { type: "touchStart", touchPoints: [await onScreen(blue, ...from)] });
    await touch.send("Input.dispatchTouchEvent", { type: "touchMove", touchPoints: [await onScreen(blue, ...to)] });
    await until(isDone);
    await touch.send("Input.dispatchTouchEvent", { type: "touchEnd", touchPoints: [] });
  };
  await untilText(blue, "#red", "Ada");
  await drag([200, 200], [200, 300], async () => (await fighterOf(server, red, "blue")).at.y > 225);
  await press(blue, "Start");
  await untilText(red, "#status", "First to 8");
  await untilText(await enter(await openPage(t, link), "Cy"), "#problem", "the room is locked");

  await red.keyboard.down("d");
  await until(async () => (await fighterOf(server, red, "red")).at.x > 50);
  await red.keyboard.up("d");
  const hasFired = async () => (await fighterOf(server, red, "blue")).loaded_at_ms > 0;
  await drag([700, 200], [600, 200], hasFired);
  await untilText(red, "#score", /0 : [1-7]/);
  await blue.reload();
  await untilText(blue, "#score", /0 : [1-7]/);
  const colourAtHome = (canvas) => [...canvas.getContext("2d").getImageData(50, 225, 1, 1).data];
  assert.deepEqual(await blue.locator("canvas").evaluate(colourAtHome), [0xff, 0x7b, 0x72, 0xff]);

  const target = await onScreen(red, 750, 225);
  await red.mouse.move(target.x, target.y);
  await red.mouse.down();
  for (const page of [red, blue]) {
    await untilText(page, "#status", "The red team won");
    await untilText(page, "#score", "8 : ");
    await page.getByRole("link", { name: "New match" }).waitFor();
    await untilText(page, "#leaderboard tbody", `Ada1150${MARKUP}010`);
    await assertNoMarkup(page);
  }
  await untilText(red, "#pot", "You get 50 coins");
  await untilText(red, "#coins", "You have 525 coins");
  await untilText(blue, "#coins", "You have 475 coins");
});

test("the form chooses the map and the team, and the settings how long a match lasts", async (t) => {
  const server = await Server.start(t, { example: "arena", settings: { "arena.match_ms": "1s" } });
  const page = await openPage(t, server.url);
  await page.getByLabel("Map").selectOption("Bunkers");
  await page.getByLabel("Team").selectOption("Blue");
  await untilText(await enter(page, "Ada"), "#blue", "Ada");
  const { state } = await server.admin(`rooms/${new URL(page.url()).searchParams.get("room")}`);
  assert.equal(state.game.map, "bunkers");

  await press(await enter(await openPage(t, page.url()), "Bob"), "Start");
  await untilText(page, "#status", "A draw");
  await untilText(page, "#coins", "You have 500 coins");
});

test("a player who cannot pay is told so", async (t) => {
  const server = await Server.start(t, { example: "arena", settings: { "arena.entry_fee": 501 } });
  const page = await enter(await openPage(t, server.url), "Ada");
  await untilText(page, "#problem", "the entry fee was not paid: not enough coins");
  await untilText(page, "#coins", "You have 500 coins");
});
