// Gifts in the demo, in real browsers.
import assert from "node:assert/strict";
import { test } from "node:test";
import { assertNoMarkup, enterAs, inviteLink, MARKUP, press, untilText } from "./support/browser.js";
import { editedCatalog } from "./support/catalog.js";
import { Server } from "./support/server.js";

async function idOf(page) {
  await press(page, "Guests");
  return page.locator("#my-id").textContent();
}

test("gifts reach a visitor and someone at home, and one for nobody comes back", async (t) => {
  const server = await Server.start(t);
  const host = await enterAs(t, server.url, MARKUP, { viewport: { width: 360, height: 700 } });
  const user_id = await idOf(host);
  await host.getByText("Put something away").waitFor();
  await server.admin("grants", { grant_id: "chairs", user_id, items: { chair_oak: 4 } });
  const visitor = await enterAs(t, await inviteLink(host), "Bo");
  const neighbour = await enterAs(t, server.url, "Cy");
  const give = async (to, quantity, id) => {
    await host.getByLabel("Give to").selectOption({ label: to });
    if (id) await host.getByLabel("Their ID").fill(id);
    await host.getByLabel("How many").fill(String(quantity));
    await press(host, "Give");
  };

  await give("Bo", 2);
  await untilText(host, "#toasts", "You sent 2 × Oak chair to Bo.");
  await untilText(visitor, "#toasts", `${MARKUP} is sending 2 × Oak chair to your house.`);
  await assertNoMarkup(visitor);
  assert.equal(await visitor.locator("#gift").isVisible(), false);
  await visitor.getByRole("link", { name: "My house" }).click();
  await untilText(visitor, "#shop .card", "Oak chair2 in store");

  await give("Someone else", 1, ` ${await idOf(neighbour)} `);
  await untilText(neighbour, "#toasts", `Neighbour ${user_id.slice(0, 8)} gave you 1 × Oak chair.`);
  await give("Someone else", 1, crypto.randomUUID());
  await untilText(host, "#toasts .trouble", "1 × Oak chair came back: that user has no house.");
  await untilText(host, "#gift-item", "Oak chair (1)");
  await give("Someone else", 1, user_id);
  await untilText(host, "#toasts .trouble", "must be someone else");
  assert.ok(await host.locator("#household").evaluate((pane) => pane.scrollWidth <= pane.clientWidth));
});

test("a catalog without gifts shows nothing of them", async (t) => {
  const server = await Server.start(t, { args: ["--catalog", editedCatalog(t, "gifts = true", "")] });
  const page = await enterAs(t, server.url, "Ada");
  await press(page, "Guests");
  await page.getByText("House rules").waitFor();
  assert.equal(await page.locator("#gifts").isVisible(), false);
});
