// What the stand-ins for media services, and their tests, have in common.
import assert from "node:assert/strict";
import { text } from "node:stream/consumers";
import { CLIP_FRAMES, countFrames } from "./clips.js";

export const SRT = "1\r\n00:00:01,000 --> 00:00:02,500\r\n我们今天晚上一起去看电影\r\n";
export const VTT = "WEBVTT\n\n00:00:01.000 --> 00:00:02.500\n我们今天晚上一起去看电影\n";

export function sendJson(response, body, status = 200) {
  return response.writeHead(status, { "content-type": "application/json" }).end(JSON.stringify(body));
}

export async function readJson(request) {
  const isJson = request.method === "POST" && request.headers["content-type"] === "application/json";
  return isJson ? JSON.parse(await text(request)) : undefined;
}

/** The settings of a provider that is open to everyone, as `Server.start` takes them. */
export function provider(keys, name = "home") {
  return Object.fromEntries(Object.entries({ users: "*", ...keys }).map(([key, value]) => [`media.providers.${name}.${key}`, value]));
}

export function browse(viewer, path, name = "home", query = "") {
  return viewer.call(`/v1/providers/${name}/items?path=${encodeURIComponent(path)}${query}`);
}

export async function titlesAt(viewer, path, name) {
  const { status, body } = await browse(viewer, path, name);
  assert.equal(status, 200, JSON.stringify(body));
  return body.items.map(({ title }) => title);
}

export async function assertRefused(viewer, path, status, message, name) {
  const answer = await browse(viewer, path, name);
  assert.equal(answer.status, status, `${path}: ${JSON.stringify(answer.body)}`);
  assert.match(answer.body.message, message);
}

export async function download(viewer, url, headers) {
  const response = await fetch(new URL(url, viewer.server.url), { headers });
  const bytes = Buffer.from(await response.arrayBuffer());
  assert.ok(response.ok, `${response.status} ${bytes}`);
  return bytes;
}

/** ffmpeg decodes every frame of each mode. */
export async function assertPlays(viewer, { modes }, names = Object.keys(modes)) {
  const frames = await Promise.all(names.map((name) => countFrames(new URL(modes[name].url, viewer.server.url).href)));
  assert.deepEqual(frames, names.map(() => CLIP_FRAMES));
}

/** `houseroom media` fetches every URL of a source. */
export async function assertChecks({ server }, path) {
  const { ok, stdout, stderr } = await server.attempt("media", "--provider", "home", path);
  assert.ok(ok, stdout + stderr);
  assert.match(stdout, /^ok proxy_.*duration: 12\d{3} ms/ms);
}
