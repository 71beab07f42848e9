import assert from "node:assert/strict";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { root } from "./server.js";

/** The path of a copy of the built-in catalog with one line changed. */
export function editedCatalog(t, line, replacement) {
  const text = readFileSync(join(root, "config/catalog.toml"), "utf8");
  assert.ok(text.includes(line), `the catalog has no line \`${line}\``);
  const folder = mkdtempSync(join(tmpdir(), "houseroom-catalog-"));
  t.after(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, "catalog.toml"), text.replace(line, replacement));
  return join(folder, "catalog.toml");
}
