// Plays the demo's house the way a person does.
import { project } from "../../../web/demo/art/iso.js";
import { press } from "./browser.js";

/** Where the middle of a cell is on the screen. */
export function pointOf(page, x, y) {
  return page.evaluate(
    ([left, top]) => {
      const { a, d, e, f } = document.getElementById("scene").getScreenCTM();
      return [a * left + e, d * top + f];
    },
    project(x + 0.5, y + 0.5),
  );
}

export async function clickCell(page, x, y) {
  await page.mouse.click(...(await pointOf(page, x, y)));
}

export async function buyAndPlace(page, name, x, y, turns = 0) {
  await press(page.locator("#shop"), name);
  for (let turn = 0; turn < turns; turn++) await page.keyboard.press("r");
  await clickCell(page, x, y);
}

export function choose(page, label) {
  return press(page.locator("#prompt"), label);
}

export async function say(page, text) {
  await page.getByLabel("Message").fill(text);
  await page.keyboard.press("Enter");
}
