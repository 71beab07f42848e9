// People: the server moves them a cell at a time, and this glides them between cells.
import { svg } from "../../ui/dom.js";
import { moveTo, sprite } from "../art/iso.js";
import { colourOf, pickFor } from "../common/people.js";
import { approach, setAttribute } from "./scene.js";

/** @import { Avatar } from "../../client/kinds.js" */
/** @import { Game } from "./game.js" */
/** @import { Scene } from "./scene.js" */

/** @type {Record<string, string>} */
export const EMOTES = { wave: "👋", heart: "❤️", laugh: "😄", party: "🎉", sleep: "💤" };
const SKINS = ["#ffdcbf", "#f3c29b", "#d9a071", "#b57a52"];
const HAIR = ["#5a3b2e", "#332c3f", "#c9682f", "#e6b450", "#8b5a3c"];
const GLIDE_LAG_MS = 85;
const SPEECH_MS = 6000;

/** @param {Game} game @param {Scene} scene */
export function showAvatars({ room }, scene) {
  /** @type {Map<string, Figure>} */
  const figures = new Map();
  room.subscribe(
    (state) => state.players.by_session_id,
    (players) => {
      for (const [id, figure] of figures) {
        if (id in players) continue;
        figure.remove();
        figures.delete(id);
      }
      for (const [id, avatar] of Object.entries(players)) {
        const figure = figures.get(id) ?? new Figure(scene, avatar);
        figures.set(id, figure);
        figure.update(avatar, id === room.sessionId);
      }
    },
  );
  room.onEvent("chat", ({ session_id, text }) => figures.get(session_id)?.say(text));
  scene.animate((elapsedMs) => figures.forEach((figure) => figure.glide(elapsedMs)));
}

class Figure {
  #scene;
  #target;
  #at;
  #node;
  #label;
  #emote = svg("text", { class: "emote", x: 38, y: -42 });
  #speech = svg("g", { class: "speech" });
  /** @type {ReturnType<typeof setTimeout> | undefined} */
  #speechTimer;

  /** @param {Scene} scene @param {Avatar} avatar */
  constructor(scene, { user_id, display_name, pos }) {
    const hair = pickFor(HAIR, user_id.slice(2));
    const person = svg(
      "g",
      { class: "bob" },
      sprite("body", { color: colourOf(user_id) }),
      sprite("head", { color: pickFor(SKINS, user_id.slice(1)) }),
      sprite("face", { class: "front", x: 2, y: -36 }),
      sprite("nape", { class: "back", color: hair }),
      sprite(pickFor(["fringe", "bun", "bunches"], user_id.slice(3)), { color: hair }),
    );
    const ring = svg("ellipse", { class: "ring", rx: 21, ry: 11 });
    this.#node = svg("g", { class: "avatar" }, ring, sprite("shadow"), svg("g", { class: "facing" }, person));
    this.#label = svg(
      "g",
      {},
      svg("text", { class: "tag", y: -78 }, shorten(display_name, 20)),
      this.#emote,
      this.#speech,
    );
    this.#scene = scene;
    this.#target = pos;
    this.#at = { x: pos.x, y: pos.y };
    scene.labels.append(this.#label);
  }

  /** @param {Avatar} avatar @param {boolean} isMe */
  update({ pos, online, emote_state }, isMe) {
    this.#target = pos;
    Object.assign(this.#node.dataset, { cell: `${pos.x},${pos.y}`, dir: pos.dir });
    this.#node.classList.toggle("away", !online);
    this.#node.classList.toggle("me", isMe);
    const emoteId = emote_state?.emote_id;
    this.#emote.textContent = emoteId === undefined ? "" : Object.hasOwn(EMOTES, emoteId) ? EMOTES[emoteId] : "💬";
    if (isMe) this.#scene.focus = this.#at;
    this.glide(0);
  }

  /** @param {number} elapsedMs */
  glide(elapsedMs) {
    const [at, target] = [this.#at, this.#target];
    at.x = approach(at.x, target.x, elapsedMs / GLIDE_LAG_MS);
    at.y = approach(at.y, target.y, elapsedMs / GLIDE_LAG_MS);
    for (const node of [this.#node, this.#label]) setAttribute(node, "transform", moveTo(at.x + 0.5, at.y + 0.5));
    this.#node.classList.toggle("walking", Math.hypot(target.x - at.x, target.y - at.y) > 0.05);
    this.#scene.put(this.#node, Math.round(at.x + at.y));
  }

  /** @param {string} text */
  say(text) {
    const words = svg("text", { y: -108 }, shorten(text, 40));
    this.#speech.replaceChildren(words);
    const width = words.getComputedTextLength() + 24;
    words.before(
      svg("rect", { x: -width / 2, y: -127, width, height: 28, rx: 14 }),
      svg("path", { d: "M-6-100h12l-6 7z" }),
    );
    clearTimeout(this.#speechTimer);
    this.#speechTimer = setTimeout(() => this.#speech.replaceChildren(), SPEECH_MS);
  }

  remove() {
    this.#node.remove();
    this.#label.remove();
  }
}

/** @param {string} text @param {number} length */
function shorten(text, length) {
  const chars = [...text];
  return chars.length > length ? `${chars.slice(0, length - 1).join("")}…` : text;
}
