// The pages with a keyboard alone: everything can be reached, and the focus is never dropped.
import assert from "node:assert/strict";
import { test } from "node:test";
import { openPage, pressByKey, tabTo, untilCount, untilFocusIn, untilText } from "./support/browser.js";
import { joinRoom } from "./support/client.js";
import { ADMIN_TOKEN, Server } from "./support/server.js";

async function comeIn(t, url) {
  const page = await openPage(t, url);
  await untilFocusIn(page, "dialog input");
  await page.keyboard.type("Ada\n");
  await page.locator("body:not(.loading)").waitFor();
  return page;
}

test("the house keeps the focus through planting, watering and a dialog", async (t) => {
  const page = await comeIn(t, (await Server.start(t)).url);
  await pressByKey(page, "Oak chair");
  await page.keyboard.press("Enter");
  await pressByKey(page, "Show me");
  await page.keyboard.press("e");
  await untilText(page, "#prompt :focus", "Radish");
  await pressByKey(page, /^Pumpkin/);
  await untilText(page, "#prompt", "Pumpkin ripens");
  await untilFocusIn(page, "#prompt");
  await page.keyboard.press("Tab");
  await untilText(page, "#prompt :focus", "Water");
  await page.keyboard.press("Enter");
  await untilCount(page, "#prompt button", 0);
  await untilFocusIn(page, "#prompt");

  await pressByKey(page, "Invite");
  await page.keyboard.press("Escape");
  await untilFocusIn(page, "#invite");
  await page.keyboard.press("Escape");
  await untilFocusIn(page, "#scene");
});

test("a watch room is opened and its queue ordered, with the focus following the entry", async (t) => {
  const page = await comeIn(t, `${(await Server.start(t)).url}/web/demo/rooms.html`);
  await tabTo(page, page.locator("#name"));
  await page.keyboard.type("Films\n");
  await pressByKey(page, "Try the sample clip");
  await untilText(page, "#playing", "A day");
  await untilFocusIn(page, "#stage");
  await pressByKey(page, "Pause");
  for (const title of ["one", "two", "three"]) {
    await tabTo(page, page.getByLabel("Video address"));
    await page.keyboard.insertText(new URL("watch/sample.webm", page.url()).href);
    await page.keyboard.press("Tab");
    await page.keyboard.type(`${title}\n`);
  }
  await pressByKey(page, "Move up: three");
  await untilText(page, "#queue", /one.*three.*two/);
  await page.keyboard.press("Enter");
  await untilText(page, "#queue", /three.*one.*two/);
  await untilFocusIn(page, "#queue");
  await pressByKey(page, "Remove: one");
  await untilCount(page, "#queue li", 2);
  assert.equal(await page.evaluate(() => document.activeElement.id), "queue");
});

test("the console opens a room and kicks a player", async (t) => {
  const server = await Server.start(t);
  const host = await joinRoom(t, server);
  await joinRoom(t, server, { roomId: host.id, name: "Bo" });
  const page = await openPage(t, server.adminUrl);
  await untilFocusIn(page, "#token");
  await page.keyboard.type(`${ADMIN_TOKEN}\n`);
  await tabTo(page, page.locator("#rooms a"));
  await page.keyboard.press("Enter");
  await untilFocusIn(page, "#inspector");
  await tabTo(page, page.locator("#players tr", { hasText: "Bo" }).getByRole("button"));
  await page.keyboard.press("Enter");
  await untilCount(page, "#players tbody tr", 1);
  await untilFocusIn(page, "#players");
});

test("the arena hands the keys to the field once Start is pressed", async (t) => {
  const page = await openPage(t, (await Server.start(t, { example: "arena" })).url);
  await untilFocusIn(page, "#door");
  await page.keyboard.type("Ada\n");
  await untilFocusIn(page, "canvas");
  await pressByKey(page, "Start");
  await untilText(page, "#problem", "each team needs a player");
  await untilFocusIn(page, "canvas");
});
