// Publishers and viewers of live streams.
import assert from "node:assert/strict";
import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { get } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { NGINX_RTMP, Rtmp, VIDEO, flvReader, isFrame } from "./rtmp.js";
import { until } from "./server.js";
import { startNginx } from "./upstream.js";

export const LIVE = { "media.rtmp_listen": "127.0.0.1:0", "media.live_segment_ms": 1000, "media.live_idle_ms": 1000 };
const env = { PATH: process.env.PATH };

let film;

/** Four seconds at ten frames a second, with a keyframe each second, B-frames and a size that needs cropping. */
function liveFilm() {
  if (film) return film;
  const folder = mkdtempSync(join(tmpdir(), "houseroom-live-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  film = join(folder, "film.flv");
  const recipe = "-v error -f lavfi -i testsrc2=s=160x90:r=10:d=4 -f lavfi -i sine=d=4 -c:v libx264 -g 10 -sc_threshold 0 -c:a aac";
  execFileSync("ffmpeg", [...recipe.split(" "), film], { timeout: 60_000, env });
  return film;
}

export const filmTags = () => flvReader()(readFileSync(liveFilm()));

/** ffmpeg sends the film over and over, by default at twice its speed. */
export function ffmpegSends(t, url, options = "-c copy", speed = 2) {
  const args = ["-v", "error", "-readrate", String(speed), "-stream_loop", "-1", "-i", liveFilm(), ...options.split(" "), "-f", "flv", url];
  const child = spawn("ffmpeg", args, { stdio: ["ignore", "ignore", "pipe"], env, timeout: 120_000, killSignal: "SIGKILL" });
  let log = "";
  child.stderr.on("data", (chunk) => (log += chunk));
  const exited = once(child, "close").then(() => log);
  const stop = (signal = "SIGKILL") => (child.kill(signal), exited);
  t.after(() => stop());
  return { exited, stop };
}

/** Decodes a second or so, and gives the checksums of each track's frames. Any complaint fails the test. */
async function ffmpegPlays(url) {
  const input = ["-v", "warning", "-analyzeduration", "300000", "-fpsprobesize", "0", "-i", url, "-t", "1.2"];
  const { stdout, stderr } = await promisify(execFile)("ffmpeg", [...input, "-fps_mode", "passthrough", "-f", "framecrc", "-"], { timeout: 60_000, env });
  assert.equal(stderr, "");
  return framesIn(stdout);
}

function framesIn(listing) {
  const sums = (track) => listing.split("\n").filter((line) => line.startsWith(`${track},`)).map((line) => line.split(", ").at(-1));
  return Object.fromEntries([...listing.matchAll(/^#media_type (\d): (\w+)/gm)].map(([, track, type]) => [type, sums(track)]));
}

let filmPictures;

/** Both formats must give these tracks, and the film's very pictures in their order, from a keyframe on. */
export async function assertPlays(urls, tracks = ["video", "audio"]) {
  filmPictures ??= framesIn(execFileSync("ffmpeg", ["-v", "error", "-i", liveFilm(), "-fps_mode", "passthrough", "-f", "framecrc", "-"], { encoding: "utf8", env })).video;
  for (const played of await Promise.all([urls.flv, urls.hls].map(ffmpegPlays))) {
    assert.deepEqual(Object.keys(played), tracks);
    for (const track of tracks) assert.ok(played[track].length >= 8, `${played[track].length} frames of ${track}`);
    if (!played.video) continue;
    const first = filmPictures.indexOf(played.video[0]);
    assert.equal(first % 10, 0);
    assert.deepEqual(played.video, played.video.map((_, index) => filmPictures[(first + index) % filmPictures.length]));
  }
}

export async function scriptedPublisher(t, url) {
  const publisher = await Rtmp.open("publish", url);
  t.after(() => publisher.close());
  return publisher;
}

/** Reads HTTP-FLV into `tags`. `ended` says whether it ended cleanly. */
export async function watchFlv(t, url) {
  const [response] = await once(get(url, { agent: false }), "response");
  assert.equal(response.statusCode, 200);
  const [tags, read] = [[], flvReader()];
  response.on("data", (bytes) => tags.push(...read(bytes))).on("error", () => {});
  t.after(() => response.destroy());
  const pictures = () => tags.filter((tag) => tag.kind === VIDEO && isFrame(tag));
  const more = (count, before = pictures().length) => until(() => pictures().length >= before + count, `${count} more pictures`);
  return { tags, pictures, more, response, ended: new Promise((resolve) => response.on("close", () => resolve(response.complete))) };
}

export function assertTimeRises(viewer) {
  const times = viewer.pictures().map((tag) => tag.timeMs);
  times.slice(1).forEach((timeMs, index) => assert.ok(timeMs > times[index] && timeMs < times[index] + 1000, `${times}`));
}

/** Queues an entry to publish to. */
export async function openLive(host) {
  const { status, body } = await host.call(`/v1/rooms/${host.roomId}/live`, { title: "On air" });
  assert.equal(status, 200, JSON.stringify(body));
  return body;
}

/** The two URLs of the current entry, on any server. */
export async function liveUrls(viewer, server = viewer.server) {
  const { modes } = await viewer.playback();
  return { flv: server.url + modes.proxy_flv.url, hls: server.url + modes.proxy_hls.url };
}

export async function untilInfo(viewer, condition) {
  let last;
  const check = async () => condition((last = (await viewer.call(`/v1/rooms/${viewer.roomId}/live`)).body)) && last;
  return until(check).catch(() => assert.fail(`${condition} never held for ${JSON.stringify(last)}`));
}

export async function readPlaylist(url) {
  const response = await fetch(url);
  const text = await response.text();
  assert.equal(response.status, 200, text);
  const number = (name) => Number(text.match(new RegExp(`^#EXT-X-${name}-SEQUENCE:(\\d+)`, "m"))[1]);
  const segments = text.split("\n").filter((line) => line.endsWith(".ts"));
  return { text, segments, sequence: number("MEDIA"), discontinuity: number("DISCONTINUITY") };
}

export const feeds = (server, from) => server.metric(`live_feeds{from="${from}"}`);

export async function untilFreed(server) {
  const names = ["live_streams", "live_buffered_bytes", "media_streams"];
  const figures = () => [...names.map((name) => server.metric(name)), ...["publisher", "source", "server"].map((from) => feeds(server, from))];
  await until(async () => (await Promise.all(figures())).every((value) => value === 0), "everything to be freed");
}

/** nginx-rtmp, with an application `live` that relays and one `private` that lets nobody play. */
export async function startRtmpSource(t) {
  const applications = "application live { live on; } application private { live on; deny play all; }";
  const nginx = await startNginx(t, (port) => `${NGINX_RTMP} rtmp { access_log off; server { listen 127.0.0.1:${port}; ${applications} } }`);
  return { ...nginx, url: `rtmp://127.0.0.1:${nginx.port}` };
}
