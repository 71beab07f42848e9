// The bar under the video. Playing and seeking ask the room; sound and full screen are each viewer's own.
import { playbackPosition } from "../../client/index.js";
import { byId, setText } from "../../ui/dom.js";
import { clockTime } from "../../ui/format.js";
import { report } from "../common/toast.js";
import { mayControl } from "./rights.js";

/** @import { Room, Watch } from "../../client/index.js" */

const REFRESH_MS = 200;
/** @type {Record<string, number>} */
const JUMPS_MS = { ArrowLeft: -5000, ArrowDown: -5000, ArrowRight: 5000, ArrowUp: 5000 };

/** @param {Room<Watch>} room */
export function showControls(room) {
  const video = byId("video", HTMLVideoElement);
  showTransport(room, video);
  showVolume(video);
  offerFullScreen(video);
}

/** @param {Room<Watch>} room @param {HTMLVideoElement} video */
function showTransport(room, video) {
  const [play, next] = ["play", "next"].map((id) => byId(id, HTMLButtonElement));
  const seek = byId("seek", HTMLInputElement);
  const isPlaying = () => room.state.playback.state === "playing";
  let isDragging = false;
  let seeksUnderWay = 0;
  const sendSeek = async () => {
    isDragging = false;
    seeksUnderWay++;
    await room.act("SEEK", { progress_ms: seek.valueAsNumber, play: isPlaying() }).catch(report);
    seeksUnderWay--;
  };

  play.onclick = () => room.act(isPlaying() ? "PAUSE" : "PLAY", {}).catch(report);
  next.onclick = () => room.act("NEXT", { entry_id: room.state.playback.entry_id }).catch(report);
  seek.oninput = () => (isDragging = true);
  seek.onblur = () => (isDragging = false);
  seek.onchange = sendSeek;
  seek.onkeydown = (event) => {
    if (!(event.key in JUMPS_MS) || event.altKey || event.metaKey) return;
    event.preventDefault();
    seek.valueAsNumber += JUMPS_MS[event.key];
    // A key that is held down repeats faster than a room takes actions.
    if (event.repeat) isDragging = true;
    else sendSeek();
  };
  seek.onkeyup = () => isDragging && sendSeek();

  const refresh = () => {
    const { playback } = room.state;
    const durationMs = playback.duration_ms ?? (Number.isFinite(video.duration) && !playback.live ? video.duration * 1000 : 0);
    const isHeld = isDragging || seeksUnderWay > 0;
    const positionMs = isHeld ? seek.valueAsNumber : playbackPosition(playback, room.serverTime());
    play.disabled = next.disabled = playback.state === "idle" || !mayControl(room);
    seek.disabled = play.disabled || durationMs === 0 || playback.live === true;
    seek.max = String(durationMs);
    if (!isHeld) seek.valueAsNumber = positionMs;
    seek.ariaValueText = `${clockTime(positionMs)} of ${clockTime(durationMs)}`;
    setText(play, isPlaying() ? "Pause" : "Play");
    setText(byId("time"), playback.live ? "Live" : `${clockTime(positionMs)} / ${clockTime(durationMs)}`);
  };
  room.subscribe((state) => state, refresh);
  setInterval(refresh, REFRESH_MS);
}

/**
 * It begins muted, since only then do browsers let a video start by itself.
 * @param {HTMLVideoElement} video
 */
function showVolume(video) {
  const [sound, volume] = [byId("sound"), byId("volume", HTMLInputElement)];
  sound.onclick = () => (video.muted = !video.muted);
  volume.oninput = () => {
    video.muted = volume.valueAsNumber === 0;
    if (!video.muted) video.volume = volume.valueAsNumber / 100;
  };
  video.onvolumechange = () => {
    volume.valueAsNumber = video.muted ? 0 : video.volume * 100;
    setText(sound, video.muted ? "Sound on" : "Mute");
  };
}

/** @param {HTMLVideoElement & { webkitEnterFullscreen?: () => void }} video */
function offerFullScreen(video) {
  const toggle = byId("full-screen");
  const change = async () => {
    if (document.fullscreenElement) await document.exitFullscreen();
    else if (document.fullscreenEnabled) await byId("stage").requestFullscreen();
    // An iPhone fills its screen with nothing but a video.
    else video.webkitEnterFullscreen?.();
  };
  toggle.hidden = !document.fullscreenEnabled && !video.webkitEnterFullscreen;
  toggle.onclick = video.ondblclick = () => change().catch(report);
  document.onfullscreenchange = () => (toggle.ariaPressed = String(document.fullscreenElement !== null));
}
