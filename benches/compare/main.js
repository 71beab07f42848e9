// Runs scenarios several times, and prints the median of each figure. `benches/run` calls it.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { chart, rounded } from "./chart.js";
import { root } from "./processes.js";
import { scenarios, soak } from "./scenarios.js";

/** @typedef {import("./scenarios.js").Rows} Rows */

/** @param {number[]} values */
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/**
 * @param {Rows[]} runs
 * @returns {Rows}
 */
function medians(runs) {
  const ofRow = (/** @type {string} */ row) =>
    Object.fromEntries(Object.keys(runs[0][row]).map((figure) => [figure, median(runs.map((run) => run[row][figure]))]));
  return Object.fromEntries(Object.keys(runs[0]).map((row) => [row, ofRow(row)]));
}

/** @param {Rows} rows */
function table(rows) {
  const columns = [...new Set(Object.values(rows).flatMap(Object.keys))];
  const body = Object.entries(rows).map(([name, row]) => [name, ...columns.map((it) => (it in row ? rounded(row[it]) : ""))]);
  return [["", ...columns], ["", ...columns].fill("---"), ...body].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

/** @param {Record<string, Rows>} results */
function drawChart({ cpu, idle, quiet }) {
  /** @type {Record<string, string>} */
  const labels = {
    native: "houseroom",
    "via Colyseus protocol": "houseroom, Colyseus clients",
    "Colyseus on Node": "Colyseus 0.18 on Node",
    "Colyseus on Bun": "Colyseus 0.17 on Bun",
    floor: "system calls alone",
  };
  /** @type {(rows: Rows, figure: string) => [string, number][]} */
  const bars = (rows, figure) => Object.entries(rows).map(([name, row]) => [labels[name], row[figure]]);
  const svg = chart([
    { title: "Server CPU: 75 rooms of 8, 10 moves a second each", unit: "cores", bars: bars(cpu, "cores") },
    { title: "Resident memory: 5,000 idle clients in 625 rooms", unit: "MiB", bars: bars(idle, "MiB") },
    { title: "From a move in a quiet room to another client, median", unit: "ms", bars: bars(quiet, "p50 ms") },
  ]);
  writeFileSync(join(root, "docs/images/benchmark.svg"), svg);
}

const options = /** @type {const} */ ({ runs: { type: "string", default: "3" }, soak: { type: "string" } });
const { values, positionals } = parseArgs({ options, allowPositionals: true });
const unknown = positionals.find((name) => !(name in scenarios));
if (unknown) throw new Error(`there is no scenario "${unknown}"; there are: ${Object.keys(scenarios).join(", ")}`);

if (values.soak) {
  await soak(Number(values.soak));
} else {
  /** @type {Record<string, Rows>} */
  const results = {};
  const usual = Object.keys(scenarios).filter((name) => !scenarios[name].onlyByName);
  for (const name of positionals.length > 0 ? positionals : usual) {
    const runs = [];
    while (runs.length < Number(values.runs)) runs.push(await scenarios[name].run());
    results[name] = medians(runs);
    console.log(`\n### ${name}: ${scenarios[name].title}\n\n${table(results[name])}`);
  }
  if (results.cpu && results.idle && results.quiet && Number(values.runs) >= 3) drawChart(results);
}
