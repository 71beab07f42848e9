// Draws the README's chart.

const WIDTH = 760;
const LABEL_WIDTH = 230;
const BAR_WIDTH = 420;
const ROW_HEIGHT = 24;
const COLOURS = { ours: "#2f8f6b", theirs: "#a3abb5" };

/** @typedef {{title: string, unit: string, bars: [label: string, value: number][]}} Panel */

/** @param {number} value */
export const rounded = (value) => Number(value.toPrecision(3)).toLocaleString("en", { maximumFractionDigits: 3 });

/** @param {Panel[]} panels */
export function chart(panels) {
  const parts = [];
  let y = 0;
  for (const { title, unit, bars } of panels) {
    y += ROW_HEIGHT * 1.5;
    parts.push(`<text x="20" y="${y}" font-weight="600">${title}</text>`);
    const longest = Math.max(...bars.map(([, value]) => value));
    for (const [label, value] of bars) {
      y += ROW_HEIGHT;
      const width = Math.max(2, Math.round((value / longest) * BAR_WIDTH));
      const colour = label.startsWith("houseroom") ? COLOURS.ours : COLOURS.theirs;
      parts.push(
        `<text x="${LABEL_WIDTH - 10}" y="${y}" text-anchor="end">${label}</text>`,
        `<rect x="${LABEL_WIDTH}" y="${y - 14}" width="${width}" height="18" rx="3" fill="${colour}"/>`,
        `<text x="${LABEL_WIDTH + width + 8}" y="${y}">${rounded(value)} ${unit}</text>`,
      );
    }
  }
  const size = `width="${WIDTH}" height="${y + ROW_HEIGHT}"`;
  const opening = `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="system-ui, sans-serif" font-size="13" fill="#24292f">`;
  return [opening, `<rect ${size} rx="8" fill="#fff"/>`, ...parts, "</svg>\n"].join("\n");
}
