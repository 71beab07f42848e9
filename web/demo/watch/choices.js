// What each viewer picks for themselves: the mode, subtitles and comments.
import { byId, html, render } from "../../ui/dom.js";
import { report } from "../common/toast.js";
import { Danmaku } from "./danmaku.js";

/** @import { Tuner } from "./tuner.js" */

/**
 * @param {Tuner} tuner @param {HTMLVideoElement} video
 * @returns {() => void} brings them up to date
 */
export function offerChoices(tuner, video) {
  const [mode, subtitles] = ["mode", "subtitles"].map((id) => byId(id, HTMLSelectElement));
  const comments = byId("comments", HTMLInputElement);
  const danmaku = new Danmaku(byId("danmaku"), video);
  comments.checked = !matchMedia("(prefers-reduced-motion)").matches;
  mode.onchange = () => tuner.prefer(mode.value);

  return () => {
    const { playable, modes } = tuner.tuning;
    const [names, tracks] = [playable?.mode_order ?? [], playable?.subtitles ?? []];
    render(mode, [names, modes[0]], () => names.map((name) => html("option", { value: name, selected: name === modes[0] }, modeLabel(name))));
    render(subtitles, tracks.map(({ label }) => label), (labels) => [
      ...labels.map((label, at) => html("option", { value: at }, label)),
      html("option", { value: "off" }, "Off"),
    ]);
    const chosen = tracks[Number(subtitles.value)];
    render(video, chosen, () => [chosen && subtitleTrack(chosen)]);
    // A player library turns off the tracks that are not its own.
    for (const { track } of video.querySelectorAll("track")) track.mode = "showing";
    if (video.poster !== (playable?.thumbnail_url ?? "")) video.poster = playable?.thumbnail_url ?? "";
    danmaku.load(comments.checked ? playable?.danmaku_url : undefined).catch(report);

    const offered = { "mode-row": names.length > 1, "subtitles-row": tracks.length > 0, "comments-row": playable?.danmaku_url };
    for (const [id, isOffered] of Object.entries(offered)) byId(id).hidden = !isOffered;
    byId("choices").hidden = !Object.values(offered).some(Boolean);
  };
}

/** @param {string} name */
function modeLabel(name) {
  const label = name.replace(/^proxy_/, "").replaceAll("_", " ");
  return name.startsWith("proxy_") ? `${label}, through the server` : label;
}

/** @param {import("../../client/media.js").Subtitle} subtitle */
function subtitleTrack({ url, label, language }) {
  return html("track", { src: url, label, srclang: language, onerror: () => report("those subtitles could not be loaded") });
}
