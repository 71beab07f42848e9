// What the pages do with a saved token that does not work.
import assert from "node:assert/strict";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { enterAs, openPage, press, untilText } from "./support/browser.js";
import { buyAndPlace } from "./support/house-page.js";
import { Server } from "./support/server.js";

const saved = (page) => page.evaluate(() => Object.values(localStorage));

/** Restarts the server from a folder inside its first one, or from the first again. */
async function startFrom(server, dir) {
  await server.stop();
  mkdirSync(dir, { recursive: true });
  server.dir = dir;
  await server.launch();
}

test("a house outlasts a start from another folder, even if the visitor starts afresh there", async (t) => {
  const server = await Server.start(t);
  const home = server.dir;
  const page = await enterAs(t, server.url, "Ada");
  await buyAndPlace(page, "Oak chair", 10, 4);
  await untilText(page, "#coins", "480");
  const before = await saved(page);

  await startFrom(server, join(home, "elsewhere"));
  await untilText(page, "dialog", "The door is shut");
  await press(page, "Try again");
  await untilText(page, "dialog", "does not know you");
  await page.keyboard.press("Escape");
  assert.deepEqual(await saved(page), before);
  await press(page, "Start afresh");
  await press(page, "Come in");
  await untilText(page, "#coins", "500");

  await startFrom(server, home);
  await page.reload();
  await untilText(page, "#coins", "480");
});

test("a damaged sign-in is explained, and kept", async (t) => {
  const page = await openPage(t, (await Server.start(t)).url);
  for (const damaged of ['{"name":"Ada","tok', "null", '{"name":"Ada","token":"a\\nb"}']) {
    await page.evaluate((text) => {
      localStorage.clear();
      localStorage.setItem("houseroom.guest", text);
    }, damaged);
    await page.reload();
    await untilText(page, "dialog", "Your saved sign-in is damaged");
    await press(page, "Start afresh");
    await press(page, "Come in");
    await untilText(page, "#coins", "500");
    assert.ok((await saved(page)).includes(damaged));
  }
});

test("the arena explains a damaged or refused sign-in, and replaces neither by itself", async (t) => {
  const page = await openPage(t, (await Server.start(t, { example: "arena" })).url);
  const reloadWith = async (text) => {
    await page.evaluate((it) => sessionStorage.setItem("arena", it), text);
    await page.reload();
  };
  await reloadWith("{");
  await untilText(page, "#problem", "damaged");
  await reloadWith(JSON.stringify({ name: "Ada", token: "stale" }));
  await press(page, "Play");
  await untilText(page, "#problem", "does not know you");
  await page.getByLabel("Your name").fill("Bo");
  await press(page, "Play");
  await untilText(page, "#status", "Waiting for the start");
});
