// The console's list of all servers' rooms, and what it can remove, in a real browser.
import assert from "node:assert/strict";
import { json } from "node:stream/consumers";
import { test } from "node:test";
import { assertNoMarkup, MARKUP, openPage, press, untilCount, untilText } from "./support/browser.js";
import { joinRoom, untilConnection } from "./support/client.js";
import { ADMIN_TOKEN, freshDatabase, Server } from "./support/server.js";

async function openStoredRooms(t, server) {
  const page = await openPage(t, server.adminUrl);
  await page.getByLabel("Admin token").fill(ADMIN_TOKEN);
  await press(page, "Sign in");
  await page.getByText("Rooms of all servers").click();
  return page;
}

test("another server's room is found among all, and deleted once that is confirmed", async (t) => {
  const database = freshDatabase();
  const start = (id) => Server.start(t, { settings: { "database.url": database, "cluster.node_id": id } });
  const [here, there] = [await start("here"), await start("there")];
  const { token } = await here.guest();
  for (let made = 0; made < 24; made++) await here.createRoom((await here.guest()).token, "house");
  const room = await joinRoom(t, there, { token });
  const page = await openStoredRooms(t, here);
  const rows = "#stored-rooms tbody tr";
  await untilCount(page, rows, 20);
  await page.getByLabel("Further rooms").click();
  await untilCount(page, rows, 5);
  await page.getByLabel("Only loaded").check();
  await untilCount(page, rows, 1);
  await untilText(page, rows, "there");

  await page.locator("#stored-rooms a").click();
  await untilText(page, "#players", "owner");
  page.once("dialog", (dialog) => dialog.dismiss());
  await press(page, "Delete");
  await room.act("PURCHASE", { item_id: "chair_oak", quantity: 1 });
  page.once("dialog", (dialog) => dialog.accept());
  await press(page, "Delete");
  await untilText(page, "#outcome", "was deleted");
  await untilConnection(room, "closed");
  await untilCount(page, rows, 0);
});

test("a user is exported to a file, and erased only after the word is typed", async (t) => {
  const server = await Server.start(t);
  const name = `auth0|a/b?${MARKUP}`;
  await server.admin("grants", { grant_id: "order-1", user_id: name, gems: 5 });
  const page = await openStoredRooms(t, server);
  await page.getByLabel("User ID or subject").fill(name);
  const download = page.waitForEvent("download");
  await press(page, "Export");
  const exported = await json(await (await download).createReadStream());
  assert.equal(exported.grants[0].grant_id, "order-1");
  await untilText(page, "#user-outcome", `${name} was exported`);
  await assertNoMarkup(page);

  await page.locator("#stored-rooms button").click();
  page.once("dialog", (dialog) => dialog.accept("yes"));
  await press(page, "Erase");
  await untilText(page, "#user-outcome", "Nothing was erased");
  page.once("dialog", (dialog) => dialog.accept("ERASE"));
  await press(page, "Erase");
  await untilText(page, "#user-outcome", `${exported.user_id} was erased, with 1 room`);
  await untilText(page, "#stored-rooms", "None");
});
