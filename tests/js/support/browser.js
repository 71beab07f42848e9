// Headless Chromium, shared by the tests of one file.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { after } from "node:test";
import { chromium } from "playwright-core";
import { until } from "./server.js";

/** Would add an element, and run a script, on a page that took it for HTML. */
export const MARKUP = "<img src=x onerror=alert(1)>";

let launching;
after(async () => (await launching)?.close());

function launch() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
  assert.ok(executablePath, "install chromium, or set CHROMIUM to a browser's path");
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic"] });
}

/**
 * Opens `url` in a profile of its own. The test fails if the page throws, breaks its content
 * security policy, asks for a missing file of ours or reaches beyond loopback.
 */
export async function openPage(t, url, options) {
  const browser = await (launching ??= launch());
  const context = await browser.newContext({ viewport: { width: 1200, height: 760 }, ...options });
  const page = await context.newPage();
  const faults = [];
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("console", (line) => line.text().includes("Content Security Policy") && faults.push(line.text()));
  page.on("request", (request) => new URL(request.url()).hostname !== "127.0.0.1" && faults.push(request.url()));
  page.on("response", (reply) => reply.status() === 404 && reply.url().includes("/web/") && faults.push(reply.url()));
  t.after(async () => {
    await context.close();
    assert.deepEqual(faults, []);
  });
  await page.goto(url);
  return page;
}

/** Opens a page of the demo as a new guest. */
export async function enterAs(t, url, name, options) {
  const page = await openPage(t, url, options);
  await page.getByLabel("Your name").fill(name);
  await press(page, "Come in");
  await page.locator("body:not(.loading)").waitFor();
  return page;
}

export async function inviteLink(page) {
  await press(page, "Invite");
  const link = await page.getByLabel("Invite link").inputValue();
  await press(page, "Close");
  return link;
}

/** Clicks the button whose name starts with `name`. */
export function press(scope, name) {
  return scope.getByRole("button", { name: new RegExp(`^${name}`) }).click();
}

export function untilText(page, selector, text) {
  return page.locator(selector).filter({ hasText: text }).first().waitFor();
}

export function untilCount(page, selector, count) {
  return until(async () => (await page.locator(selector).count()) === count, `${count} of ${selector}`);
}

export async function assertNoMarkup(page) {
  assert.equal(await page.locator("img[src=x]").count(), 0);
}
