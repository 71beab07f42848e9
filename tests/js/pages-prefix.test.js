// Every page behind a proxy that adds a prefix.
import assert from "node:assert/strict";
import { test } from "node:test";
import { enterAs, inviteLink, openPage, press, untilCount, untilText } from "./support/browser.js";
import { proxyWithPrefixes } from "./support/prefix-proxy.js";
import { ADMIN_TOKEN, Server } from "./support/server.js";

test("the demo and the console work under a prefix", async (t) => {
  const proxy = await proxyWithPrefixes(t, await Server.start(t));
  const page = await enterAs(t, `${proxy}/game/`, "Ada");
  assert.ok((await inviteLink(page)).startsWith(`${proxy}/game/?room=`));
  await press(page, "Watch together");
  await press(page, "Try the sample clip");
  await untilText(page, "#time", "/ 0:30");
  await press(page, "Invite");
  await untilText(page, "#invite-code", "-");
  await press(page, "Close");
  await page.getByRole("link", { name: "Find others" }).click();
  await untilText(page, "#list-state", "none yet");
  await page.getByRole("link", { name: "My house" }).click();
  await untilText(page, "#title", "Ada’s house");
  await page.goto(`${proxy}/game/web/demo/index.html`);
  await untilText(page, "#title", "Ada’s house");

  await page.goto(`${proxy}/ops/`);
  await page.getByLabel("Admin token").fill(ADMIN_TOKEN);
  await press(page, "Sign in");
  await untilText(page, "#headline", "Healthy");
  await untilCount(page, "#rooms tr", 2);
});

test("the arena works under a prefix", async (t) => {
  const proxy = await proxyWithPrefixes(t, await Server.start(t, { example: "arena" }));
  const page = await openPage(t, `${proxy}/game/`);
  await page.getByLabel("Your name").fill("Ada");
  await press(page, "Play");
  await untilText(page, "#status", "Waiting for the start");
});
