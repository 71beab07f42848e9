// The video, which only follows the room, and the notice over it.
import { followPlayback } from "../../client/index.js";
import { byId, html, isolated, render, setText } from "../../ui/dom.js";
import { explain } from "../../ui/format.js";
import { report, toast } from "../common/toast.js";
import { offerChoices } from "./choices.js";
import { Player } from "./player.js";
import { reporter } from "./reports.js";
import { mayControl } from "./rights.js";
import { Tuner } from "./tuner.js";

/** @import { Client, Room, Watch } from "../../client/index.js" */
/** @typedef {Watch["events"]["skipped"]} Skipped */

const REFRESH_MS = 200;
const OBSTACLES = {
  not_seekable: "this video’s host does not let it seek",
  out_of_range: "the stream no longer has, or does not yet have, the moment that they are at",
  too_slow: "the video loads too slowly",
};

/** @param {Room<Watch>} room @param {Client["media"]} [media] if the server has it */
export function showScreen(room, media) {
  const video = byId("video", HTMLVideoElement);
  const player = new Player(video);
  const tuner = new Tuner(player, video, room.id, media);
  const sendReports = reporter(room, video, player, tuner);
  const showChoices = offerChoices(tuner, video);
  /** @type {Skipped | undefined} Shown until something else is on. */
  let skipped;
  let obstacle = "";

  room.subscribe(
    (state) => room.status.connection !== "closed" && state.playback.entry_id,
    (entryId) => {
      const entry = entryId ? room.state.queue.by_entry_id[entryId] : undefined;
      setText(byId("playing"), entry?.title ?? "");
      tuner.show(entry);
      if (entry) skipped = undefined;
    },
  );
  room.onEvent("skipped", (event) => {
    skipped = event;
    if (Object.keys(room.state.queue.by_entry_id).some((id) => id !== event.entry_id)) toast(whySkipped(event), "trouble");
  });
  followPlayback(room, video, {
    onPlayRefused: report,
    onOutOfStep: (reason) => (obstacle = reason ? `You are out of step with the others: ${OBSTACLES[reason]}.` : ""),
  });

  const refresh = () => {
    const isIdle = room.state.playback.state === "idle";
    const notice = noticeFor(room, tuner.tuning, obstacle);
    render(byId("notice-text"), [notice, isIdle && skipped], () => [
      isIdle && skipped && html("p", { class: "trouble" }, whySkipped(skipped)),
      notice && html("p", {}, notice),
    ]);
    byId("notice").hidden = !notice;
    // The video plays on behind this one.
    byId("notice").classList.toggle("aside", notice === obstacle);
    byId("play-sample").hidden = !isIdle || !mayControl(room);
  };
  const tick = () => {
tuner.check();
    sendReports();
    showChoices();
    refresh();
  };
  room.subscribe((state) => state, refresh);
  // The timers of a hidden tab are slow, but these events are not.
  for (const type of ["canplay", "ended", "error"]) video.addEventListener(type, tick);
  setInterval(tick, REFRESH_MS);
  showAbout(room);
}

/** @param {Room<Watch>} room */
function showAbout({ state: { about } }) {
  setText(byId("title"), about.name ?? "Watch together");
  setText(byId("topic"), about.topic ?? "");
}

/** @param {Skipped} skipped */
function whySkipped({ title, reason }) {
  return html("span", {}, "“", isolated(title), "” cannot be played, and was skipped: ", isolated(reason), ".");
}

/** @param {Room<Watch>} room @param {Tuner["tuning"]} tuning @param {string} obstacle */
function noticeFor(room, { failure, holdUp }, obstacle) {
  const { state, paused_for_ad } = room.state.playback;
  const { connection, error } = room.status;
  if (connection === "closed") return explain(error ?? "you have left the room");
  if (state === "idle") {
    const invitation = "Add the address of an MP4 or WebM file, then invite a friend. You will both see the same moment.";
    return mayControl(room) ? invitation : "Nothing is on. Whoever has the baton picks what plays.";
  }
  if (failure) return `This video cannot be played here: ${failure}.`;
  if (holdUp) return holdUp;
  if (paused_for_ad) return "Waiting for someone's ad to end…";
  return state === "starting" ? "Waiting for everyone to be ready…" : obstacle;
}
