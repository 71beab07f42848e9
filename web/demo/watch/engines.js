// Feeds a video element in each format. The libraries are loaded when first needed, from this server.
import { SERVER_URL } from "../../ui/address.js";
import { html } from "../../ui/dom.js";

/** @import { Source } from "./player.js" */
/** @typedef {(video: HTMLVideoElement, source: Source, fail: (why: string) => void) => () => void} Engine Gives what stops it. */

/** @type {Map<string, Promise<unknown>>} */
const loading = new Map();
/** @type {{ Hls: typeof import("hls.js").default, dashjs: any, mpegts: any }} */
const libraries = /** @type {any} */ (globalThis);

/** @type {Engine} */
function native(video, { url }) {
  video.src = url;
  return () => {};
}

/** @type {Engine} */
function hls(video, source, fail) {
  const { Hls } = libraries;
  // An iPhone plays HLS only by itself.
  if (!Hls.isSupported()) return native(video, source, fail);
  // With a finite duration, a live stream's window would pass for its length.
  const player = new Hls({ enableWorker: false, liveDurationInfinity: true });
  player.on(Hls.Events.ERROR, (_, { fatal, type }) => {
    if (fatal) fail(type === Hls.ErrorTypes.NETWORK_ERROR ? "its stream cannot be fetched" : "this browser cannot decode its stream");
  });
  player.loadSource(source.url);
  player.attachMedia(video);
  return () => player.destroy();
}

/** @type {Engine} */
function dash(video, { url }, fail) {
  const player = libraries.dashjs.MediaPlayer().create();
  player.on("error", () => fail("its stream cannot be fetched or decoded"));
  player.initialize(video, url, false);
  // These would be asked of an outside host.
  player.clearDefaultUTCTimingSources();
  return () => player.destroy();
}

/** @type {Engine} */
function flv(video, { url, isLive }, fail) {
  const { mpegts } = libraries;
  if (!mpegts.isSupported()) {
    fail("this browser cannot play FLV");
    return () => {};
  }
  mpegts.LoggingControl.enableAll = false;
  const player = mpegts.createPlayer({ type: "flv", url, isLive }, { enableStashBuffer: !isLive, autoCleanupSourceBuffer: true });
  player.on(mpegts.Events.ERROR, () => fail("its stream cannot be fetched or decoded"));
  if (isLive) player.on(mpegts.Events.LOADING_COMPLETE, () => fail("its stream has stopped"));
  player.attachMediaElement(video);
  player.load();
  return () => player.destroy();
}

/** @type {Record<string, [Engine, string]>} */
const ENGINES = { hls: [hls, "hls.js"], dash: [dash, "dash.js"], flv: [flv, "mpegts.js"] };

/** @param {string} format @returns {Promise<Engine>} */
export async function engineFor(format) {
  if (!Object.hasOwn(ENGINES, format)) return native;
  const [engine, name] = ENGINES[format];
  if (!loading.has(name)) loading.set(name, loadScript(name));
  await loading.get(name);
  return engine;
}

/** @param {string} name */
function loadScript(name) {
  return new Promise((onload, reject) => {
    const onerror = () => {
      loading.delete(name);
      reject(new Error("its player could not be loaded"));
    };
    document.head.append(html("script", { src: `${SERVER_URL}web/players/${name}`, onload, onerror }));
  });
}
