// Comments that fly over the picture.
import { html } from "../../ui/dom.js";

/** @typedef {{ at_ms: number, text: string, place: "scroll" | "top" | "bottom", colour: string }} Comment */

const SHOWN_MS = { scroll: 8000, top: 4000, bottom: 4000 };
const MAX_SHOWN = 40;
const LANES = 8;
/** A longer step of the video is a seek, and what it skipped is not shown. */
const MAX_STEP_MS = 1500;

export class Danmaku {
  #layer;
  #video;
  /** @type {Comment[]} */
  #comments = [];
  #url = "";
  #positionMs = 0;
  #lanes = { scroll: 0, top: 0, bottom: 0 };

  /** @param {HTMLElement} layer @param {HTMLVideoElement} video */
  constructor(layer, video) {
    this.#layer = layer;
    this.#video = video;
    video.addEventListener("timeupdate", () => this.#advance());
    video.addEventListener("seeking", () => layer.replaceChildren());
    video.addEventListener("pause", () => layer.getAnimations({ subtree: true }).forEach((it) => it.pause()));
    video.addEventListener("play", () => layer.getAnimations({ subtree: true }).forEach((it) => it.play()));
  }

  /** @param {string} [url] without one, nothing is shown */
  async load(url = "") {
    if (url === this.#url) return;
    [this.#url, this.#comments] = [url, []];
    this.#layer.replaceChildren();
    if (!url) return;
    const response = await fetch(url);
    if (!response.ok) throw new Error("this video’s comments could not be loaded");
    const comments = await response.json();
    if (url === this.#url) this.#comments = comments;
  }

  #advance() {
    const [fromMs, toMs] = [this.#positionMs, this.#video.currentTime * 1000];
    this.#positionMs = toMs;
    if (this.#video.paused || toMs - fromMs > MAX_STEP_MS) return;
    const due = this.#comments.filter(({ at_ms }) => fromMs <= at_ms && at_ms < toMs);
    due.slice(0, MAX_SHOWN - this.#layer.childElementCount).forEach((comment) => this.#launch(comment));
  }

  /** @param {Comment} comment */
  #launch({ text, place: given, colour }) {
    const place = Object.hasOwn(SHOWN_MS, given) ? given : "scroll";
    const line = html("span", { class: place, dir: "auto" }, String(text));
    line.style.color = colour;
    line.style[place === "bottom" ? "bottom" : "top"] = `${(this.#lanes[place]++ % LANES) * 1.3}em`;
    this.#layer.append(line);
    const path = place === "scroll" ? { translate: ["0", `calc(-100% - ${this.#layer.clientWidth}px)`] } : null;
    line.animate(path, SHOWN_MS[place]).onfinish = () => line.remove();
  }
}
