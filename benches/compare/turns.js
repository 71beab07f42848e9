// Keeps the machine's drift out of a comparison.

/**
 * Measures each contender twice, the second time in reverse order, and gives the means.
 * @template {string} Name
 * @param {Name[]} names
 * @param {(name: Name) => Promise<Record<string, number>>} measure
 */
export async function inMirroredOrder(names, measure) {
  /** @type {Record<string, Record<string, number>>} */
  const rows = {};
  for (const name of [...names, ...names.toReversed()]) {
    const row = (rows[name] ??= {});
    for (const [figure, value] of Object.entries(await measure(name))) row[figure] = (row[figure] ?? 0) + value / 2;
  }
  return rows;
}
