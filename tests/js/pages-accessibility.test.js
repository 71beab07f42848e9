// axe-core on every state of every page, at two sizes. The names in them are Arabic with a Latin word.
import { test } from "node:test";
import {
  assertAccessible,
  assertRightToLeft,
  enterAs,
  inviteLink,
  MIXED_SCRIPT,
  openPage,
  PHONE,
  press,
  untilCount,
  untilText,
} from "./support/browser.js";
import { joinRoom, placeChair } from "./support/client.js";
import { choose, say } from "./support/house-page.js";
import { ADMIN_TOKEN, Server } from "./support/server.js";
import { add } from "./support/watch-page.js";

for (const [size, device] of Object.entries({ desktop: {}, phone: PHONE })) {
  test(`the house, on a ${size}`, async (t) => {
    const server = await Server.start(t);
    const host = await openPage(t, server.url, device);
    await host.getByLabel("Your name").fill(MIXED_SCRIPT);
    await assertAccessible(host, "welcome");
    await press(host, "Come in");
    await untilText(host, "#prompt", "Tap the floor");
    await assertAccessible(host, "house");
    await press(host.locator("#shop"), "Oak chair");
    await choose(host, "Put here");
    await choose(host, "Show me");
    await untilText(host, "#prompt", "Radish");
    await assertAccessible(host, "house, planting");
    await press(host, "Invite");
    await untilText(host, "#invite-code", "-");
    await assertAccessible(host, "invitation");
    await press(host, "Close");

    const guest = await enterAs(t, await inviteLink(host), "Bo", device);
    await say(host, MIXED_SCRIPT);
    for (const place of ["#title", "#people", "#chat-log bdi:last-child", ".speech", ".tag"]) await assertRightToLeft(guest, place);
    await press(host, "Guests");
    await assertAccessible(host, "house, guests");
    await press(guest, "Watch together");
    await untilText(host, "#outing", "invites you");
    await press(host, "Cut connection");
    await assertAccessible(host, "house, offline and invited");

    await untilText(host, "#connection", /^connected/);
    await guest.goto(await inviteLink(host));
    await untilText(guest, "#prompt", "You are a guest");
    await assertAccessible(guest, "house, as a guest");
    await press(host, "Kick");
    await untilText(guest, "dialog", "The door is shut");
    await assertAccessible(guest, "shut out");
    await guest.evaluate(() => localStorage.setItem("houseroom.guest", '{"name":"Bo","token":"stale"}'));
    await guest.reload();
    await untilText(guest, "dialog", "does not know you");
    await assertAccessible(guest, "unknown");
  });

  test(`finding others and watching, on a ${size}`, async (t) => {
    const server = await Server.start(t);
    const host = await enterAs(t, `${server.url}/web/demo/rooms.html`, "Ada", device);
    for (const [id, text] of Object.entries({ name: MIXED_SCRIPT, topic: "Cartoons", password: "sesame" })) {
      await host.locator(`#${id}`).fill(text);
    }
    await press(host, "Open the room");
    await untilText(host, "#notice", "Add the address");
    await assertAccessible(host, "watch, idle");
    const guest = await enterAs(t, `${server.url}/web/demo/rooms.html`, MIXED_SCRIPT, device);
    await assertRightToLeft(guest, "#rooms");
    await assertAccessible(guest, "public rooms");
    await guest.getByRole("link", { name: "Join" }).click();
    await guest.locator("dialog input").fill("sesame");
    await assertAccessible(guest, "password");
    await press(guest, "Join");

    await add(host, `${server.url}/no-film.webm`, MIXED_SCRIPT);
    await assertRightToLeft(host, "#notice");
    await assertAccessible(host, "watch, skipped");
    for (const title of [MIXED_SCRIPT, "Second", MIXED_SCRIPT]) await add(host, `${server.url}/web/demo/watch/sample.webm`, title);
    await press(host, "Pause");
    await untilText(host, "#play", "Play");
    await host.getByLabel("Position").fill("12000");
    await press(host, "Make operator");
    await untilText(host, "#people", "· operator");
    for (const place of ["#title", "#playing", "#queue", "#people"]) await assertRightToLeft(host, place);
    await assertAccessible(host, "watch, with a queue");
    await press(host, "Demote");
    await untilCount(guest, "#queue button", 0);
    await assertAccessible(guest, "watch, as a guest");
  });

  test(`the console, on a ${size}`, async (t) => {
    const server = await Server.start(t);
    const room = await joinRoom(t, server, { name: MIXED_SCRIPT });
    await placeChair(room);
    const page = await openPage(t, server.adminUrl, device);
    await page.getByLabel("Admin token").fill("wrong");
    await press(page, "Sign in");
    await untilText(page, "#refusal", "token");
    await assertAccessible(page, "console, sign-in");
    await page.getByLabel("Admin token").fill(ADMIN_TOKEN);
    await press(page, "Sign in");
    await untilText(page, "#headline", "Healthy");
    await assertAccessible(page, "console");
    await page.locator("#rooms a").click();
    await assertRightToLeft(page, "#players");
    for (const summary of ["State", "Rooms of all servers"]) await page.locator("summary", { hasText: summary }).click();
    await untilText(page, "#stored-rooms", "house");
    await assertAccessible(page, "console, a room");
    await server.stop("SIGKILL");
    await untilText(page, "#headline", "does not answer");
    await assertAccessible(page, "console, no server");
  });

  test(`the arena, on a ${size}`, async (t) => {
    const server = await Server.start(t, { example: "arena", settings: { "arena.match_ms": "1s" } });
    const page = await openPage(t, server.url, device);
    await page.getByLabel("Your name").fill(MIXED_SCRIPT);
    await assertAccessible(page, "arena, door");
    await press(page, "Play");
    await assertRightToLeft(page, "#red");
    await assertAccessible(page, "arena, lobby");
    const other = await openPage(t, page.url());
    await other.getByLabel("Your name").fill("Bo");
    await press(other, "Play");
    await press(other, "Start");
    await assertRightToLeft(page, "#leaderboard");
    await assertAccessible(page, "arena, over");
  });
}
