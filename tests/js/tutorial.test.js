// Follows docs/tutorial.md, with the code that is on that page.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { test } from "node:test";
import { openPage, press, untilText } from "./support/browser.js";
import { root, Server, until } from "./support/server.js";

const tutorial = readFileSync(join(root, "docs/tutorial.md"), "utf8");

function blocks(language) {
  const found = [...tutorial.matchAll(new RegExp(`^\`\`\`${language}\n(.*?)^\`\`\`$`, "gms"))];
  assert.notEqual(found.length, 0, `the tutorial has no ${language}`);
  return found.map((match) => match[1]).join("\n");
}

/** The repository's lock file and target folder let Cargo reuse what it has built already. */
function build(t) {
  const dir = mkdtempSync(join(tmpdir(), "houseroom-tutorial-"));
  t.after(() => rmSync(dir, { recursive: true }));
  for (const folder of ["src", "public"]) mkdirSync(join(dir, folder));
  writeFileSync(join(dir, "Cargo.toml"), blocks("toml").replace(/git = "[^"]*"/, `path = ${JSON.stringify(root)}`));
  writeFileSync(join(dir, "src/main.rs"), `#![deny(warnings)]\n${blocks("rust")}`);
  writeFileSync(join(dir, "public/index.html"), blocks("html"));
  cpSync(join(root, "Cargo.lock"), join(dir, "Cargo.lock"));
  const target = resolve(root, process.env.CARGO_TARGET_DIR ?? "target");
  const startMs = performance.now();
  execFileSync("cargo", ["build", "--offline", "--target-dir", target], { cwd: dir, stdio: "pipe", timeout: 360_000 });
  t.diagnostic(`built in ${Math.round((performance.now() - startMs) / 1000)} s`);
  return dir;
}

const mark = (page, square) => press(page, `Square ${square}`);

async function untilBoard(pages, expected) {
  const read = async (page) => (await page.locator("#board button").allTextContents()).map((it) => it || ".").join("");
  for (const page of pages) await until(async () => (await read(page)) === expected, `the board to be ${expected}`);
}

test("the tutorial's game is played in two browsers, and survives a crash", async (t) => {
  const server = await Server.start(t, { program: "noughts", files: build(t) });
  const x = await openPage(t, server.url);
  await mark(x, 1);
  await untilText(x, "#news", "Waiting for O.");
  await mark(x, 2);
  await untilText(x, "#problem", "It is not your turn.");
  const o = await openPage(t, x.url());
  await untilText(o, "#news", "Your move, as O.");
  await mark(o, 1);
  await untilText(o, "#problem", "Pick an empty square.");
  await mark(o, 5);
  await untilBoard([x, o], "X...O....");
  await mark(x, 2);
  await untilText(x, "#news", "Waiting for O.");
  // The state arrives before the commit, and the complaint is cleared after it.
  await until(async () => (await x.locator("#problem").textContent()) === "");

  await server.stop("SIGKILL");
  await untilText(o, "#news", "Not connected");
  await mark(o, 9);
  await server.launch();
  await x.reload();
  await untilBoard([x, o], "XX..O...O");
  await mark(x, 3);
  await untilText(o, "#news", "X wins!");
  await press(o, "Play again");
  await untilBoard([x, o], ".........");
});
