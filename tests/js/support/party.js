// A watch room on a server that has media turned on.
import assert from "node:assert/strict";
import { joinRoom } from "./client.js";
import { Server } from "./server.js";

export const MEDIA = { "media.enabled": true, "media.allowed_networks": "127.0.0.1/32" };

export class Viewer {
  /** Joins as a new guest, unless there is a `token`. Without `roomId` the room is new. */
  static async join(t, server, { roomId, token } = {}) {
    const viewer = new Viewer();
    Object.assign(viewer, { server }, token ? { token } : await server.guest("Ada"));
    viewer.room = await joinRoom(t, server, { kind: "watch", roomId, token: viewer.token });
    viewer.roomId = viewer.room.state.room.room_id;
    return viewer;
  }

  /** The status and JSON of a GET, or of a POST if there is a body. */
  async call(path, body, method = body ? "POST" : "GET") {
    const headers = { authorization: `Bearer ${this.token}` };
    const response = await fetch(this.server.url + path, { method, headers, body: body && JSON.stringify(body) });
    return { status: response.status, body: await response.json() };
  }

  async playback(query = "") {
    const { status, body } = await this.call(`/v1/rooms/${this.roomId}/playback${query}`);
    assert.equal(status, 200, JSON.stringify(body));
    return body;
  }

  /** Makes this the current entry, paused so that it stays so, and gives its playback. */
  async play(entry) {
    await this.room.act("REPLACE", entry.url ? { title: "Film", ...entry } : entry);
    await this.room.act("PAUSE", {});
    return this.playback();
  }

  /** The whole URL of a mode of what `play` gives. */
  async proxyUrl(entry, mode = "proxy_direct") {
    return this.server.url + (await this.play(entry)).modes[mode].url;
  }

  /** The current entry, and then those that wait. */
  get queue() {
    const rank = (entry) => (entry.status === "current" ? -1 : entry.position);
    return Object.values(this.room.state.queue.by_entry_id).sort((a, b) => rank(a) - rank(b));
  }
}

/** Starts a server, and gives the owner of a room on it. */
export async function startParty(t, settings, options) {
  return Viewer.join(t, await Server.start(t, { settings: { ...MEDIA, ...settings }, ...options }));
}

/** The links of an HLS playlist that stand on lines of their own, as whole URLs. */
export async function linksOf(url) {
  const response = await fetch(url);
  const text = await response.text();
  assert.equal(response.status, 200, text);
  return text.split("\n").filter((line) => line && !line.startsWith("#")).map((line) => new URL(line, url).href);
}
