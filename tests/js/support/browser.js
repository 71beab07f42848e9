// Headless Chromium, shared by the tests of one file.
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { after } from "node:test";
import axe from "axe-core";
import { chromium } from "playwright-core";
import { checkAtTheEnd, until } from "./server.js";

/** Would add an element, and run a script, on a page that took it for HTML. */
export const MARKUP = "<img src=x onerror=alert(1)>";

/** Arabic around a Latin word. Its first phrase belongs on the right. */
export const MIXED_SCRIPT = "مرحبا houseroom عالم";
export const PHONE = { viewport: { width: 375, height: 667 }, hasTouch: true, isMobile: true };

let launching;
after(async () => (await launching)?.close());

function launch() {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
  const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
  assert.ok(executablePath, "install chromium, or set CHROMIUM to a browser's path");
  const onlyLoopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1";
  return chromium.launch({ executablePath, args: ["--disable-gpu", "--disable-quic", onlyLoopback] });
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
  t.after(() => context.close());
  checkAtTheEnd(t, () => assert.deepEqual(faults, []));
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

/** Fails on any rule of axe-core, and on a page wider than the window. `SCREENSHOTS` names a folder for pictures. */
export async function assertAccessible(page, state) {
  const { width } = page.viewportSize();
  if (process.env.SCREENSHOTS) await page.screenshot({ path: join(process.env.SCREENSHOTS, `${width} ${state}.png`) });
  await page.evaluate(axe.source);
  const { violations, passes } = await page.evaluate(() => globalThis.axe.run());
  const broken = violations.flatMap(({ id, nodes }) => nodes.map((it) => `${id} at ${it.target}: ${it.failureSummary}`));
  assert.deepEqual(broken, [], `${state}: ${broken.join("\n")}`);
  assert.ok(passes.length > 0);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), width, state);
}

/** Presses Tab until `locator` has the focus. */
export async function tabTo(page, locator) {
  await locator.waitFor();
  for (let presses = 0; presses < 80; presses++) {
    if (await locator.evaluate((it) => it === document.activeElement)) return;
    await page.keyboard.press("Tab");
  }
  assert.fail(`Tab never reaches ${locator}`);
}

/** Finds a button by keyboard, and presses it. */
export async function pressByKey(page, name) {
  await tabTo(page, page.getByRole("button", { name, disabled: false }).first());
  await page.keyboard.press("Enter");
}

export function untilFocusIn(page, selector) {
  return page.locator(`${selector}:focus-within`).waitFor();
}

/** Demands that `MIXED_SCRIPT`, somewhere in `selector`, is drawn from right to left. */
export async function assertRightToLeft(page, selector) {
  const element = page.locator(selector).filter({ hasText: MIXED_SCRIPT }).first();
  const [first, last] = await element.evaluate((root, text) => {
    const walker = document.createTreeWalker(root, globalThis.NodeFilter.SHOW_TEXT);
    while (walker.nextNode() && !walker.currentNode.data.includes(text));
    const start = walker.currentNode.data.indexOf(text);
    // Only on one line does left and right say anything.
    const { style } = walker.currentNode.parentElement;
    style.whiteSpace = "nowrap";
    const edges = [start, start + text.length - 1].map((at) => {
      const range = document.createRange();
      range.setStart(walker.currentNode, at);
      range.setEnd(walker.currentNode, at + 1);
      return range.getBoundingClientRect().left;
    });
    style.whiteSpace = "";
    return edges;
  }, MIXED_SCRIPT);
  assert.ok(first > last, `${selector} begins at ${first} and ends at ${last}`);
}

export async function assertNoMarkup(page) {
  assert.equal(await page.locator("img[src=x]").count(), 0);
}
