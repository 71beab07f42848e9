// The operator's console, in a real browser.
import assert from "node:assert/strict";
import { test } from "node:test";
import { assertNoMarkup, MARKUP, openPage, press, untilCount, untilText } from "./support/browser.js";
import { buy, joinRoom, placeChair, SLOW_SAVES, untilConnection } from "./support/client.js";
import { ADMIN_TOKEN, freshDatabase, Server, sql, until } from "./support/server.js";

async function openConsole(t, server, token = ADMIN_TOKEN) {
  const page = await openPage(t, server.adminUrl);
  await page.getByLabel("Admin token").fill(token);
  await press(page, "Sign in");
  return page;
}

test("it takes only the right token, and keeps it for the tab", async (t) => {
  const page = await openConsole(t, await Server.start(t), "wrong");
  await untilText(page, "#refusal", "needs the admin token");
  await page.getByLabel("Admin token").fill(ADMIN_TOKEN);
  await press(page, "Sign in");
  await untilText(page, "#headline", "Healthy");
  await page.reload();
  await untilText(page, "#range", "No rooms");
  await press(page, "Sign out");
  await page.getByLabel("Admin token").waitFor();
});

test("a room is inspected, saved, cleared of a player and unloaded", async (t) => {
  const server = await Server.start(t, { settings: SLOW_SAVES });
  const page = await openConsole(t, server);
  await untilText(page, "#actions b", "0");
  const host = await joinRoom(t, server);
  const guest = await joinRoom(t, server, { roomId: host.id, name: MARKUP });
  await host.act("MOVE_ITEM", { item_instance_id: await placeChair(host), grid_x: 4, grid_y: 4, rotation: 0 });
  await assert.rejects(guest.act(MARKUP, {}));
  await untilText(page, "#connections b", "2");
  await untilText(page, "#actions", "peak");
  await untilText(page, "#latency b", /\d m?s/);
  await untilText(page, "#rooms tr", /house2\d+[\d.]+ m?spending/);

  await page.getByRole("link", { name: host.id.slice(0, 8) }).click();
  await untilText(page, "#players", MARKUP);
  await untilText(page, "#rejections", `${MARKUP}ERR_BAD_REQUEST`);
  await untilText(page, "#journal tr", "PURCHASEcoins−20480");
  await page.getByText("State", { exact: true }).last().click();
  await untilText(page, "#state", '"coins": 480');
  await assertNoMarkup(page);

  await press(page, "Save now");
  await untilText(page, "#rooms .flag", "saved");
  await press(page.locator("#players tr", { hasText: MARKUP }), "Kick");
  await untilConnection(guest, "closed");
  host.leave();
  await press(page, "Unload");
  await untilText(page, "#summary", "not live");
  await untilText(page, "#range", "No rooms");
});

test("a database outage takes over the top of the page, and so does a dead server", async (t) => {
  const database = freshDatabase();
  const name = new URL(database).pathname.slice(1);
  const allowConnections = (allowed) =>
    sql(process.env.TEST_DATABASE_URL, `ALTER DATABASE ${name} ALLOW_CONNECTIONS ${allowed}`);
  const server = await Server.start(t, { settings: { "database.url": database, "persistence.retry_cap_ms": 500 } });
  const [page, room] = [await openConsole(t, server), await joinRoom(t, server)];
  await untilText(page, "#headline", "Healthy");

  allowConnections(false);
  sql(
    process.env.TEST_DATABASE_URL,
    `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '${name}'`,
  );
  await untilText(page, "#headline", "The database is down");
  await buy(room, "chair_oak");
  await untilText(page, "#diagnosis", "1 room cannot be saved");
  await untilText(page, "#rooms .flag", "failing");
  await untilText(page, "#failures", "peak");
  await page.locator("#rooms a").click();
  await press(page, "Unload");
  await untilText(page, "#outcome", "cannot be saved");

  allowConnections(true);
  await untilText(page, "#headline", "Healthy");
  await until(() => room.status.pendingActions === 0);
  await server.stop();
  await untilText(page, "#headline", "The server does not answer");
});

test("messages that wait are listed with links to their rooms, until they arrive", async (t) => {
  const database = freshDatabase();
  const server = await Server.start(t, { settings: { "database.url": database } });
  const [page, giver] = [await openConsole(t, server), await joinRoom(t, server)];
  await untilText(page, "#backlog", "None are waiting");
  const houseId = await server.createRoom((await server.guest("Bo")).token, "house");
  const setVersion = (version) =>
    sql(database, `UPDATE rooms SET state_version = ${version} WHERE room_id = '${houseId}' RETURNING owner_user_id`);
  // This server cannot open a house that a later release has stored.
  const to_user_id = setVersion(99);
  for (const item_id of ["chair_oak", "chair_oak"]) {
    await buy(giver, item_id);
    await giver.act("GIFT", { to_user_id, item_id, quantity: 1 });
  }
  await untilText(page, "#backlog.muted", /^2 messages waiting, the oldest for [\d.]+ m?s/);
  await untilText(page, "#messages tr", `GIFThouse ${giver.id.slice(0, 8)}house ${houseId.slice(0, 8)}`);
  sql(database, "UPDATE outbox SET at_ms = at_ms - 3600000");
  await untilText(page, "#backlog.trouble", "the oldest for 1 h");
  await until(async () => /^houseroom_outbox_oldest_age_seconds 36\d\d/m.test(await server.metrics()));
  for (const id of [houseId, giver.id]) {
    await page.locator("#messages").getByRole("link", { name: id.slice(0, 8) }).first().click();
    await untilText(page, "#room-id", id);
  }

  setVersion(0);
  const headers = { authorization: `Bearer ${ADMIN_TOKEN}` };
  const deliver = () => fetch(`${server.adminUrl}/admin/v1/rooms/${houseId}/deliver`, { method: "POST", headers });
  await until(async () => (await deliver()).status === 204);
  await untilText(page, "#backlog", "None are waiting");
  assert.equal((await server.admin(`rooms/${houseId}`)).state.inventory.by_item_id.chair_oak.count, 2);
});

test("many rooms are fetched and shown a page at a time", async (t) => {
  const total = Number(process.env.CONSOLE_ROOMS ?? 200);
  const server = await Server.start(t, { settings: { "room.unload_grace_ms": 3_600_000 } });
  let users = 0;
  const loadHouses = async () => {
    while (users++ < total) await server.admin("grants", { grant_id: `g${users}`, user_id: `u${users}`, coins: 1 });
  };
  await Promise.all(Array.from({ length: 16 }, loadHouses));
  const { rooms } = await server.admin("rooms");
  const page = await openConsole(t, server);
  await untilText(page, "#range", `1–20 of ${total.toLocaleString("en")}`);
  const listing = await page.waitForResponse(/rooms\?/);
  assert.equal((await listing.json()).rooms.length, 20);

  const timed = async (what, act, selector, room) => {
    const startMs = performance.now();
    await act();
    await until(async () => (await page.locator(selector).allTextContents()).join().includes(room.room_id.slice(0, 8)));
    t.diagnostic(`${what}: ${Math.round(performance.now() - startMs)} ms with ${total} rooms`);
  };
  const last = rooms.at(-1);
  await timed("next page", () => page.getByLabel("Next page").click(), "#rooms tr:first-child", rooms[20]);
  await timed("search", () => page.getByLabel("Search").fill(last.owner_user_id), "#rooms", last);
  await untilCount(page, "#rooms tr", 1);
  await timed("open a room", () => page.locator("#rooms a").click(), "#state", last);
});

test("a token that stops working leads back to the sign-in, and not to a green banner", async (t) => {
  const server = await Server.start(t);
  const page = await openConsole(t, server);
  await untilText(page, "#headline", "Healthy");
  await server.restart("SIGTERM", { "admin.token": "another-admin-token" });
  await untilText(page, "#refusal", "no longer accepts your token");
  assert.equal(await page.locator("#health").isVisible(), false);
  assert.equal(await page.title(), "houseroom console");
  await page.keyboard.type("another-admin-token\n");
  await untilText(page, "#headline", "Healthy");
});
