// The video and its controls. The controls only ask the room; the video only follows it.
import { followPlayback, HouseroomError, playbackPosition } from "../../client/index.js";
import { byId, setText } from "../../ui/dom.js";
import { clockTime } from "../../ui/format.js";
import { report } from "../common/toast.js";
import { mayControl } from "./rights.js";

/** @import { Room, Watch } from "../../client/index.js" */

const REFRESH_MS = 200;

/** @param {Room<Watch>} room */
export function showPlayer(room) {
  const video = byId("video", HTMLVideoElement);
  room.subscribe(
    (state) => state.playback.entry_id,
    (entryId) => {
      const entry = room.state.queue.by_entry_id[entryId ?? ""];
      setText(byId("title"), entry?.title ?? "Watch together");
      if (entry) video.src = entry.url;
      else video.removeAttribute("src");
      video.load();
    },
  );
  followPlayback(room, video, report);
  reportProgress(room, video);
  showControls(room, video);
}

/**
 * Tells the room when the video can start, and how long it is.
 * @param {Room<Watch>} room @param {HTMLVideoElement} video
 */
function reportProgress(room, video) {
  /**
   * The room may have moved on while a report was under way, which needs no notice.
   * @param {unknown} error
   */
  const unlessOvertaken = (error) =>
    (error instanceof HouseroomError && error.code === "ERR_PRECONDITION_FAILED") || report(error);
  const tell = () => {
    const { state, entry_id, duration_ms } = room.state.playback;
    if (!entry_id || video.readyState < video.HAVE_FUTURE_DATA) return;
    if (duration_ms === undefined && Number.isFinite(video.duration) && mayControl(room)) {
      room.act("REPORT_DURATION", { entry_id, duration_ms: video.duration * 1000 }).catch(unlessOvertaken);
    }
    if (state === "starting") room.act("READY", { entry_id }).catch(unlessOvertaken);
  };
  video.addEventListener("canplay", tell);
  // A new session, as after a server restart, starts out not ready.
  room.subscribe(() => room.sessionId, tell);
}

/** @param {Room<Watch>} room @param {HTMLVideoElement} video */
function showControls(room, video) {
  const [play, next, sound] = ["play", "next", "sound"].map((id) => byId(id, HTMLButtonElement));
  const seek = byId("seek", HTMLInputElement);
  const isPlaying = () => room.state.playback.state === "playing";
  let isDragging = false;

  play.onclick = () => room.act(isPlaying() ? "PAUSE" : "PLAY", {}).catch(report);
  next.onclick = () => room.act("NEXT", { entry_id: room.state.playback.entry_id }).catch(report);
  // Browsers let a video start by itself only while it is muted.
  sound.onclick = () => {
    video.muted = !video.muted;
    setText(sound, video.muted ? "Sound on" : "Mute");
  };
  seek.oninput = () => (isDragging = true);
  seek.onblur = () => (isDragging = false);
  seek.onchange = async () => {
    await room.act("SEEK", { progress_ms: seek.valueAsNumber, play: isPlaying() }).catch(report);
    isDragging = false;
  };

  const refresh = () => {
    const { playback } = room.state;
    const durationMs = playback.duration_ms ?? (Number.isFinite(video.duration) ? video.duration * 1000 : 0);
    const positionMs = isDragging ? seek.valueAsNumber : playbackPosition(playback, room.serverTime());
    play.disabled = next.disabled = seek.disabled = playback.state === "idle" || !mayControl(room);
    seek.max = String(durationMs);
    if (!isDragging) seek.valueAsNumber = positionMs;
    setText(play, isPlaying() ? "Pause" : "Play");
    setText(byId("time"), `${clockTime(positionMs)} / ${clockTime(durationMs)}`);
    setText(byId("notice"), noticeFor(room, video));
  };
  room.subscribe((state) => state, refresh);
  setInterval(refresh, REFRESH_MS);
}

/** @param {Room<Watch>} room @param {HTMLVideoElement} video */
function noticeFor(room, video) {
  const { state, paused_for_ad } = room.state.playback;
  if (state === "idle") {
    const invitation =
      "Add the address of an MP4 or WebM file, then invite a friend. You will both see the same moment.";
    return mayControl(room) ? invitation : "Nothing is on. The host picks what plays.";
  }
  if (video.error) return "This video cannot be played. The address must lead to a video file, not to a page.";
  if (paused_for_ad) return "Waiting for someone's ad to end…";
  return state === "starting" ? "Waiting for everyone to be ready…" : "";
}
