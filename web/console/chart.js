import { html, setText, svg } from "../ui/dom.js";

const MAX_POINTS = 60;
const HEIGHT = 40;

/** A figure with its latest readings as bars. A reading with no value leaves a gap. */
export class Chart {
  /** @type {(number | undefined)[]} */
  #points = [];
  #format;
  #value = html("b", {}, "–");
  #peak = html("span", { class: "muted" });
  #bars = svg("path");

  /** @param {string} id @param {string} title @param {(value: number) => string} format */
  constructor(id, title, format) {
    const plot = svg("svg", { viewBox: `0 0 ${MAX_POINTS} ${HEIGHT}`, preserveAspectRatio: "none" }, this.#bars);
    const figures = html("p", {}, this.#value, this.#peak);
    this.node = html("figure", { id, class: "panel" }, html("figcaption", { class: "muted" }, title), figures, plot);
    this.#format = format;
  }

  /** @param {number | undefined} value */
  add(value) {
    const points = (this.#points = [...this.#points, value].slice(-MAX_POINTS));
    const peak = Math.max(...points.map((point) => point ?? 0));
    const latest = points.findLast((point) => point !== undefined);
    const start = MAX_POINTS - points.length;
    const bars = points.map((point, index) =>
      point ? `M${start + index} ${HEIGHT}v${(-HEIGHT * point) / peak}h.75V${HEIGHT}z` : "",
    );
    this.#bars.setAttribute("d", bars.join(""));
    setText(this.#value, latest === undefined ? "–" : this.#format(latest));
    setText(this.#peak, peak ? `peak ${this.#format(peak)}` : "");
  }
}
