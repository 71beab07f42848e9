// Fails if files under src/ import each other in a circle. A name that a folder re-exports counts
// as coming from the file that defines it.
import { readFileSync, readdirSync } from "node:fs";
import { join } from "node:path";

const root = join(import.meta.dirname, "../src");

/**
 * @typedef {object} Module
 * @property {string} file
 * @property {string[][]} imports paths from the crate's root
 * @property {Map<string, string[]>} names what each name that it imports or re-exports stands for
 */

/**
 * Expands `a::{b, c::{d, e}}` into its paths.
 * @param {string} tree
 * @returns {string[]}
 */
function expand(tree) {
  const innermost = /([\w:]*)\{([^{}]*)\}/;
  while (innermost.test(tree)) {
    tree = tree.replace(innermost, (_, prefix, list) =>
      String(list).split(",").map((item) => item.trim()).filter(Boolean).map((item) => prefix + item).join(","),
    );
  }
  return tree.split(",").map((path) => path.replace(/::self$/, ""));
}

/** @param {string} file @returns {[string, Module]} */
function parse(file) {
  const here = file.replace(/\.rs$/, "").split("/").filter((part) => part !== "mod" && part !== "lib");
  const source = readFileSync(join(root, file), "utf8").replace(/\/\/.*/g, "").split("#[cfg(test)]\nmod tests {")[0];
  /** @param {string} path */
  const fromRoot = (path) => {
    const [parts, base] = [path.split("::"), [...here]];
    if (parts[0] === "crate") return parts.slice(1);
    for (; parts[0] === "super"; parts.shift()) base.pop();
    return [...base, ...parts];
  };
  /** @type {Module} */
  const module = { file, imports: [], names: new Map() };
  const code = source.replace(/^ *(pub(?:\([^)]*\))? )?use (\w+::[^;]+);/gm, (_, isReexport, tree) => {
    for (const [path, alias] of expand(tree).map((item) => item.split(" as "))) {
      const [first] = path.split("::");
      if (first !== "crate" && first !== "super" && !source.includes(`mod ${first};`)) continue;
      if (!path.endsWith("*")) module.names.set(alias ?? path.replace(/.*::/, ""), fromRoot(path));
      if (!isReexport) module.imports.push(fromRoot(path));
    }
    return "";
  });
  module.imports.push(...[...code.matchAll(/(?<![$\w:])[a-z_]+(?:::\w+)+/g)].map(([path]) => fromRoot(path)));
  // A re-export that the file also uses itself.
  for (const [name, path] of module.names) if (new RegExp(`(?<!mod )\\b${name}\\b`).test(code)) module.imports.push(path);
  return [here.join("::"), module];
}

const files = readdirSync(root, { recursive: true, encoding: "utf8" });
const modules = new Map(files.filter((file) => /(?<!tests|main)\.rs$/.test(file)).map(parse));

/** @param {string[]} path @returns {Module | undefined} */
function definer(path) {
  const depth = path.findLastIndex((_, index) => modules.has(path.slice(0, index + 1).join("::"))) + 1;
  const module = modules.get(path.slice(0, depth).join("::"));
  const further = module?.names.get(path[depth]);
  // A folder's own name stands for no file, and the root holds only the exported macros.
  if (!further || further.join() === path.slice(0, depth + 1).join()) {
    return depth === 0 || (depth === path.length && module?.file.endsWith("mod.rs")) ? undefined : module;
  }
  return definer([...further, ...path.slice(depth + 1)]);
}

/** @type {Set<Module>} */
const visited = new Set();

/** @param {Module} module @param {Module[]} trail */
function visit(module, trail) {
  if (trail.includes(module)) {
    console.error(`a circle: ${[...trail.slice(trail.indexOf(module)), module].map(({ file }) => file).join(" -> ")}`);
    process.exitCode = 1;
  }
  if (visited.has(module)) return;
  visited.add(module);
  for (const next of new Set(module.imports.map(definer))) if (next && next !== module) visit(next, [...trail, module]);
}

for (const module of modules.values()) visit(module, []);
