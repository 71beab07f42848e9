// How visitors of the demo find each other.
import assert from "node:assert/strict";
import { test } from "node:test";
import { assertNoMarkup, enterAs, inviteLink, MARKUP, press, untilCount, untilText } from "./support/browser.js";
import { Server } from "./support/server.js";

const openList = (t, server, name) => enterAs(t, `${server.url}/web/demo/rooms.html`, name);

async function enterCode(page, code) {
  await page.getByLabel("Invite code").fill(code);
  await press(page, "Go");
}

async function codeOf(page) {
  await press(page, "Invite");
  const code = await page.locator("#invite-code", { hasText: "-" }).textContent();
  await press(page, "Close");
  return code;
}

test("a public room appears in the list, and lets in those who know its password", async (t) => {
  const server = await Server.start(t);
  const [host, guest] = [await openList(t, server, "Ada"), await openList(t, server, "Bo")];
  await untilText(guest, "#list-state", "none yet");
  await host.getByLabel("Name").fill(MARKUP);
  await host.getByLabel("Topic").fill("Cartoons");
  await host.getByLabel("Password").fill("sesame");
  await press(host, "Open the room");
  await untilText(host, "#title", MARKUP);
  await untilText(guest, "#rooms li", `${MARKUP}Cartoons · 1 watching · needs a password`);
  await Promise.all([host, guest].map(assertNoMarkup));

  await guest.getByLabel("Search").fill("opera");
  await untilText(guest, "#list-state", "No room matches");
  await guest.getByLabel("Search").fill("cartoon");
  await guest.getByRole("link", { name: "Join" }).click();
  const tryPassword = async (password) => {
    await guest.getByLabel("Password", { exact: true }).fill(password);
    await press(guest, "Join");
  };
  await tryPassword("barley");
  await untilText(guest, "dialog", "That password is wrong");
  await tryPassword("sesame");
  await untilText(guest, "#topic", "Cartoons");
  await untilText(host, "#people", "Bo");

  await guest.getByRole("link", { name: "Find others" }).click();
  await untilCount(guest, "#rooms li", 1);
  host.once("dialog", (dialog) => dialog.accept());
  await press(host, "Delete the room");
  await untilText(host, "dialog", "The door is shut");
  await untilText(guest, "#list-state", "none yet");
});

test("an invite code leads to a house or to an unlisted room, and a wrong one is explained", async (t) => {
  const server = await Server.start(t);
  const [host, guest] = [await enterAs(t, server.url, "Ada"), await openList(t, server, "Bo")];
  await enterCode(guest, "00000-00000");
  await untilText(guest, "#by-code [role=alert]", /code/);
  await enterCode(guest, ` ${(await codeOf(host)).toLowerCase().replace("-", " ")} `);
  await untilText(guest, "#title", "Ada’s house");

  for (const page of [host, guest]) await page.getByRole("link", { name: "Find others" }).click();
  await host.locator("body:not(.loading) #name").fill("Just us");
  await host.getByLabel("public list").uncheck();
  await press(host, "Open the room");
  const code = await codeOf(host);
  await guest.reload();
  await untilText(guest, "#list-state", "none yet");
  await enterCode(guest, code);
  await untilText(guest, "#title", "Just us");
});

test("“Watch together” takes the house's guests to the same room, by either button", async (t) => {
  const host = await enterAs(t, (await Server.start(t)).url, "Ada");
  const link = await inviteLink(host);
  const guests = [await enterAs(t, link, "Bo"), await enterAs(t, link, "Cy")];
  await press(host, "Watch together");
  for (const guest of guests) await untilText(guest, "#outing", "Ada invites you");
  await press(guests[0], "Go along");
  await press(guests[1], "Watch together");
  await untilCount(host, "#people li", 3);
  assert.deepEqual(guests.map((guest) => guest.url()), [host.url(), host.url()]);
});
